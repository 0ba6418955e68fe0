"""Prints many rows of the VSI as a table."""

from collections.abc import Sequence

from pipeline.cli.terminal import print_dicts, print_lines
from pipeline.cli.vsi_tables.labels import (
    SHARE_LABEL,
    LongRuns,
    identity_cells,
    labels_that_differ,
    notes_of,
    notes_shared_by,
    title_of,
)
from pipeline.model.markets import Markets
from pipeline.outputs import phrases
from pipeline.outputs.formatting import blank_if_missing, dollars, number, percent, rough_dollars, signed_percent
from pipeline.storage.warehouse import Record, Warehouse, sql_literal

_EARNS_LABEL = "Share of it earned"
_PRINTED_CHANGES = {
    "In a month": "change_1m_pct",
    "In 3 months": "change_3m_pct",
    "In 6 months": "change_6m_pct",
    "In a year": "change_1y_pct",
    "In 3 years": "change_3y_pct",
    "In 5 years": "change_5y_pct",
    "In 10 years": "change_10y_pct",
}


def print_one_to_a_line(
    warehouse: Warehouse, markets: Markets, rows: Sequence[Record], long_runs: LongRuns, verbose: bool
) -> None:
    """Prints a table with a line for each row. A note that only some rows have is numbered, like a footnote."""
    differing = labels_that_differ(rows)
    changes = _printed_changes(warehouse, rows)
    runs = [by_measure["vsi"] for by_measure in long_runs.values() if "vsi" in by_measure]
    periods = {phrases.history_period(run) for run in runs}
    shared_period = periods.pop() if len(periods) == 1 else None
    history_label = f"Against {shared_period or 'its'} average"
    shared_notes = notes_shared_by(rows)
    footnotes: dict[str, int] = {}
    incomes = {(row["month"].year, row["median_income"]) for row in rows}
    incomes_differ = len(incomes) > len(dict(incomes))

    lines = []
    for row in rows:
        identity = identity_cells(row) | {"Month": f"{row['month']:%Y-%m}"}
        own_notes = [note for note in notes_of(row) if note not in shared_notes]
        numbers = sorted(footnotes.setdefault(note, len(footnotes) + 1) for note in own_notes)
        cells = {label: identity[label] for label in differing} | {"Price": dollars(row["benchmark_price"])}
        cells |= changes.get(row["row_id"], {}) | _brief_cells(row)
        if row["usual"]:
            cells = _with_usual_figures(cells, row["usual"])
        if not incomes_differ:
            del cells["Household income"]
        cells[history_label] = _history_cell(long_runs[row["row_id"]].get("vsi"), name_period=not shared_period)
        cells["Notes"] = f"[{','.join(map(str, numbers))}]" if numbers else ""
        lines.append(cells)

    drop_order = ["Owning over rent", "Rate", SHARE_LABEL, "Cash needed", _EARNS_LABEL, history_label, "Band"]
    drop_order = [*reversed(list(_PRINTED_CHANGES)[4:]), "In 6 months", "In 3 months", *drop_order, "In a month"]
    print_lines(title_of(rows[0], leave_out=differing))
    shown = print_dicts(lines, () if verbose else drop_order)

    print_lines("")
    for note, footnote in footnotes.items():
        print_lines(f"[{footnote}] {note}")
    projected = {markets.of(row["board"]).income_series for row in rows if row["income_status"] == "projected"}
    if projected_from := phrases.first_projected_year(warehouse, projected):
        shared_notes.append(f"the income is projected from {projected_from} on")
    if shared_notes:
        print_lines(f"Notes: {'; '.join(shared_notes)}.")
    if any(row["usual"] for row in rows):
        print_lines("The figures in brackets are those without the what-if.")
    if any(text for cells in changes.values() for text in cells.values()):
        print_lines("The changes in price are as the board printed them.")
    if "Owning over rent" in shown:
        rents = dict.fromkeys(row["rent_name"] for row in rows if row["rent_name"])
        print_lines(f"The rent is for two bedrooms: {'; '.join(rents)}. Owning is at the rate that borrowers pay.")
    if history_label in shown:
        data_used = dict.fromkeys(phrases.history_data(run) for run in runs)
        print_lines(f"The VSI's history is based on {' and on '.join(data_used)}, {phrases.ADJUSTED}.")
        if start := phrases.history_start(runs):
            print_lines(start)


def _printed_changes(warehouse: Warehouse, rows: Sequence[Record]) -> dict[str, dict[str, str]]:
    """Returns the cells with the board's own price changes, by row id. Only a list of areas has them."""
    is_list_of_areas = "Area" in labels_that_differ(rows) and any(row["area"] != row["board"] for row in rows)
    if not is_list_of_areas or rows[0]["price_source"] == "what_if":
        return {}
    first_month = sql_literal(min(row["month"] for row in rows))
    found = warehouse.records(
        f"""SELECT row_id, {", ".join(_PRINTED_CHANGES.values())}
        FROM main.vsi JOIN benchmarks USING (board, month, area, property_type) WHERE month >= {first_month}"""
    )
    row_ids = {row["row_id"] for row in rows}
    return {
        row["row_id"]: {
            label: "" if row[column] is None else signed_percent(row[column])
            for label, column in _PRINTED_CHANGES.items()
        }
        for row in found
        if row["row_id"] in row_ids
    }


def _with_usual_figures(cells: dict[str, str], usual: Record) -> dict[str, str]:
    """Returns a what-if's cells, with the figure that it replaces after each of the main ones that differs."""
    usual_cells = {"Price": dollars(usual["benchmark_price"])} | _brief_cells(usual)
    differing = [label for label in ("Price", "Income needed", "VSI") if usual_cells[label] not in ("", cells[label])]
    return cells | {label: f"{cells[label] or 'none'} ({usual_cells[label]})" for label in differing}


def _brief_cells(row: Record) -> dict[str, str]:
    qualifies = {True: "yes", False: "no", None: "unknown"}[phrases.does_qualify(row)]
    share = blank_if_missing(percent(row["households_qualifying_pct"]))
    return {
        "Income needed": blank_if_missing(rough_dollars(row["qualifying_income"])),
        "Household income": rough_dollars(row["median_income"]),
        _EARNS_LABEL: blank_if_missing(percent(phrases.share_of_income_needed(row))),
        "Qualifies": qualifies if row["purchase_allowed"] else "not allowed",
        SHARE_LABEL: f"about {share}" if row["households_extrapolated"] else share,
        "Cash needed": rough_dollars(row["cash_needed"]),
        "Rate": blank_if_missing(percent(row["contract_rate_pct"], 2)),
        "Owning over rent": blank_if_missing(number(row["own_to_rent_at_contract_rate"], 2)),
        "VSI": number(row["vsi"]),
        "Band": row["band"],
    }


def _history_cell(run: Record | None, name_period: bool) -> str:
    """Returns how far the VSI is from its average, as in `+7%`, with the years if the column's label lacks them."""
    if run is None:
        return ""
    gap = signed_percent(phrases.history_gap_pct(run), 0)
    return f"{gap} ({phrases.history_period(run)})" if name_period else gap
