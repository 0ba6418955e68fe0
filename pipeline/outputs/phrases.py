"""Short phrases that describe a row of the `vsi` view. The terminal, the report and latest.json share them.

A row has three mortgage rates:

- `contract_rate_pct` is the lender's rate, which is what borrowers were charged that month.
- `mortgage_rate_pct` is the rate that the VSI uses. By default it is the posted rate, which
  banks advertise. In other scenarios it is the lender's rate again.
- `qualifying_rate_pct` is the higher rate at which a lender tests whether the borrower could pay (the stress test).
"""

from collections.abc import Callable, Iterable, Sequence
from datetime import date

from pipeline.model import breaks
from pipeline.model.markets import Market
from pipeline.model.periods import month_label, month_name
from pipeline.model.scenarios import WHAT_IF_SUFFIX
from pipeline.outputs.caveats import caveats
from pipeline.outputs.formatting import NOTHING, dollars, humanize, number, percent
from pipeline.storage.warehouse import Record, Warehouse, sql_list, sql_literal

LONG_RUN_MONTHS = 24
"""A series that is shorter than this has no long run to compare with."""
USUAL_WITHIN_PCT = 2
"""A value that is this close to its long-run average is described as about the same."""

SCENARIO_LABELS = {
    "posted": "Posted bank rate",
    "contracted": "Rate borrowers paid",
    "local": "Local incomes",
    "fixed": "Fixed assumptions",
}
"""The label of each built-in scenario."""
BARRED = {
    "price": "the price is too high for an insured loan",
    "down_payment": "the down payment is under the minimum",
    "amortization": "an insured loan cannot run that long",
}
"""Why the lending rules forbid a purchase, for each value of the `barred_by` column."""
_RENTS = {"asking": "asking rent", "cmhc_average": "CMHC's average rent"}
"""The label of each value of the `rent_source` column."""
INCOME_CAUSES = {
    "price": "price",
    "revision": "the board's revision",
    "rate": "mortgage rate",
    "tax": "property tax",
    "rules": "lending rules",
}
"""The label of each cause of a change in the income needed."""
ADJUSTED = "adjusted for the board's revisions"
_CAUTIONS = {
    "provisional": "provisional",
    "withdrawn": "withdrawn table",
    "tax_unknown": "tax assumed",
    "rate_estimated": "posted rate used",
}


def shortfall(row: Record) -> float | None:
    """Returns how much more income the household needs to qualify. It is negative if they have more than enough."""
    if row["qualifying_income"] is None:
        return None
    return float(row["qualifying_income"] - row["median_income"])


def does_qualify(row: Record) -> bool | None:
    """Returns whether the household qualifies, or None if a rate that decides it is unknown."""
    if not row["purchase_allowed"]:
        return False
    income_short = shortfall(row)
    if income_short is None:
        return None
    # A shortfall that would be shown as $0 counts as qualifying.
    return income_short < 0.5


def missing_rate(row: Record) -> str:
    """Names the rate that is not stored, for a row that has no qualifying rate.

    The qualifying rate is computed from the lender's rate and, in some years, the posted rate. So it is one of the two.
    """
    return "recent rate charged" if row["contract_rate_pct"] is None else "posted rate"


def qualifies(row: Record) -> str:
    """Says whether the household qualifies for the mortgage, as in `no, $12,000 short`."""
    if not row["purchase_allowed"]:
        return f"no, {BARRED[row['barred_by']]}"
    if row["qualifying_income"] is None:
        return f"unknown: no {missing_rate(row)}"
    if row["qualifying_income"] == 0:
        return "yes, with no mortgage"
    return f"{'yes' if does_qualify(row) else 'no'}, {income_margin(row)}"


def income_margin(row: Record, format_dollars: Callable[[float], str] = dollars) -> str:
    """Compares the household's income with a known qualifying income, as in `$12,000 short` or `$500 to spare`."""
    to_spare = row["median_income"] - row["qualifying_income"]
    if does_qualify(row):
        return f"{format_dollars(to_spare)} to spare"
    return f"{format_dollars(-to_spare)} short"


def households(row: Record) -> str:
    """Formats the share of households that have the qualifying income, as in `8.5% (extrapolated)`."""
    share = percent(row["households_qualifying_pct"], 1)
    return f"{share} (extrapolated)" if row["households_extrapolated"] else share


def is_what_if(row: Record) -> bool:
    return bool(row["scenario"].endswith(WHAT_IF_SUFFIX))


def long_runs(warehouse: Warehouse, rows: Sequence[Record]) -> dict[str, dict[str, Record]]:
    """Returns the rows of the `long_run` view, by row id and then by measure.

    Each also has `uses_crea`, which says whether CREA's workbook supplied or rescaled any of the series' prices. A
    measure is left out if its series is too short, or if the row is from before the average starts. A what-if has none,
    because it would be applied to all of history.
    """
    runs_by_row: dict[str, dict[str, Record]] = {row["row_id"]: {} for row in rows}
    # The ids are passed as one string, because passing a list would make DuckDB import pandas, which is slow.
    row_ids = sql_literal("\n".join(row["row_id"] for row in rows if not is_what_if(row)))
    runs = warehouse.records(
        f"""SELECT long_run.*, coalesce(last_crea_month >= first_month, false) AS uses_crea
        FROM long_run
        LEFT JOIN (SELECT board, max(month) AS last_crea_month FROM restated_benchmarks GROUP BY board) USING (board)
        WHERE months >= {LONG_RUN_MONTHS} AND month >= first_month
            AND row_id IN (SELECT unnest(string_split({row_ids}, chr(10))))
        ORDER BY measure"""
    )
    for run in runs:
        runs_by_row[run["row_id"]][run["measure"]] = run
    return runs_by_row


