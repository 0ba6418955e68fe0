"""Finds the price table on one page of a board's report.

A PDF has no table structure, only words with positions, so the table is rebuilt from where its words stand. Throughout
this module, `y` is a position measured down the page.

A row has an area's name (its label), a price, an index, and then the change columns. Each of those gives the price's
percentage change over a period, such as three months. A row's `area` is worked out from its label whenever it is read.
"""

import re
import statistics
from dataclasses import dataclass, field
from itertools import pairwise
from typing import NamedTuple

from pipeline.documents.pdf import Line, Page, Word, lines_of, text_of
from pipeline.documents.text import shorten
from pipeline.markets.lower_mainland import BOTH_BOARDS, MARKET
from pipeline.markets.lower_mainland.reports.errors import partial_table_error
from pipeline.markets.lower_mainland.reports.rows import CELLS_BEFORE_CHANGES, TableRow, parse_row
from pipeline.model.facts import CHANGE_PERIODS
from pipeline.model.home_types import parse_property_type

# A word of a property type's label, such as "Residential", "/", "Composite" or "Apartment/Condo".
_PROPERTY_TYPE_WORD = re.compile(
    r"(?i)((residential|composite|combined|single|family|detached|townho[um]s?es?|apartments?|condos?)[/:-]?)+|/"
)
_FIGURE_ENDS = "%0123456789"
# The period in a column's heading: "3 month change" gives ("3", "m"), and "10-year" gives ("10", "y").
_PERIOD_IN_HEADING = re.compile(r"\b(10|[1356])\W*(m|y)")
_DIGITS_BY_WORD = {"one": "1", "three": "3", "five": "5", "six": "6", "ten": "10"}
_MAX_HEADER_LINES = 5

_MAX_AREA_NAME_WORDS = 6
# A line with more words of text than this is a sentence, in which a word such as "apartment" is not a label.
_MAX_TEXT_WORDS_IN_ROW = 9

# These distances are multiples of the spacing between rows.
_TABLE_MARGIN = 1.5
_MAX_WRAPPED_NAME_DISTANCE = 1.2


class TypeLabel(NamedTuple):
    """A property type that is printed beside or above a group of rows."""

    y: float
    property_type: str
    """A property type's key, or "residential", which means "composite" unless another type is named with it."""


@dataclass
class TablePage:
    """The part of the price table that is on one page."""

    number: int
    rows: list[TableRow]
    row_spacing: float
    """The usual distance from one row to the next."""
    type_labels: list[TypeLabel]
    lines_above: list[Line] = field(default_factory=list)
    """The text above the first row: the table's title and the column headings."""
    lines_below: list[Line] = field(default_factory=list)
    """The text below the last row: footnotes and the page's footer."""

    def change_periods(self) -> tuple[str, ...] | None:
        """Returns each change column's period, such as ("1m", "3m", "1y"), or None if the headings are unclear."""
        periods = []
        for heading in self._column_headings()[CELLS_BEFORE_CHANGES:]:
            match = _PERIOD_IN_HEADING.search(heading)
            if match is None:
                return None
            period = match[1] + match[2]
            if period not in CHANGE_PERIODS or period in periods:
                return None
            periods.append(period)
        return tuple(periods)

    def _column_headings(self) -> list[str]:
        """Returns the heading over each column of figures. Each word above the table goes to its nearest column."""
        # The columns' positions come from the first row that has them all. A row marked "n/a" may have fewer cells.
        cells = next(row.cells for row in self.rows if row.change_count > 1)
        centres = [cell.centre for cell in cells]
        headings = [""] * len(cells)
        for line in self.lines_above[-_MAX_HEADER_LINES:]:
            for word in line:
                if word.right <= cells[0].left:
                    continue  # The word is over the labels, not over the figures.
                word_centre = word.centre
                distances = [abs(centre - word_centre) for centre in centres]
                nearest_column = distances.index(min(distances))
                text = word.text.lower()
                headings[nearest_column] += " " + _DIGITS_BY_WORD.get(text, text)
        return headings


def read_table_page(page: Page) -> TablePage | None:
    """Returns the page's part of the price table, or None if it has none. Rejects a table with a damaged row."""
    words, type_labels = _separate_type_labels(page.lines)
    rows = []
    other_lines = []
    for line in lines_of(words):
        row = parse_row(page.number, line)
        if row and row.is_complete:
            rows.append(row)
        else:
            other_lines.append((line, row))
    # Other pages have rows of figures too, but only the price table has a known area with a price.
    if not any(row.area in BOTH_BOARDS.area_names and row.price for row in rows):
        return None

    table = TablePage(page.number, rows, _row_spacing(rows), type_labels)
    for line, incomplete_row in other_lines:
        _add_other_line(table, line, incomplete_row)
    for row in rows:
        if not row.area:
            raise partial_table_error(page.number, f"the row '{text_of(row.cells)}' has no area")
    return table


def _row_spacing(rows: list[TableRow]) -> float:
    """Returns the median distance between rows. With only one row, it is estimated from the height of the text."""
    if len(rows) == 1:
        return rows[0].cells[0].height * 1.5
    return statistics.median(below.y - above.y for above, below in pairwise(rows))


