"""Combines the sales and listings in GVR's news release and in its two tables into facts."""

import re
from collections import defaultdict
from collections.abc import Sequence
from datetime import date
from functools import cache
from typing import Any

from pipeline.documents.pdf import Page
from pipeline.markets.lower_mainland import GREATER_VANCOUVER
from pipeline.markets.lower_mainland.reports.activity_table import Cell, read_table
from pipeline.markets.lower_mainland.reports.release_totals import read_totals
from pipeline.model.errors import InvalidDocumentError
from pipeline.model.facts import Activity
from pipeline.model.periods import add_months
from pipeline.sources.base import ParsedDocument

_TABLE_TITLES = {"sales": "SALES", "new_listings": "LISTINGS"}
"""The word in the title of each field's table."""
_TITLE = re.compile(r"(SALES|LISTINGS)F(?:acts|ACTS)")
# The release also counts a few other kinds of property, so its totals are a little above the tables'.
_LARGEST_GAP_FROM_TABLES = 0.1


class _Rows:
    """Collects each row's figures, and the pages that they are on."""

    def __init__(self) -> None:
        self.figures: dict[Cell, dict[str, Any]] = defaultdict(dict)
        self.pages: dict[Cell, set[int]] = defaultdict(set)

    def add(self, cell: Cell, page: int, figures: dict[str, Any]) -> None:
        self.figures[cell].update(figures)
        self.pages[cell].add(page)

    def table_total(self, month: date, field: str) -> int:
        cells = [_board_cell(month, property_type) for property_type in ("detached", "townhouse", "apartment")]
        return sum(self.figures.get(cell, {}).get(field, 0) for cell in cells)


def add_to(report: ParsedDocument, release_pages: Sequence[Page], later_pages: Sequence[Page]) -> None:
    """Adds the activity to a report's facts. A part that cannot be read with certainty is listed in `left_out`."""
    assert report.month
    rows = _Rows()
    pages = _find_tables(later_pages)
    for field, title in _TABLE_TITLES.items():
        name = f"table of {title.lower()}"
        if title not in pages:
            if pages:
                report.left_out[name] = "no page has its title"
            continue
        page = pages[title]
        try:
            cells = list(read_table(page, report.month, has_medians=field == "sales"))
        except InvalidDocumentError as error:
            report.left_out[name] = f"on page {page.number}, {error}"
            continue
        for cell, count, median in cells:
            rows.add(cell, page.number, {field: count, "median_price": median} if median else {field: count})
    _add_release(rows, report, release_pages)

    facts = [
        Activity(
            board=GREATER_VANCOUVER.key,
            report_month=report.month,
            month=cell.month,
            area=cell.area,
            area_name=cell.area_name,
            property_type=cell.property_type,
            place=_name_pages(frozenset(rows.pages[cell])),
            **figures,
        )
        for cell, figures in rows.figures.items()
    ]
    report.facts = [*report.facts, *facts]


def _find_tables(pages: Sequence[Page]) -> dict[str, Page]:
    """Returns the page of each table, by the word in its title."""
    found: dict[str, Page] = {}
    # A chart usually comes before the tables, and loading a page is slow.
    for page in [*pages[1:3], *pages[:1], *pages[3:]]:
        if title := _TITLE.search(page.unspaced_text):
            found.setdefault(title[1], page)
            if len(found) == len(_TABLE_TITLES):
                break
    return found


def _add_release(rows: _Rows, report: ParsedDocument, pages: Sequence[Page]) -> None:
    month = report.month
    assert month
    totals = read_totals(" ".join(page.drawn_text for page in pages), month)
    for field in _TABLE_TITLES:
        in_tables = rows.table_total(month, field)
        stated = totals.counts.get(field)
        if in_tables and stated is None:
            report.warnings.append(f"The news release does not state the {field.replace('_', ' ')} in the usual words.")
        elif in_tables and stated and abs(stated / in_tables - 1) > _LARGEST_GAP_FROM_TABLES:
            report.left_out["news release"] = (
                f"it gives {stated:,} {field.replace('_', ' ')}, and the table {in_tables:,}"
            )
            return

    # The release starts on the first page, and may run on to the next.
    page = pages[0].number
    for counts_month, counts in ((month, totals.counts), (add_months(month, -12), totals.year_ago_counts)):
        if counts:
            rows.add(_board_cell(counts_month, "composite"), page, counts)
    for property_type, ratio in totals.ratios.items():
        rows.add(_board_cell(month, property_type), page, {"sales_to_active_pct": ratio})


def _board_cell(month: date, property_type: str) -> Cell:
    return Cell(month, GREATER_VANCOUVER.key, GREATER_VANCOUVER.name, property_type)


@cache
def _name_pages(numbers: frozenset[int]) -> str:
    return f"page{'s' if len(numbers) > 1 else ''} {', '.join(map(str, sorted(numbers)))}"
