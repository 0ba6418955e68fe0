"""Reads the board's sales, new listings and active listings from Market Watch's page for all home types.

Since 2022 the page also holds hidden copies of its headings and rows, some of them shifted sideways. A count is taken
only if it is the one count that is under every copy of its heading.
"""

import re
from collections.abc import Sequence

from pipeline.documents.pdf import Line, Page, lines_of, text_of
from pipeline.markets.toronto import BOARD
from pipeline.model.facts import Activity
from pipeline.sources.base import ParsedDocument
from pipeline.sources.reports.months import months_named

_HEADING_WORDS = {
    "sales": re.compile(r"(of)?Sales"),
    "new_listings": re.compile("New.*"),
    "active_listings": re.compile("Active.*"),
}
_COUNT = re.compile(r"\d{1,3}(,\d{3})?")
_BOARD_ROW = re.compile(r"(All ?TR?REB ?Areas|TR?REB ?Total)")
_EVERYTHING = re.compile(r"(?s).+")
_LAST_PAGE_TRIED = 6
_LINES_OF_HEADINGS = 3
_LARGEST_OFFSET_POINTS = 40


def add_activity(report: ParsedDocument, pages: Sequence[Page]) -> None:
    assert report.month
    # The third page is the usual one.
    for page in [*pages[2:_LAST_PAGE_TRIED], *pages[:2]]:
        text = page.unspaced_text.lower()
        if "allhometypes" not in text or "year-to-date" in text or "dollarvolume" not in text:
            continue
        lines = lines_of(page.word_starts(_EVERYTHING))
        position = next((at for at, line in enumerate(lines) if _is_board_row(line)), 0)
        counts = _read_counts(lines[position], lines[max(position - _LINES_OF_HEADINGS, 0) : position])
        if counts is None or months_named(lines[:position]) - {report.month}:
            report.left_out["table of sales"] = f"on page {page.number}, the board's row for the month is not clear"
            return
        activity = Activity(
            board=BOARD.key,
            report_month=report.month,
            month=report.month,
            area=BOARD.key,
            area_name=BOARD.name,
            property_type="composite",
            place=f"page {page.number}",
            **counts,
        )
        report.facts = [*report.facts, activity]
        return
    if len(pages) > 1:
        report.warnings.append("No page of sales for all home types was found.")


def _is_board_row(line: Line) -> bool:
    distinct_words = " ".join(dict.fromkeys(word.text for word in line))
    return bool(_BOARD_ROW.match(distinct_words)) and any("$" in word.text for word in line)


def _read_counts(row: Line, lines_above: list[Line]) -> dict[str, int] | None:
    cells = [word for word in row if _COUNT.fullmatch(word.text)]
    headings = next((line for line in reversed(lines_above) if "Active" in text_of(line)), [])
    counts = {}
    for field, pattern in _HEADING_WORDS.items():
        near_each_copy = [
            {cell.text for cell in cells if abs(cell.left - heading.left) < _LARGEST_OFFSET_POINTS}
            for heading in headings
            if pattern.fullmatch(heading.text)
        ]
        found = set.intersection(*near_each_copy or [set()])
        if len(found) != 1:
            return None
        counts[field] = int(found.pop().replace(",", ""))
    return counts
