"""Rejects a table whose minus signs were lost. A faulty font can make them read as spaces, or as the digit 2."""

import re

from pipeline.documents.pdf import Page
from pipeline.markets.lower_mainland.reports import news_release
from pipeline.markets.lower_mainland.reports.rows import CELLS_BEFORE_CHANGES
from pipeline.markets.lower_mainland.reports.table import TablePage
from pipeline.model.errors import InvalidDocumentError

# A change of -0.6 would read as 20.6. No real price has risen by 20% in the shortest period, a month.
_MINUS_READ_AS_TWO = re.compile(r"2\d\.\d%?")


def reject_lost_minus_signs(pages: list[Page], table: list[TablePage], release_text: str) -> None:
    """In a boom every change can be positive, so a table with no minus sign is rejected only on more evidence."""
    rows = [row for page in table for row in page.rows if row.price is not None]
    if any(change < 0 for row in rows for change in row.changes if change):
        return

    if news_release.composite_price_fell(release_text):
        raise _error("the news release says that the price fell")
    for row in rows:
        if _MINUS_READ_AS_TWO.fullmatch(row.cells[CELLS_BEFORE_CHANGES].text):
            raise _error(f"the row '{row.label}' rises by {row.changes[0]}% in its first period")
    # Padding would put a space before every figure of a given length.
    has_blank_by_length: dict[int, set[bool]] = {}
    for row in rows:
        for cell in row.cells[CELLS_BEFORE_CHANGES:]:
            has_blank_by_length.setdefault(len(cell.text), set()).add(pages[row.page - 1].follows_drawn_blank(cell))
    if any(len(found) > 1 for found in has_blank_by_length.values()):
        raise _error("some figures start with a blank character")


def _error(evidence: str) -> InvalidDocumentError:
    return InvalidDocumentError(
        f"the table's minus signs seem to be lost: it has none, but {evidence}. "
        "Download the report again, or type the prices into a table and `vsi import` that."
    )
