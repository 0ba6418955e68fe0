"""Reads a Statistics Canada table that was downloaded "as displayed", in English or French.

Such a file is laid out like the web page, with titles above, labels on two sides and footnotes below:

    Table: 46-10-0092-01
                Estimates                Average asking rent
    Geography   Rental unit type         Q2 2025     Q3 2025
    Halifax     Room                     1,200       1,250
                Apartment - 2 bedrooms   3,100E      3,200

The periods may also run down the side. The grid is then transposed, and read in the same way.
"""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from datetime import date
from functools import lru_cache
from itertools import islice, zip_longest
from typing import NamedTuple

from pipeline.documents import cells
from pipeline.documents.cells import Cell, CellError
from pipeline.documents.dates import detect_date_order, parse_date
from pipeline.documents.tables import Sheet
from pipeline.model import limits
from pipeline.model.facts import Observation
from pipeline.sources.statcan.catalogue import SCALE_NOTE, Catalogue, CatalogueEntry
from pipeline.sources.statcan.rejections import (
    missing_series_error,
    reject_constant_dollars,
    reject_unused_subject,
    reject_unused_table,
)

Grid = Sequence[Sequence[Cell]]

# As in `Table: 46-10-0092`.
_TABLE_NUMBER = r"(tableau|table)\s?:\s*\d\d-\d\d-\d{4}"
# A file has this layout if one of its first lines starts with the table's number or with the name of a dimension.
_LAYOUT_SIGNS = re.compile(rf"(?im)^{_TABLE_NUMBER}|^g[eé]ograph(y|ie)\b|^products and product groups")
_FOOTER = re.compile(r"(?i)symbol legend|footnotes|how to cite|l[ée]gende|renvois?|comment citer|note\(s\)")
# Letters that grade a value or mark it as revised, preliminary or terminated: the E in `3,100E`, or in a cell alone.
_QUALITY_MARKS = re.compile(r"(?:(?<=\d)|^)\s?[A-Erpt]{1,2}$")
_PERIOD_HEADING = re.compile(r"(?i)reference period|p.riode de r.f.rence")
# The footnote numbers after a period, as in `May 2018 3 12`.
_PERIOD_FOOTNOTES = re.compile(r"(?<=\d{4})( \d{1,2})+$")
# Four letters in a row. A value with its quality marks never has that many.
_WORD = re.compile(r"[^\W\d]{4}")
# The heading of the periods is looked for in this many rows and columns.
_HEADING_ROWS = 100
_HEADING_COLUMNS = 11
_MOST_COLUMNS_EXPECTED = 100


class _LabelledCell(NamedTuple):
    """A cell that holds a value, with its position in the grid."""

    cell: Cell
    labels: tuple[str, ...]
    """The labels on its left, and then those above it from the nearest upwards."""
    period: date
    row: int
    column: int


def read(catalogue: Catalogue, sheet: Sheet) -> list[Observation] | None:
    """Returns the observations of the series in use, or None if the sheet does not have this layout."""
    if not _LAYOUT_SIGNS.search(sheet.head_text):
        return None
    title = sheet.head_text.strip().split("\n")[0]
    number_line = re.search(f"(?im)^{_TABLE_NUMBER}", sheet.head_text)
    if number_line:
        reject_unused_table(catalogue, number_line[0], title)
    rows = _read_rows_above_footer(sheet)
    first_column = " ".join(cells.text(row[0]) for row in rows if row and isinstance(row[0], str))

    # A title has nothing beyond its first column.
    body_by_row_number = {number: row for number, row in enumerate(rows, 1) if any(map(cells.text, row[1:]))}
    row_numbers = list(body_by_row_number)
    body = list(body_by_row_number.values())
    periods_run_down = any(map(_heads_a_column_of_periods, rows[:_HEADING_ROWS]))

    # Every period repeats the same labels.
    @lru_cache(maxsize=10_000)
    def find_entries(labels: tuple[str, ...]) -> list[CatalogueEntry]:
        return [entry for entry in catalogue.values() if entry.matches_labels(labels)]

    observations = []
    seen_labels: set[str] = set()
    for value in _label_transposed_cells(body) if periods_run_down else _label_cells(body):
        seen_labels.update(value.labels)
        for entry in find_entries(value.labels):
            reject_constant_dollars(catalogue, " ".join(value.labels))
            place = f"{sheet.place(row_numbers[value.row])}, column {value.column + 1}"
            observation = _read_observation(value, entry, place)
            if observation is not None:
                observations.append(observation)

    if not observations:
        if not number_line:
            reject_unused_subject(catalogue, _text_of(rows))
        raise missing_series_error(catalogue, f"{number_line[0]}, {title}" if number_line else title, seen_labels)
    reject_constant_dollars(catalogue, first_column)
    return observations


