"""Turns CREB's monthly report into facts.

The page "Calgary Districts" has a block of rows for each property type, each ending with the city's row. An earlier
page has the city's composite, as "Total Residential". The date at the head of a page can be wrong, so the month is
taken from the district table's own heading.
"""

import re
from collections.abc import Iterator
from datetime import date
from typing import Any, NamedTuple

from pipeline.documents.document import Document
from pipeline.documents.pdf import Line, Page, first_match, open_pdf, text_of
from pipeline.documents.text import shorten
from pipeline.markets.calgary import BOARD
from pipeline.model.errors import InvalidDocumentError
from pipeline.model.facts import ACTIVITY_COUNTS, Activity, Fact, Price
from pipeline.model.home_types import parse_property_type
from pipeline.model.periods import month_label
from pipeline.sources.base import ParsedDocument
from pipeline.sources.reading import TYPE_IT_IN_ADVICE
from pipeline.sources.reports.cells import NOT_AVAILABLE, clean_words, parse_number
from pipeline.sources.reports.months import months_named

MARK = re.compile(r"CREB|CityofCalgaryMonthlyStatistics|CalgaryDistricts")

_COUNT = r"\d{1,3}(?:,\d{3})*"
_PER_CENT = r"-?[\d,]+(?:\.\d+)?%?"
_PRICE = r"\$?\d{1,3}(?:,\d{3})+"
# The district table's columns, in order, with the form of each one's figures.
_COLUMNS = {
    "sales": _COUNT,
    "new_listings": _COUNT,
    "sales_to_new_listings": _PER_CENT,
    "active_listings": _COUNT,
    "months_of_supply": r"\d+\.\d+",
    "benchmark_price": _PRICE,
    "change_1y_pct": _PER_CENT,
    "change_1m_pct": _PER_CENT,
}
_PRICE_FIELDS = ("benchmark_price", "change_1y_pct", "change_1m_pct")
# Each figure on the summary page is followed by its yearly change, which is too coarse to store.
_SUMMARY_ROW = re.compile(
    rf"(?P<label>[A-Za-z -]+?) (?P<sales>{_COUNT}) \S+ (?P<new_listings>{_COUNT}) \S+ (?P<active_listings>{_COUNT}) "
    rf"\S+ \S+ \S+ \S+ (?P<benchmark_price>{_PRICE}) \S+"
)
_LARGEST_ROUNDING_ERROR = 0.011


class _Row(NamedTuple):
    page: int
    name: str
    property_type: str
    figures: dict[str, Any]


def read_report(document: Document) -> ParsedDocument | None:
    if document.kind != "pdf":
        return None
    with open_pdf(document.pdf_data) as pages:
        if not first_match(pages, [MARK]):
            return None
        page = next((page for page in pages if _has_words(page, "calgarydistricts", "totalcity")), None)
        if page is None:
            if not any(_has_words(page, "calgary", "monthlystatistics") for page in pages):
                return None
            raise InvalidDocumentError(
                "this CREB report has no table of benchmark prices for the city's districts. "
                "Import the monthly statistics package for the City of Calgary."
            )
        month, rows = _read_districts(page)
        rows.append(_read_composite(pages[: page.number - 1] or pages, rows))

    names = dict.fromkeys(row.name for row in rows if BOARD.parse_area(row.name) not in BOARD.area_names)
    warnings = [f"'{name}' is not a known area; it is kept." for name in names]
    facts = [fact for row in rows for fact in _facts_of(row, month)]
    title = f"City of Calgary monthly statistics package, {month_label(month)}"
    return ParsedDocument("creb", title, facts, warnings, month=month)


def _has_words(page: Page, *words: str) -> bool:
    text = page.unspaced_text.lower()
    return all(word in text for word in words)


def _error(page: int, cause: str) -> InvalidDocumentError:
    return InvalidDocumentError(
        f"page {page}: {cause}, so the report cannot be read with certainty. {TYPE_IT_IN_ADVICE}"
    )


