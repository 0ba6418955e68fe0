"""Splits one line of a report's price table into an area's name and its figures.

A row has a name, the benchmark price, the price index, and the percentage change over several periods:

    Burnaby East   $1,098,000   345.2   -0.6%   1.8%   ...
"""

import re
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import filterfalse

from pipeline.documents.pdf import Line, text_of
from pipeline.markets.lower_mainland import BOTH_BOARDS
from pipeline.sources.reports.cells import NOT_AVAILABLE, clean_words, parse_number

CELLS_BEFORE_CHANGES = 2
"""The price and the index come before a row's percentage changes."""
_MIN_CHANGE_CELLS = 3

# "$1,098,000" or "899,200".
_PRICE = re.compile(r"\$?[1-9]\d{0,2}(,\d{3})+")
_DIGIT = re.compile(r"\d")
# An index or a change: "345.2", "-0.6%", or "(0.6%)" for a negative number.
_FIGURE = re.compile(r"[-+]?\d{1,3}(\.\d{1,2})?%?|\(\d{1,3}\.\d{1,2}%?\)%?")


@dataclass
class TableRow:
    """A line that has a label followed by figures. It is a row of the table only if it `is_complete`."""

    page: int
    y: float
    """The row's position, measured down the page."""
    label: str
    """The area's name as it is printed."""
    cells: Line
    """The words that hold the price, the index and the changes."""

    @property
    def area(self) -> str:
        """The key of the area that the label names, whether or not it is a known one. Empty if there is no label."""
        return _area_of(self.label)

    @property
    def is_complete(self) -> bool:
        """Whether the row has a clean price, index and changes, or else is marked as not available throughout."""
        price_text, *other_texts = [cell.text for cell in self.cells]
        if NOT_AVAILABLE.fullmatch(price_text):
            return all(NOT_AVAILABLE.fullmatch(text) for text in other_texts)
        if not _PRICE.fullmatch(price_text) or self.change_count < _MIN_CHANGE_CELLS:
            return False
        index_text = other_texts[0]
        if "%" in index_text:
            return False
        return all(map(NOT_AVAILABLE.fullmatch, filterfalse(_FIGURE.fullmatch, other_texts)))

    @property
    def has_price_text(self) -> bool:
        """Whether any cell holds something like a price, even if the row is not complete."""
        return any(_PRICE.search(cell.text) for cell in self.cells)

    @property
    def change_count(self) -> int:
        return len(self.cells) - CELLS_BEFORE_CHANGES

    @property
    def price(self) -> float | None:
        return self._numbers[0]

    @property
    def index(self) -> float | None:
        return self._numbers[1]

    @property
    def changes(self) -> list[float | None]:
        return self._numbers[CELLS_BEFORE_CHANGES:]

    @cached_property
    def _numbers(self) -> list[float | None]:
        return [parse_number(cell.text) for cell in self.cells]


@lru_cache(maxsize=256)
def _area_of(label: str) -> str:
    name = label.rstrip("* ")
    area = BOTH_BOARDS.parse_area(name)
    # The Fraser Valley has rows for the parts of Surrey, one of which is just "Surrey". An asterisk or the word
    # "combined" marks the row for the whole city.
    is_marked_as_all_of_surrey = "surrey" in name.lower() and re.search(r"(?i)\*|combined", label)
    if is_marked_as_all_of_surrey and (area == "surrey" or area not in BOTH_BOARDS.area_names):
        return "surrey-combined"
    return area


def parse_row(page_number: int, line: Line) -> TableRow | None:
    """Splits a line at its first figure into a label and cells. Returns None if it has no figures."""
    words = clean_words(line)
    for position, word in enumerate(words):
        if word.text.isalpha() and word.text.lower() != "na":
            continue
        cells = words[position:]
        starts_figures = _DIGIT.search(word.text) or all(NOT_AVAILABLE.fullmatch(cell.text) for cell in cells)
        if not starts_figures:
            continue
        if word.text == "-" and len(cells) == 1:
            return None  # A single dash at the end of a line is punctuation, not a missing figure.
        return TableRow(page_number, word.y, label=text_of(words[:position]), cells=cells)
    return None
