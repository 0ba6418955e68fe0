"""The tables that compare areas. There is one for each scenario and property type, and the page shows one at a time."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from typing import NamedTuple

from pipeline.model.periods import month_label
from pipeline.outputs import phrases
from pipeline.outputs.caveats import caveats
from pipeline.outputs.formatting import dollars, join_words, number, percent, rough_dollars
from pipeline.outputs.report import wording
from pipeline.storage.warehouse import Record

# The heading of each column, by the key that sorts it in the page's address.
_HEADINGS = {
    "area": "Area",
    "price": "Typical price",
    "needed": "Income needed",
    "income": "Median income",
    "qualifies": "Shortfall",
    "households": "Households who earn enough",
    "cash": "Cash needed",
    "vsi": "VSI",
    "usual": "VSI against its average",
    "month": "Month",
}


class Cell(NamedTuple):
    """A cell's text, and the value that its column is sorted by. A missing figure has neither."""

    text: str = ""
    value: float | str | None = None


@dataclass(frozen=True)
class AreaRow:
    """A row of a table."""

    key: str
    document: str
    """The id of the retrieval that its price is from."""
    is_whole_board: bool
    mark: str
    """The words beside the area's name if its price is older than others or was withdrawn. It may be empty."""
    texts: dict[str, str]
    sort_values: dict[str, float | str | None]
    """The value of each column, and the row's `position` when the areas are listed by board and then by name."""
    bar: dict[str, float]
    """The length of each part of the bar, as a percentage of the column's width, by the part's CSS class."""


@dataclass(frozen=True)
class AreaTable:
    """The latest figures of every area, for one scenario and property type."""

    scenario: str
    property_type: str
    title: str
    said_once: list[str]
    headings: dict[str, str]
    hidden_columns: set[str]
    """These columns would add little, so each is shown only if a shared address sorts by it."""
    rows: list[AreaRow]
    column_notes: dict[str, str]
    """The footnotes that explain one column, by its key. Each is shown only when its column is."""
    footnotes: list[str]
    sources: list[str]


def tables(latest_rows: Sequence[Record], scenarios: Sequence[str]) -> list[AreaTable]:
    """Returns a table for each scenario and property type that has figures. The first is shown if scripts are off."""
    # An area that boards share only repeats them.
    listed = [row for row in latest_rows if not row["is_shared_area"]]
    found = []
    for scenario in scenarios:
        for property_type in wording.HOME_TYPES:
            rows = [row for row in listed if row["scenario"] == scenario and row["property_type"] == property_type]
            if rows:
                found.append(_table(rows))
    return found


def _table(rows: list[Record]) -> AreaTable:
    highest_needed = max(row["qualifying_income"] or 0 for row in rows)
    latest_month = max(row["month"] for row in rows)
    table_rows = []
    for position, row in enumerate(rows):
        cells = _cells(row)
        table_row = AreaRow(
            key=wording.area_key(row),
            document=row["retrieval_id"],
            is_whole_board=row["is_combined_area"],
            mark=_mark(row, latest_month),
            texts={key: cell.text for key, cell in cells.items()},
            sort_values={"position": position} | {key: cell.value for key, cell in cells.items()},
            bar=_bar(row, highest_needed),
        )
        table_rows.append(table_row)
    table_rows.sort(key=lambda row: (row.sort_values["needed"] is None, row.sort_values["needed"]))

    filled_counts = {key: sum(1 for row in table_rows if row.texts[key]) for key in _HEADINGS}
    headings = {key: heading for key, heading in _HEADINGS.items() if filled_counts[key]}
    said_once = _said_once(rows, table_rows)
    # The bar already shows the shortfall.
    hidden_columns = {"qualifies", *said_once}
    shows_averages = filled_counts["usual"] >= len(rows) / 2
    if not shows_averages:
        hidden_columns.add("usual")

    return AreaTable(
        scenario=rows[0]["scenario"],
        property_type=rows[0]["property_type"],
        title=_title(rows),
        said_once=[*_mixed_months_warning(rows), *said_once.values()],
        headings=headings,
        hidden_columns=hidden_columns,
        rows=table_rows,
        column_notes=_column_notes(rows, shows_averages),
        footnotes=_footnotes(rows),
        sources=_publishers(rows),
    )


def _publishers(rows: list[Record]) -> list[str]:
    """Returns the boards, and then the other publishers behind the rows."""
    boards = [row["publishers"][0] for row in rows]
    others = max((row["publishers"][1:] for row in rows), key=len)
    return list(dict.fromkeys([*boards, *others, *(name for row in rows for name in row["publishers"])]))


def _said_once(rows: list[Record], table_rows: list[AreaRow]) -> dict[str, str]:
    """Returns a sentence to show above the table for each column that would say the same thing in every row."""
    sentences = {}
    if len({row.texts["month"] for row in table_rows}) == 1:
        withdrawn = ", from a table that the board later withdrew" if rows[0]["withdrawn"] else ""
        sentences["month"] = f"They are for {month_label(rows[0]['month'])}{withdrawn}."

    incomes = sorted({(row["month"].year, rough_dollars(row["median_income"])) for row in rows})
    kind = "assumed" if rows[0]["income_status"] == "assumed" else "median household"
    if len({income for _year, income in incomes}) == 1:
        sentences["income"] = f"The {kind} income is {incomes[0][1]}."
    elif len({year for year, _income in incomes}) == len(incomes):
        by_year = join_words([f"{income} in {year}" for year, income in incomes])
        sentences["income"] = f"The {kind} income is {by_year}."

    comparisons = {row.texts["usual"] for row in table_rows}
    if len(comparisons) == 1 and comparisons != {""}:
        sentences["usual"] = f"Every area’s VSI is {comparisons.pop()} its own average."
    return sentences


