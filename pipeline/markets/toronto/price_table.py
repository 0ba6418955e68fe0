"""Reads one page of TRREB's price table.

A row has an area's name and then, for each of five property types, an index, a price and a yearly change. A cell can be
blank in the middle of a row, so each figure is matched to its column by its position.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date

from pipeline.documents.pdf import Line, Page, Word, text_of
from pipeline.documents.text import shorten
from pipeline.markets.toronto import BOARD
from pipeline.model.errors import InvalidDocumentError
from pipeline.model.facts import Price
from pipeline.model.home_types import parse_property_type
from pipeline.model.names import normalize_name
from pipeline.sources.reports.cells import NOT_AVAILABLE, clean_words, parse_number
from pipeline.sources.reports.months import months_named

_FIGURE_FORMS = {
    "index": re.compile(r"\d{1,3}(\.\d{1,2})?"),
    "price": re.compile(r"\$?([1-9]\d{0,2}(,\d{3})+|0)"),
    "change": re.compile(r"[-+]?\d{1,4}(\.\d{1,2})?%?"),
}
_STARTS_A_FIGURE = re.compile(r"[-+$(]?\d")
# As a share of the distance from one type's prices to the next, a price is less than this far from its heading.
_LARGEST_PRICE_OFFSET = 1 / 6
_LINES_OF_HEADINGS = 3
_DISTRICTS = BOARD.areas["city-of-toronto"].contains

_Figures = dict[str, dict[str, float | None]]
"""A row's figures, by property type and then by their kind."""


@dataclass
class PricePage:
    number: int
    months: set[date]
    """The months that the page's titles and footers name."""
    rows: list[tuple[str, _Figures]]
    """Each row has its area's printed name."""

    @property
    def has_districts(self) -> bool:
        return any(BOARD.parse_area(name) in _DISTRICTS for name, _ in self.rows)

    @property
    def has_regions(self) -> bool:
        return any(BOARD.parse_area(name).endswith("-region") for name, _ in self.rows)

    def prices(self, month: date) -> Iterator[Price]:
        for name, figures_by_type in self.rows:
            area = BOARD.parse_area(name)
            for property_type, figures in figures_by_type.items():
                if price := figures.get("price"):
                    yield Price(
                        board=BOARD.key,
                        month=month,
                        area=area,
                        area_name=BOARD.area_names.get(area, name),
                        property_type=property_type,
                        benchmark_price=price,
                        price_index=figures.get("index") or None,
                        change_1y_pct=figures.get("change"),
                        price_source="report",
                        place=f"page {self.number}",
                    )


def read_price_page(page: Page) -> PricePage | None:
    """Returns the page's part of the table, or None if it has none. Raises `InvalidDocumentError` if it is unclear."""
    text = page.unspaced_text.lower()
    if text.count("benchmark") < len(BOARD.home_types) - 1:
        return None
    lines = page.lines
    headings = [[word for word in line if normalize_name(word.text) == "benchmark"] for line in lines]
    position = max(range(len(lines)), key=lambda position: len(headings[position]))
    if len(headings[position]) < 3:
        return None  # The word is only in sentences.
    centres = [word.centre for word in headings[position]]
    types = _property_types(lines[max(position - _LINES_OF_HEADINGS, 0) : position], centres)
    if not types:
        raise InvalidDocumentError(f"page {page.number}: the columns are not headed by the five property types")

    rows = []
    other_lines = lines[:position]
    for line in map(clean_words, lines[position + 1 :]):
        if not any("," in word.text and _STARTS_A_FIGURE.match(word.text) and word.text[-1].isdigit() for word in line):
            other_lines.append(line)
            continue
        row = _read_row(line, centres, types)
        if row is None:
            raise InvalidDocumentError(f"page {page.number}: the row '{shorten(text_of(line), 100)}' is unclear")
        rows.append(row)
    return PricePage(page.number, months_named(other_lines), rows)


def _property_types(lines_above: list[Line], centres: list[float]) -> list[str]:
    """Returns the type that is printed over each column of prices, or an empty list if that is not clear."""
    candidates = [*([line] for line in lines_above), lines_above[-2:]]  # A heading may be wrapped onto two lines.
    for lines in candidates:
        headings = [""] * len(centres)
        for word in (word for line in lines for word in line):
            headings[_nearest(word, centres)] += word.text
        types = [parse_property_type(heading) or "" for heading in headings]
        if sorted(types) == sorted(BOARD.home_types):
            return types
    return []


def _nearest(word: Word, centres: list[float]) -> int:
    distances = [abs(centre - word.centre) for centre in centres]
    return distances.index(min(distances))


def _read_row(line: Line, centres: list[float], types: list[str]) -> tuple[str, _Figures] | None:
    """Returns the area's name and its figures, or None if anything is out of place."""
    spacing = (centres[-1] - centres[0]) / (len(centres) - 1)
    is_cell = [word.centre > centres[0] - spacing / 2 and not word.text[0].isalpha() for word in line]
    first_cell = is_cell.index(True) if any(is_cell) else 0
    name = text_of(line[:first_cell])
    if not normalize_name(name) or any(_STARTS_A_FIGURE.match(word.text) for word in line[:first_cell]):
        return None

    figures: _Figures = {property_type: {} for property_type in types}
    for word in line[first_cell:]:
        if NOT_AVAILABLE.fullmatch(word.text):
            continue
        column = _nearest(word, centres)
        offset = (word.centre - centres[column]) / spacing
        kind = "price" if abs(offset) < _LARGEST_PRICE_OFFSET else "index" if offset < 0 else "change"
        if kind in figures[types[column]] or not _FIGURE_FORMS[kind].fullmatch(word.text):
            return None
        figures[types[column]][kind] = parse_number(word.text)
    return name, figures