def _read_districts(page: Page) -> tuple[date, list[_Row]]:
    lines = [clean_words(line) for line in page.lines]
    position = next((at for at, line in enumerate(lines) if "Inventory" in text_of(line)), 0)
    months = months_named(lines[position : position + 1])
    if len(months) != 1:
        raise _error(page.number, "the table's heading does not name one month")
    changes = [word for line in lines[: position + 1] for word in line if "-over-" in word.text]
    if [word.text[0] for word in sorted(changes, key=lambda word: word.left)] == ["M", "Y"]:
        raise _error(page.number, "the monthly change comes before the yearly one")

    rows: list[_Row] = []
    block: list[Line] = []
    property_type = None
    for line in lines[position + 1 :]:
        if property_type is None:
            property_type = parse_property_type(text_of(line))
            continue
        block.append(line)
        if BOARD.parse_area(_split(line)[0]) == BOARD.key:
            rows += _read_block(page.number, property_type, block)
            block = []
            property_type = None
    found_types = [row.property_type for row in rows if BOARD.parse_area(row.name) == BOARD.key]
    if sorted([*found_types, "composite"]) != sorted(BOARD.home_types):
        raise _error(page.number, "the table does not have one block of rows for each property type")
    return months.pop(), rows


def _split(line: Line) -> tuple[str, Line]:
    """Returns a row's name and its cells."""
    first_cell = next((at for at, word in enumerate(line) if not word.text[0].isalpha()), len(line))
    return text_of(line[:first_cell]).rstrip("*"), line[first_cell:]


def _read_block(page: int, property_type: str, lines: list[Line]) -> Iterator[_Row]:
    """A district's cell can be empty, so the columns are placed by the city's row, which is the last."""
    city_cells = _split(lines[-1])[1]
    if len(city_cells) != len(_COLUMNS):
        raise _error(page, f"the city's {property_type} row does not have the usual columns")
    centres = {name: cell.centre for name, cell in zip(_COLUMNS, city_cells, strict=True)}
    for line in lines:
        name, cells = _split(line)
        figures: dict[str, Any] = {}
        for cell in cells:
            column = min(centres, key=lambda column: abs(centres[column] - cell.centre))
            is_empty = NOT_AVAILABLE.fullmatch(cell.text.lstrip("$"))
            if column in figures or not (is_empty or re.fullmatch(_COLUMNS[column], cell.text)):
                raise _error(page, f"the row '{shorten(text_of(line), 100)}' has an unreadable figure")
            figures[column] = parse_number(cell.text)
        if not name or not cells:
            raise _error(page, f"the row '{shorten(text_of(line), 100)}' has no name or no figures")
        if line is lines[-1] and not _ratios_agree(figures):
            raise _error(page, f"the ratios in the city's {property_type} row do not fit its counts")
        yield _Row(page, name, property_type, figures)


def _ratios_agree(figures: dict[str, Any]) -> bool:
    """Returns whether the printed ratios follow from the counts, which proves the order of the columns."""
    if not all(figures[name] for name in (*ACTIVITY_COUNTS, "sales_to_new_listings", "months_of_supply")):
        return False
    errors = (
        100 * figures["sales"] / figures["new_listings"] - figures["sales_to_new_listings"],
        figures["active_listings"] / figures["sales"] - figures["months_of_supply"],
    )
    return all(abs(error) < _LARGEST_ROUNDING_ERROR for error in errors)


def _read_composite(pages: list[Page], districts: list[_Row]) -> _Row:
    """Takes the composite from the table that has the same detached price. Another table is for the year to date."""
    (city,) = [row for row in districts if row.property_type == "detached" and BOARD.parse_area(row.name) == BOARD.key]
    for page in pages:
        if not _has_words(page, "totalresidential"):
            continue
        is_for_month = False
        for line in page.lines:
            found = _SUMMARY_ROW.fullmatch(text_of(clean_words(line)))
            if found is None:
                continue
            figures = {name: parse_number(found[name]) for name in (*ACTIVITY_COUNTS, "benchmark_price")}
            if found["label"] == "Detached":
                is_for_month = figures["benchmark_price"] == city.figures["benchmark_price"]
            elif found["label"] == "Total Residential" and is_for_month:
                return _Row(page.number, BOARD.name, "composite", figures)
    raise _error(city.page, "no other page has the composite price for the same month")


def _facts_of(row: _Row, month: date) -> Iterator[Fact]:
    area = BOARD.parse_area(row.name)
    subject: dict[str, Any] = {
        "board": BOARD.key,
        "month": month,
        "area": area,
        "area_name": BOARD.area_names.get(area, row.name),
        "property_type": row.property_type,
        "place": f"page {row.page}",
    }
    if row.figures.get("benchmark_price"):
        subject_and_price: dict[str, Any] = subject | {name: row.figures.get(name) for name in _PRICE_FIELDS}
        yield Price(**subject_and_price, price_source="report")
    counts: dict[str, Any] = {
        name: int(row.figures[name]) for name in ACTIVITY_COUNTS if row.figures.get(name) is not None
    }
    if counts:
        yield Activity(**subject, **counts, report_month=month)