def _separate_type_labels(lines: list[Line]) -> tuple[list[Word], list[TypeLabel]]:
    """Returns the words that are not part of a property type's label, and the labels.

    A label may stand halfway between two rows. If it were left in, it could merge the words of both into one line.
    """
    other_words = []
    labels = []
    for line in lines:
        if not any(_PROPERTY_TYPE_WORD.fullmatch(word.text) for word in line if word.text[-1] not in _FIGURE_ENDS):
            other_words += line
            continue
        is_sentence = sum(word.text[0].isalpha() for word in line) > _MAX_TEXT_WORDS_IN_ROW
        for previous, word in zip([None, *line], line, strict=False):
            if is_sentence or not _PROPERTY_TYPE_WORD.fullmatch(word.text) or _ends_area_name(previous, word):
                other_words.append(word)
            else:
                labels += _labels_in(word)
    return other_words, labels


def _ends_area_name(previous: Word | None, word: Word) -> bool:
    """Returns whether the word ends an area name such as "Surrey Combined", rather than "Residential Combined"."""
    if previous is None or word.text.lower() != "combined":
        return False
    is_adjacent = word.left - previous.right < word.height
    return is_adjacent and not _PROPERTY_TYPE_WORD.fullmatch(previous.text)


def _labels_in(word: Word) -> list[TypeLabel]:
    """Returns a label for each property type in a word such as "Residential/Composite"."""
    labels = []
    for part in re.findall(r"[a-z]+", word.text.lower()):
        property_type = "residential" if part == "residential" else parse_property_type(part)
        if property_type:
            labels.append(TypeLabel(word.y, property_type))
    return labels


def _add_other_line(table: TablePage, line: Line, incomplete_row: TableRow | None) -> None:
    """Handles a line that is not a complete row. `incomplete_row` is the line as a row, if it has any figures.

    The line may be a damaged row, which rejects the report. It may be the rest of an area's name, which is joined to
    its row. Otherwise it is text, which is kept if it is above or below the rows.
    """
    y = line[0].y
    first_row_y = table.rows[0].y
    last_row_y = table.rows[-1].y
    margin = _TABLE_MARGIN * table.row_spacing
    is_among_rows = first_row_y < y < last_row_y
    is_near_rows = first_row_y - margin < y < last_row_y + margin

    if _is_letterhead(line, incomplete_row) and not is_among_rows:
        outside_lines = table.lines_above if y < first_row_y else table.lines_below
        outside_lines.append(line)
        return
    if incomplete_row and (
        incomplete_row.area in BOTH_BOARDS.area_names or (is_near_rows and incomplete_row.has_price_text)
    ):
        raise partial_table_error(
            table.number, f"the row '{shorten(text_of(line), 100)}' has a missing or unreadable figure"
        )
    if is_near_rows and len(line) <= _MAX_AREA_NAME_WORDS and _join_wrapped_name(table, line):
        return
    if y < first_row_y:
        table.lines_above.append(line)
    elif y > last_row_y:
        table.lines_below.append(line)


def _is_letterhead(line: Line, incomplete_row: TableRow | None) -> bool:
    """Returns whether the line is a board's name, alone or with a page number or a year.

    The board's own row could look like that if it lost its figures. `blocks.find_board` notices that it is missing.
    """
    if incomplete_row is None:
        return BOTH_BOARDS.parse_area(text_of(line)) in MARKET.boards
    return incomplete_row.area in MARKET.boards and not incomplete_row.has_price_text


def _join_wrapped_name(table: TablePage, line: Line) -> bool:
    """Adds the line to the label of a row next to it, if it is part of that row's name. Returns whether it was.

    If the line is a whole area's name instead, that area's figures are missing, and the report is rejected.
    """
    text = text_of(line)
    y = line[0].y
    is_below_first_row = y > table.rows[0].y
    neighbours = [row for row in table.rows if abs(row.y - y) < _MAX_WRAPPED_NAME_DISTANCE * table.row_spacing]
    neighbours.sort(key=lambda row: abs(row.y - y))

    def joined_label(row: TableRow) -> str:
        label = f"{text} {row.label}" if y < row.y else f"{row.label} {text}"
        return label.strip()

    # The best evidence is that the two parts make a known area, as "South Surrey &" and "White Rock" do.
    for row in neighbours:
        joined_area = BOTH_BOARDS.parse_area(joined_label(row))
        if joined_area in BOTH_BOARDS.area_names and joined_area != row.area:
            row.label = joined_label(row)
            return True
    if not is_below_first_row:
        return False  # It is part of the column headings.
    if BOTH_BOARDS.parse_area(text) in BOTH_BOARDS.area_names:
        raise partial_table_error(table.number, f"the row '{text}' has no figures")

    # The name of an unknown area is joined too, if the line stays left of the figures and is not a footnote.
    for row in neighbours:
        is_left_of_figures = line[-1].right < row.cells[0].left
        if row.area not in BOTH_BOARDS.area_names and is_left_of_figures and "*" not in joined_label(row):
            row.label = joined_label(row)
            return True
    return False
