"""Names rows of the VSI and gives their notes, in the same words for both layouts."""

from collections.abc import Sequence

from pipeline.cli import words
from pipeline.model.periods import month_label
from pipeline.model.scenarios import DEFAULT_SCENARIO
from pipeline.outputs import phrases
from pipeline.storage.warehouse import Record

SHARE_LABEL = "Households who earn enough"
_NOTES = {
    "crea_price": "the price is from CREA's workbook",
    "withdrawn": "the price is from a withdrawn table",
    "tax_unknown": "the property tax is assumed",
    "tax_carried": "using an older tax rate",
}
LongRuns = dict[str, dict[str, Record]]
"""The rows of the `long_run` view, by row id and then by measure."""


def identity_cells(row: Record) -> dict[str, str]:
    """Returns what tells one row from another. Whatever all the rows share is printed once, as the title."""
    return {
        "Month": month_label(row["month"]),
        "Area": row["area_name"],
        "Type": words.home_type(row["property_type"]),
        "Scenario": row["scenario"],
    }


def labels_that_differ(rows: Sequence[Record]) -> list[str]:
    cells = [identity_cells(row) for row in rows]
    return [label for label in cells[0] if len({row[label] for row in cells}) > 1]


def title_of(row: Record, leave_out: Sequence[str]) -> str:
    """Describes a row without the labels in `leave_out`, as in `October 2026, all home types`."""
    cells = identity_cells(row)
    if phrases.is_what_if(row):
        cells["Scenario"] = "what-if"
    elif row["scenario"] == DEFAULT_SCENARIO:
        del cells["Scenario"]
    else:
        cells["Scenario"] = words.scenario_name(row["scenario"])
    if row["price_basis"] != "published" and "Scenario" not in leave_out:
        cells["Basis"] = f"prices {phrases.ADJUSTED}" if row["price_basis"] == "linked" else "restated prices"
    return ", ".join(text for label, text in cells.items() if label not in leave_out)


def notes_of(row: Record) -> list[str]:
    """Returns a phrase for each reason to treat the row's figures with care."""
    notes = phrases.rate_notes(row) if row["loan"] else []
    notes += phrases.words_for(row, _NOTES)
    if row["cash_needed"] is None:
        notes.append("the closing taxes are not known")
    elif row["closing_costs"] > row["transfer_tax"]:
        notes.append("the cash includes the closing costs that an insurer asks for")
    return notes + phrases.break_labels(row)


def notes_shared_by(rows: Sequence[Record]) -> list[str]:
    return [note for note in notes_of(rows[0]) if all(note in notes_of(row) for row in rows)]
