"""Reads GVR's two tables of activity, "MLS® SALES Facts" and "MLS® LISTINGS Facts".

Both have a column for each area, named at a slant, and then the totals. Each month has six rows: a count for each
of three property types, and then another figure for each. The months are the report's, the one before, and the one a
year before. The year to date follows, and is not read.
"""

import re
from collections.abc import Iterator
from contextlib import suppress
from datetime import date
from typing import NamedTuple

from pipeline.documents.pdf import Line, Page, Word, lines_of, text_of
from pipeline.markets.lower_mainland import GREATER_VANCOUVER
from pipeline.model.errors import InvalidDocumentError
from pipeline.model.facts import PRICE_BOUNDS
from pipeline.model.names import normalize_name, slug
from pipeline.model.periods import add_months, month_label, month_name

# These are not the areas of the price table.
_AREA_NAMES = (
    "Bowen Island", "Burnaby", "Coquitlam", "Delta - South", "Islands - Gulf", "Maple Ridge/Pitt Meadows",
    "New Westminster", "North Vancouver", "Port Coquitlam", "Port Moody/Belcarra", "Richmond", "Squamish",
    "Sunshine Coast", "Vancouver East", "Vancouver West", "West Vancouver/Howe Sound", "Whistler/Pemberton",
)  # fmt: skip
_AREA_NAME_BY_SPELLING = {normalize_name(name): name for name in _AREA_NAMES}
_MAX_NEW_AREAS = 2
_MAX_NAME_OFFSET = 0.75
"""How far the start of a name may be from its column's count, as a share of the column's width."""
_PROPERTY_TYPES = {"Detached": "detached", "Attached": "townhouse", "Apartment": "apartment"}
_MONTHS_BACK = (0, 1, 12)
_ROWS_PER_MONTH = 2 * len(_PROPERTY_TYPES)
# Rows of percentages are not read, so only their labels are needed.
_DRAWN_ROW_OR_MONTH = re.compile(r"(?m)^(?:Detached|Attached|Apartment)(?: [^%\n]*$)?|^[A-Z][a-z]+\s+20\d\d")
_COUNTS = re.compile(r"((\d{1,3}(,\d{3})*|\d{4}) )+")
_MEDIANS = re.compile(r"((\$\d{1,3}(,\d{3})+|n/a) )+")


class Cell(NamedTuple):
    """What a cell of either table describes. The totals have the board as their area."""

    month: date
    area: str
    area_name: str
    property_type: str


class _Row(NamedTuple):
    label: Word
    cells: Line


def read_table(page: Page, month: date, *, has_medians: bool) -> list[tuple[Cell, int, float | None]]:
    """Returns each cell with its count and its median price. Raises `InvalidDocumentError` if anything is uncertain."""
    # The board draws each row from left to right. Only if that fails is every word on the page placed, which is slow.
    with suppress(InvalidDocumentError):
        return list(_read_cells(page, page.word_starts(_DRAWN_ROW_OR_MONTH), month, has_medians))
    return list(_read_cells(page, page.words, month, has_medians))


def _read_cells(
    page: Page, words: list[Word], month: date, has_medians: bool
) -> Iterator[tuple[Cell, int, float | None]]:
    rows, margin = _find_rows(words)
    areas = _read_areas(page, rows[0].cells)
    for position, months_back in enumerate(_MONTHS_BACK):
        block = rows[position * _ROWS_PER_MONTH : (position + 1) * _ROWS_PER_MONTH]
        block_month = add_months(month, -months_back)
        if [row.label.text for row in block] != 2 * list(_PROPERTY_TYPES):
            raise InvalidDocumentError(f"the rows for {month_label(block_month)} are not the usual six")
        _require_month(block, margin, block_month)
        for count_row, other_row in zip(block[:3], block[3:], strict=True):
            row_name = f"the {count_row.label.text} row for {month_label(block_month)}"
            counts = _read_counts(count_row, len(areas), row_name)
            medians = _read_medians(other_row, count_row, row_name) if has_medians else [None] * len(areas)
            property_type = _PROPERTY_TYPES[count_row.label.text]
            for (area, area_name), count, median in zip(areas, counts, medians, strict=True):
                yield Cell(block_month, area, area_name, property_type), count, median


