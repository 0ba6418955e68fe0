"""Prints one or two rows of the VSI as columns, with the labels down the left."""

from collections.abc import Sequence

from pipeline.cli.terminal import print_lines, print_table
from pipeline.cli.vsi_tables.labels import (
    SHARE_LABEL,
    LongRuns,
    identity_cells,
    labels_that_differ,
    notes_of,
    notes_shared_by,
    title_of,
)
from pipeline.model.home_types import TYPES_WITHOUT_FEE
from pipeline.model.lender_limits import LENDER_VSI
from pipeline.model.markets import Market, Markets
from pipeline.outputs import phrases
from pipeline.outputs.formatting import blank_if_missing, dollars, number, percent, rough_dollars
from pipeline.storage.warehouse import Record

_PRICE_SOURCES = {
    "report": "the board's report",
    "release_sentence": "the board's news release",
    "user": "your own table",
    "starter": "the bundled figures",
    "crea": "CREA's workbook",
    "what_if": "your --price",
}


def print_side_by_side(markets: Markets, rows: Sequence[Record], long_runs: LongRuns, verbose: bool) -> None:
    differing = labels_that_differ(rows) or ["Area"]
    names = [", ".join(identity_cells(row)[label] for label in differing) for row in rows]
    labelled_by = markets.of(rows[0]["board"])

    def cells_of(row: Record) -> dict[str, str]:
        if verbose:
            return _detailed_cells(labelled_by, markets.of(row["board"]), row, long_runs.get(row["row_id"], {}))
        return _main_cells(row)

    columns = [cells_of(row) for row in rows]
    usual_columns = [cells_of(row["usual"]) if row["usual"] else {} for row in rows]
    table = [["", *names]]
    for label in columns[0]:
        cells = [column[label] for column in columns]
        usual_cells = [column.get(label, "") for column in usual_columns]
        if any(cells):
            table.append([label, *cells])
            if any(usual and usual != cell for usual, cell in zip(usual_cells, cells, strict=True)):
                table.append(["  without what-if", *usual_cells])
    print_lines(title_of(rows[0], leave_out=differing))
    print_table(table)

    sentences = _history_sentences(rows, names, long_runs)
    start = phrases.history_start(runs["vsi"] for runs in long_runs.values() if "vsi" in runs)
    if verbose and start:
        sentences.append(start)
    sentences += _note_sentences(rows, names)
    print_lines("" if verbose else _band_sentence(rows))
    if sentences:
        print_lines(" ".join(sentences))


def _band_sentence(rows: Sequence[Record]) -> str:
    bands = " and ".join(dict.fromkeys(f'"{row["band"]}"' for row in rows))
    return f"The VSI calls this {bands}. A lender needs a VSI of about {LENDER_VSI}."


def _main_cells(row: Record) -> dict[str, str]:
    income_needed = rough_dollars(row["qualifying_income"])
    if not row["purchase_allowed"]:
        income_needed = "purchase not allowed"
    elif row["qualifying_income"] is None:
        income_needed = "unknown"
    elif row["qualifying_income"] > 0:
        income_needed += f" ({phrases.income_margin(row, rough_dollars)})"

    rate = blank_if_missing(percent(row["contract_rate_pct"], 2)) if row["loan"] else ""
    if row["loan"] and row["mortgage_rate_pct"] != row["contract_rate_pct"]:
        rate = f"{rate or 'unknown'} ({percent(row['mortgage_rate_pct'], 2)} for the VSI)"
    income = rough_dollars(row["median_income"])
    if row["income_status"] != "observed":
        income += f" ({row['income_status']})"
    return {
        "Income needed": income_needed,
        "Cash needed": rough_dollars(row["cash_needed"]),
        "Owning takes": f"{percent(row['cost_share_pct'])} of income (VSI {number(row['vsi'])})",
        "Price": dollars(row["benchmark_price"]),
        "Mortgage rate": rate,
        "Household income": income,
    }