def _read_rows_above_footer(sheet: Sheet) -> list[Sequence[Cell]]:
    rows = []
    # The rows are held in memory, so they are limited as a workbook's are.
    for row in islice(sheet.rows(), limits.WORKBOOK_CELLS // _MOST_COLUMNS_EXPECTED):
        if row and _FOOTER.match(cells.text(row[0])):
            break
        rows.append(row)
    return rows


def _heads_a_column_of_periods(row: Sequence[Cell]) -> bool:
    """Returns whether the row says `Reference period` but holds no periods, which must then be below it."""
    has_heading = any(_PERIOD_HEADING.match(cells.text(cell)) for cell in row[:_HEADING_COLUMNS])
    return has_heading and not _read_periods(row)


def _read_periods(row: Sequence[Cell]) -> dict[int, date]:
    """Returns the period of each column that has one in this row."""
    labels = [_PERIOD_FOOTNOTES.sub("", label) for label in _fill_right(row, len(row))]
    order = detect_date_order(labels, of_months=True)
    periods = {}
    for column, label in enumerate(labels):
        with suppress(CellError):
            periods[column] = parse_date(label, order)
    return periods


def _find_period_row(grid: Grid) -> int | None:
    """Returns the index of the first row that holds periods."""
    for index, row in enumerate(grid):
        if _read_periods(row):
            return index
    return None


def _label_cells(grid: Grid) -> Iterator[_LabelledCell]:
    """Yields each value in a grid whose periods run across, with its labels and its period.

    A label is written only once. It applies to the following columns or rows, until the next label.
    """
    period_row = _find_period_row(grid)
    if period_row is None:
        return
    periods = _read_periods(grid[period_row])
    first_value_column = min(periods)
    width = len(grid[period_row])
    label_rows = [_fill_right(row, width) for row in grid[:period_row]]
    side_labels = [""] * first_value_column

    for index in range(period_row + 1, len(grid)):
        row = grid[index]
        side_texts = [cells.text(cell) for cell in row[:first_value_column]]
        if not any(side_texts) or _holds_only_words(row[first_value_column:]):
            # This row gives the units or another dimension, and not values.
            label_rows.append(_fill_right(row, width))
            continue
        side_labels = [text or previous for text, previous in zip(side_texts, side_labels, strict=False)]
        for column, period in periods.items():
            if column < len(row):
                top_labels = [label_row[column] for label_row in reversed(label_rows)]
                yield _LabelledCell(row[column], (*side_labels, *top_labels), period, index, column)


def _label_transposed_cells(grid: Grid) -> Iterator[_LabelledCell]:
    """Yields each value in a grid whose periods run down, with its position in that grid."""
    transposed = list(zip_longest(*grid, fillvalue=""))
    for cell, labels, period, column, row in _label_cells(transposed):
        yield _LabelledCell(cell, labels, period, row, column)


def _holds_only_words(row: Sequence[Cell]) -> bool:
    filled = [text for text in map(cells.text, row) if text]
    return bool(filled) and all(_WORD.search(text) for text in filled)


def _fill_right(row: Sequence[Cell], width: int) -> list[str]:
    """Returns a label for each column, copying labels rightwards into empty cells.

    The first column is left empty, because it holds the name of a dimension and not a label.
    """
    labels = [""]
    for column in range(1, width):
        text = cells.text(row[column]) if column < len(row) else ""
        labels.append(text or labels[-1])
    return labels


def _read_observation(value: _LabelledCell, entry: CatalogueEntry, place: str) -> Observation | None:
    """Returns the cell's observation, scaled by the first `(x 1,000)` in its labels or by the usual scale."""
    cell = value.cell
    if isinstance(cell, str):
        cell = _QUALITY_MARKS.sub("", cell.strip())
    scale = entry.scale
    for label in value.labels:
        note = SCALE_NOTE.search(label)
        if note:
            scale = note["zeros"].count("0")
            break
    return entry.read_observation(value.period, cell, scale, place)


def _text_of(grid: Grid) -> str:
    return " ".join(" ".join(map(cells.text, row)) for row in grid)