def _find_rows(words: list[Word]) -> tuple[list[_Row], list[Word]]:
    """Returns the rows of the three months, and the words to the left of them."""
    row_count = len(_MONTHS_BACK) * _ROWS_PER_MONTH
    labels = sorted((word for word in words if word.text in _PROPERTY_TYPES), key=lambda word: word.y)[:row_count]
    if len(labels) < row_count:
        raise InvalidDocumentError("it does not have the usual rows")
    left = min(label.left for label in labels)
    bottom = labels[-1].y + labels[-1].height
    lines = lines_of([word for word in words if word.left >= left and word.y < bottom])
    rows = [_Row(line[0], line[1:]) for line in lines if line[0].text in _PROPERTY_TYPES]
    if len(rows) < row_count:
        raise InvalidDocumentError("its rows are not level")
    return rows, [word for word in words if word.left < left]


def _read_areas(page: Page, cells: Line) -> list[tuple[str, str]]:
    """Returns the key and the name of each column's area. `cells` is a row of counts, whose last is the total."""
    labels = [label for label in page.slanted_labels() if normalize_name(label.text) != "totals"]
    if len(labels) != len(cells) - 1 or len(labels) < 2:
        raise InvalidDocumentError(f"it has {len(labels)} names of areas over {len(cells) - 1} columns")
    column_width = (cells[-2].centre - cells[0].centre) / (len(labels) - 1)
    names = []
    for label, cell in zip(labels, cells, strict=False):
        if abs(label.centre - cell.centre) > _MAX_NAME_OFFSET * column_width:
            raise InvalidDocumentError(f"the name '{label.text}' is not over its column")
        spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", label.text)
        names.append(_AREA_NAME_BY_SPELLING.get(normalize_name(label.text), spaced))
    if len(set(map(slug, names))) < len(names) or len(set(names) - set(_AREA_NAMES)) > _MAX_NEW_AREAS:
        raise InvalidDocumentError("the names of its areas are not the usual ones")
    return [*((slug(name), name) for name in names), (GREATER_VANCOUVER.key, GREATER_VANCOUVER.name)]


def _require_month(block: list[_Row], margin: list[Word], month: date) -> None:
    beside = {word.text.rstrip(".") for word in margin if block[0].label.y < word.y < block[-1].label.y}
    name = month_name(month)
    if str(month.year) not in beside or not beside & {name, name[:3], name[:4]}:
        raise InvalidDocumentError(f"the rows that should be for {month_label(month)} do not name that month")


def _read_counts(row: _Row, column_count: int, row_name: str) -> list[int]:
    text = text_of(row.cells) + " "
    if len(row.cells) != column_count or not _COUNTS.fullmatch(text):
        raise InvalidDocumentError(f"{row_name} has a missing or unreadable count")
    counts = list(map(int, text.replace(",", "").split()))
    if sum(counts[:-1]) != counts[-1]:
        raise InvalidDocumentError(f"{row_name} adds up to {sum(counts[:-1]):,}, but its total is {counts[-1]:,}")
    return counts


def _read_medians(row: _Row, count_row: _Row, row_name: str) -> list[float | None]:
    """The totals have no median. One "n/a" stands for all three types there."""
    end_of_areas = (count_row.cells[-2].centre + count_row.cells[-1].centre) / 2
    cells = [cell for cell in row.cells if cell.centre < end_of_areas]
    text = text_of(cells) + " "
    if len(cells) != len(count_row.cells) - 1 or not _MEDIANS.fullmatch(text):
        raise InvalidDocumentError(f"{row_name} has a missing or unreadable median price")
    medians = [None if cell == "n/a" else float(cell[1:]) for cell in text.replace(",", "").split()]
    if not all(PRICE_BOUNDS.contains(median) for median in medians if median):
        raise InvalidDocumentError(f"{row_name} has a median price outside the plausible range of {PRICE_BOUNDS}")
    return [*medians, None]