def history_gap_pct(run: Record) -> float:
    """Returns how far a value is above its long-run average, in per cent. Higher is more affordable."""
    return float(100 * (run["value"] / run["average"] - 1))


def history_period(run: Record) -> str:
    """Returns the years that a long run covers, as in `2016-2026`."""
    return f"{run['first_month'].year}-{run['last_month'].year}"


def history_data(run: Record) -> str:
    """Names the prices that a long run is based on. The report leaves out CREA's, so its comparison can differ."""
    return "prices that include CREA's workbook" if run["uses_crea"] else "the board's own prices, without CREA's"


def history_figures(run: Record) -> str:
    """Gives the two figures that a comparison is based on, as in `169 against 152`."""
    return f"{number(run['value'])} against {number(run['average'])}"


def history_start(runs: Iterable[Record]) -> str:
    """Says from which month the adjusted prices can be relied on. It is empty if no series prints longer changes."""
    fixed = [run for run in runs if run["fixed_from"]]
    months = sorted({run["fixed_from"] for run in fixed})
    if not months:
        return ""
    workbook = " and CREA's workbook" if any(run["uses_crea"] for run in fixed) else ""
    start = month_label(months[0]) + (" at the earliest" if len(months) > 1 else "")
    return f"The board's printed changes{workbook} fix that history from {start}, so no average reaches back further."


def compare_with_history(runs: dict[str, Record]) -> str:
    """Compares a row's VSI with its long-run average, as in `7% more affordable than its 2016-2026 average`.

    `runs` is one row's entry from `long_runs`. The qualifying index is not used, because lending rules change it.
    """
    if "vsi" not in runs:
        return "too few months"
    gap_pct = history_gap_pct(runs["vsi"])
    average = f"its {history_period(runs['vsi'])} average"
    if abs(gap_pct) < USUAL_WITHIN_PCT:
        return f"about as affordable as {average}"
    return f"{percent(abs(gap_pct))} {'more' if gap_pct > 0 else 'less'} affordable than {average}"


def long_run_range(run: Record | None) -> str:
    """Summarizes one measure's long run, as in `average 95, 70 to 130, since 2005-01`."""
    if run is None:
        return NOTHING
    spread = f"{number(run['lowest'])} to {number(run['highest'])}"
    return f"average {number(run['average'])}, {spread}, since {run['first_month']:%Y-%m}"


def carried_rates(row: Record) -> list[str]:
    """Returns a phrase for each of the row's rates that was carried forward, as in `using September's rate`."""
    notes = []
    if "lender_rate_carried" in caveats(row):
        notes.append(f"using {_when(row['contract_rate_date'], row['month'])}'s rate")
    if "posted_rate_carried" in caveats(row):
        notes.append(f"using {_when(row['rate_date'], row['month'])}'s posted bank rate")
    return notes


def rate_notes(row: Record) -> list[str]:
    """Returns a phrase for each of the row's rates that is estimated or was carried forward."""
    return words_for(row, {"rate_estimated": "lender's rate estimated from the posted bank rate"}) + carried_rates(row)


def _when(published: date, month: date) -> str:
    """Names the time that a carried rate is from, as seen from the month that uses it."""
    # A weekly rate from early in the same month is carried too, if the month's last one is not stored yet.
    if published >= month:
        return f"{month_name(published)} {published.day}"
    return month_name(published) if published.year == month.year else month_label(published)


def cautions(row: Record) -> list[str]:
    """Returns a short label for each reason to treat the row's figures with care."""
    return [*words_for(row, _CAUTIONS), *carried_rates(row), *break_labels(row)]


def words_for(row: Record, words_by_caveat: dict[str, str]) -> list[str]:
    """Returns the words for those of the given caveats that apply to the row."""
    found = caveats(row)
    return [words for caveat, words in words_by_caveat.items() if caveat in found]


def break_labels(row: Record) -> list[str]:
    """Returns a label for each of the row's breaks."""
    return [f"break: {humanize(kind)}" for kind in breaks.parse_kinds(row["break_kinds"])]


def first_projected_year(warehouse: Warehouse, income_series: Iterable[str]) -> int | None:
    """Returns the first year for which any of these series is projected, whether or not that year has prices."""
    year: int | None = warehouse.value(
        f"""SELECT min(last_year) + 1 FROM (
            SELECT year(max(date)) AS last_year FROM observations
            WHERE list_contains({sql_list(income_series)}, series) GROUP BY series
        )"""
    )
    return year


def rent_name(market: Market, row: Record) -> str:
    """Returns the kind of a row's rent and its place, as in `asking rent in the Vancouver area`."""
    return f"{_RENTS[row['rent_source']]} in the {market.metropolitan_area_of(row['area']).name} area"


def share_of_income_needed(row: Record, places: int = 0) -> float | None:
    """Returns the qualifying index. For a household that falls just short, it is lowered so as not to round to 100."""
    index: float | None = row["qualifying_index"]
    return index if index is None or does_qualify(row) else min(index, 100 - 1 / 10**places)