def _detailed_cells(labelled_by: Market, market: Market, row: Record, long_runs: dict[str, Record]) -> dict[str, str]:
    """Returns every figure of a row, to the dollar. One that it lacks is empty. `market` is the row's own."""
    transfer_tax = dollars(row["transfer_tax"])
    if row["first_time_buyer"]:
        transfer_tax += ", first-time buyer"
    earns = ""
    if row["qualifying_index"] is not None:
        earns = f"{percent(phrases.share_of_income_needed(row))} of the income needed"
    rent = ""
    own_to_rent = ""
    if row["rent_monthly"]:
        rent = f"{dollars(row['rent_monthly'])} ({phrases.rent_name(market, row)})"
        if row["rent_status"] == "carried":
            rent += ", from an earlier period"
    if ratio := row["own_to_rent_at_contract_rate"]:
        own_to_rent = f"{number(ratio, 2)} times the rent, at {percent(row['contract_rate_pct'], 2)}"
    strata = f"{dollars(row['strata'] / 12)} a month"
    if row["property_type"] in TYPES_WITHOUT_FEE:
        strata += ", in the VSI only"
    years_to_save = row["months_to_save"] and row["months_to_save"] / 12

    return {
        "Household qualifies": phrases.qualifies(row),
        "Income needed": blank_if_missing(dollars(row["qualifying_income"])),
        "Household income": f"{dollars(row['median_income'])} ({row['income_status']})",
        "Household earns": earns,
        "Price it qualifies for": blank_if_missing(dollars(row["affordable_price"])),
        SHARE_LABEL: blank_if_missing(phrases.households(row)),
        "Price": dollars(row["benchmark_price"]),
        "  from": _PRICE_SOURCES[row["price_source"]],
        "Down payment": dollars(row["down_payment"]),
        labelled_by.closing_tax_name.capitalize(): transfer_tax,
        "Cash needed": dollars(row["cash_needed"]),
        "Years to save it": number(years_to_save, 0 if (years_to_save or 0) >= 10 else 1),
        "Mortgage rate": blank_if_missing(percent(row["contract_rate_pct"], 2)),
        "Stress test rate": blank_if_missing(percent(row["qualifying_rate_pct"], 2)),
        "VSI": f"{number(row['vsi'])} {row['band']}",
        "  at the adjusted price": number(long_runs["vsi"]["value"]) if "vsi" in long_runs else "",
        "  over time": blank_if_missing(phrases.long_run_range(long_runs.get("vsi"))),
        "  its mortgage rate": percent(row["mortgage_rate_pct"], 2),
        "  its monthly payment": dollars(row["monthly_payment"]),
        "  its yearly cost": f"{dollars(row['annual_carrying_cost'])}, {percent(row['cost_share_pct'])} of income",
        "Property tax": percent(row["tax_pct"], 3),
        f"{labelled_by.province.fee_word.capitalize()} fee": strata,
        "Two-bedroom rent": rent,
        "Owning costs": own_to_rent,
    }


def _history_sentences(rows: Sequence[Record], names: Sequence[str], long_runs: LongRuns) -> list[str]:
    """Compares each row that has enough history with its average, and says which prices that is based on."""
    sentences = []
    data_used = []
    for row, name in zip(rows, names, strict=True):
        runs = long_runs[row["row_id"]]
        if "vsi" in runs:
            sentences.append(
                f"{name} is {phrases.compare_with_history(runs)} ({phrases.history_figures(runs['vsi'])})."
            )
            data = phrases.history_data(runs["vsi"])
            data_used.append(f"{data}, at an assumed rate" if row["rate_status"] == "assumed" else data)
    if data_used:
        prices = f"on {' and on '.join(dict.fromkeys(data_used))}, as adjusted."
        if len(sentences) == 1:
            return [f"{sentences[0].removesuffix('.')}, {prices}"]
        sentences.append(f"Both are {prices}")
    return sentences


def _note_sentences(rows: Sequence[Record], names: Sequence[str]) -> list[str]:
    """Returns the rows' notes: first those that they share, and then each row's own."""
    shared = notes_shared_by(rows)
    sentences = [f"Notes: {'; '.join(shared)}."] if shared else []
    for row, name in zip(rows, names, strict=True):
        own = [note for note in notes_of(row) if note not in shared]
        if own:
            sentences.append(f"{name}: {'; '.join(own)}.")
    return sentences