def _mixed_months_warning(rows: list[Record]) -> list[str]:
    """Returns a warning if the rows are for different months."""
    months = sorted({row["month"] for row in rows})
    if len(months) == 1:
        return []
    return [f"They are for {month_label(months[-1])}, unless marked “older”."]


def _mark(row: Record, latest_month: date) -> str:
    month = wording.short_month_label(row["month"])
    if row["month"] == latest_month:
        return "withdrawn" if row["withdrawn"] else ""
    return f"older: {month}, withdrawn" if row["withdrawn"] else f"older: {month}"


def _bar(row: Record, highest_needed: float) -> dict[str, float]:
    """Splits the income needed into the part that the household earns and the part that it lacks."""
    needed = row["qualifying_income"]
    if not needed:
        return {}
    if phrases.does_qualify(row):
        parts = {"enough": needed}
    else:
        parts = {"earned": row["median_income"], "lacking": needed - row["median_income"]}
    return {name: round(100 * amount / highest_needed, 1) for name, amount in parts.items()}


def _title(rows: list[Record]) -> str:
    """Says in how many areas the household earns enough. A row that is made of other areas is not counted."""
    noun = wording.HOME_TYPES[rows[0]["property_type"]].noun
    areas = [row for row in rows if not row["is_combined_area"] and row["qualifying_income"] is not None]
    if len(areas) < 2:
        return f"What it takes to buy a typical {noun}"
    count = sum(1 for row in areas if phrases.does_qualify(row))
    if count == 0:
        return f"{wording.household(rows[0])} falls short of a typical {noun} in all {len(areas)} areas"
    where = f"all {count} areas" if count == len(areas) else f"{count} of {len(areas)} areas"
    return f"{wording.household(rows[0])} earns enough for a typical {noun} in {where}"


def _cells(row: Record) -> dict[str, Cell]:
    month = wording.short_month_label(row["month"])
    return {
        "area": Cell(row["area_name"], row["area_name"]),
        "price": Cell(dollars(row["benchmark_price"]), row["benchmark_price"]),
        "needed": _dollars_cell(row["qualifying_income"]),
        "income": _dollars_cell(row["median_income"]),
        "qualifies": _shortfall_cell(row),
        "households": _households_cell(row),
        "cash": _dollars_cell(row["cash_needed"]),
        "vsi": Cell(number(row["vsi"]), row["vsi"]),
        "usual": _history_cell(row["long_runs"]),
        "month": Cell(f"{month} (withdrawn)" if row["withdrawn"] else month, wording.month_number(row["month"])),
    }


def _dollars_cell(amount: float | None) -> Cell:
    return Cell() if amount is None else Cell(rough_dollars(amount), amount)


def _shortfall_cell(row: Record) -> Cell:
    if row["qualifying_income"] is None:
        return Cell()
    shortfall = row["qualifying_income"] - row["median_income"]
    return Cell("None", shortfall) if phrases.does_qualify(row) else _dollars_cell(shortfall)


def _households_cell(row: Record) -> Cell:
    share_pct = row["households_qualifying_pct"]
    if share_pct is None:
        return Cell()
    mark = "*" if row["households_extrapolated"] else ""
    return Cell(mark + wording.households_share(share_pct), share_pct)


def _history_cell(long_runs: dict[str, Record]) -> Cell:
    if "vsi" not in long_runs:
        return Cell()
    gap_pct = phrases.history_gap_pct(long_runs["vsi"])
    if abs(gap_pct) < phrases.USUAL_WITHIN_PCT:
        return Cell("near", gap_pct)
    return Cell(f"{percent(abs(gap_pct))} {'above' if gap_pct > 0 else 'below'}", gap_pct)


def _column_notes(rows: list[Record], shows_averages: bool) -> dict[str, str]:
    notes = {}
    if any("share_extrapolated" in caveats(row) for row in rows):
        notes["households"] = (
            "A share of households marked * is rough, as it is beyond the census’s top income bracket."
        )
    runs = [row["long_runs"]["vsi"] for row in rows if "vsi" in row["long_runs"]]
    if runs and shows_averages:
        periods = join_words(sorted({phrases.history_period(run) for run in runs}), "or")
        notes["usual"] = f"Averages cover {periods}, and use {wording.prices_used(runs)}."
    return notes


def _footnotes(rows: list[Record]) -> list[str]:
    """Returns a sentence for each kind of estimate that is in the table."""
    notes = []
    if any("income_projected" in caveats(row) for row in rows):
        notes.append("Income is projected.")

    carried = [row for row in rows if "rate_carried" in caveats(row)]
    if carried:
        notes.append(f"Figures for {_months_of(carried)} reuse the last published mortgage rate.")
    estimated = [row for row in rows if "rate_estimated" in caveats(row)]
    if estimated:
        notes.append(
            f"For {_months_of(estimated)}, the income needed is estimated from the posted bank rate, so it is too high."
        )

    for reason in sorted({phrases.BARRED[row["barred_by"]] for row in rows if not row["purchase_allowed"]}):
        notes.append(f"No income is shown where {reason}.")
    if any("withdrawn" in caveats(row) for row in rows):
        notes.append("A price marked “withdrawn” is from a table that the board later took back.")
    return notes


def _months_of(rows: list[Record]) -> str:
    months = sorted({row["month"] for row in rows})
    return join_words([month_label(month) for month in months])
