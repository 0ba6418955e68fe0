"""Reads a Census Profile that was downloaded from its web page.

Each place has a block of columns, and the rows have names but no ids:

    Census Profile, 2021 Census of Population
                                     Ottawa, City (CV) [Census subdivision]
                                     Counts                      Rates
    Topic       Characteristic       Total   Total_Flag  Men+    Total   ...
    Population  Population, 2021     1017449

Patterns for headers match English or French text that is reduced to lower-case letters and digits.
"""

import re
from collections.abc import Sequence
from itertools import islice
from typing import NamedTuple

from pipeline.documents import cells
from pipeline.documents.cells import Cell, CellError
from pipeline.documents.tables import Sheet
from pipeline.documents.text import shorten
from pipeline.model.errors import InvalidDocumentError
from pipeline.model.facts import Fact
from pipeline.model.markets import Markets
from pipeline.model.names import normalize_name, parse_fsa
from pipeline.sources.census import geography
from pipeline.sources.census.measures import CENSUS_YEARS, LATEST_CENSUS, MEASURES, VALUE_BOUNDS, make_fact
from pipeline.sources.statcan.catalogue import SUPPRESSION_SYMBOLS

# The title or, in a file that has lost its title, the headers `Topic` and `Characteristic` side by side.
_PROFILE_SIGNS = re.compile("censusprofile|profildurecensement|(topic|theme|sujet) ch?aracteristi")
_CHARACTERISTIC = re.compile("characteristics?|caracteristiques?")
_COUNTS = re.compile("counts?|chiffres?|nombres?|effectifs?")
_RATES = re.compile("rates?|taux")
_FLAG = re.compile("flag|indicateur|drapeau|symbol")
# The start of the notes below the table, such as `Symbol legend:` or `Source:`. This matches the text as written.
_FOOTER = re.compile(r"(?i)(symbol|note|source|data quality|qualit)[^,]*:")
_DOWNLOAD_AGAIN = "Download the profile again as CSV, with counts and the total for all genders."


class _Header(NamedTuple):
    row_index: int
    """The header row's position in the sheet, counting from 0."""
    normalized: list[str]
    name_column: int
    """The position of the `Characteristic` column, which names each row."""


class _MeasureRow(NamedTuple):
    measure: str
    number: int
    values: Sequence[Cell]


def read(markets: Markets, sheet: Sheet) -> list[Fact] | None:
    """Returns the facts for every place in a profile, or None if the sheet is not one."""
    if not _PROFILE_SIGNS.search(sheet.normalized_head):
        return None
    header = _find_header(sheet)
    if header is None:
        return None
    year = _read_census_year(sheet, header)
    labels_by_column = _find_total_count_columns(sheet, header)
    rows = _find_measure_rows(sheet, header, max(labels_by_column), year)

    facts = []
    for column, label in labels_by_column.items():
        has_flags = bool(_FLAG.search(_text_at(header.normalized, column + 1)))
        facts += _read_place(markets, sheet, rows, column, label, year, has_flags)
    if not facts:
        raise InvalidDocumentError(
            f"this {year} Census Profile has none of the rows in use. Download it again with all its topics."
        )
    return facts


def _find_header(sheet: Sheet) -> _Header | None:
    """Returns the first row that has a `Characteristic` column."""
    for index, row in enumerate(sheet.head):
        normalized = _normalize_row(row)
        for column, name in enumerate(normalized):
            if _CHARACTERISTIC.fullmatch(name):
                return _Header(index, normalized, column)
    return None


def _read_census_year(sheet: Sheet, header: _Header) -> int:
    """Returns the year in the title or, failing that, in the row that is named like `Population, 2021`."""
    title_cells: list[str] = []
    for row in sheet.head[: header.row_index]:
        title_cells += map(cells.text, row[:2])
    match = re.search(r"\b(20\d\d)\b", " ".join(title_cells))
    if match is None:
        match = re.search(r"\bpopulation(20\d\d)\b", sheet.normalized_head)
    if match is None or int(match[1]) not in CENSUS_YEARS:
        raise InvalidDocumentError(
            f"this Census Profile is not titled as that of 2016 or {LATEST_CENSUS}. {_DOWNLOAD_AGAIN}"
        )
    return int(match[1])


def _find_total_count_columns(sheet: Sheet, header: _Header) -> dict[int, str]:
    """Returns each place's label, by the position of its column of total counts."""
    label_rows = sheet.head[: header.row_index]
    counts_or_rates = None
    for index, row in enumerate(label_rows):
        normalized = _normalize_row(row)
        if any(_COUNTS.fullmatch(name) or _RATES.fullmatch(name) for name in normalized):
            counts_or_rates = normalized
            del label_rows[index]
            break

    columns_by_label: dict[str, list[int]] = {}
    label = ""
    for column in range(header.name_column + 1, len(header.normalized)):
        # A label may be spread over several rows. It applies to the columns on its right, until the next label.
        label_parts = [cells.text(row[column]) for row in label_rows if column < len(row)]
        label = " ".join(label_parts).strip() or label
        if not label:
            continue
        total_columns = columns_by_label.setdefault(label, [])
        if header.normalized[column] == "total" and _is_under_counts(counts_or_rates, column):
            total_columns.append(column)

    if not columns_by_label:
        raise InvalidDocumentError(f"this Census Profile does not name its place above the columns. {_DOWNLOAD_AGAIN}")
    for label, columns in columns_by_label.items():
        if len(columns) != 1:
            raise InvalidDocumentError(
                f"'{shorten(label, 80)}' has {len(columns)} columns of total counts, where one is needed. "
                f"{_DOWNLOAD_AGAIN}"
            )
    return {columns[0]: label for label, columns in columns_by_label.items()}


def _is_under_counts(counts_or_rates: list[str] | None, column: int) -> bool:
    """Returns whether the nearest heading at or left of a column is `Counts`. With no such row, all are counts."""
    if counts_or_rates is None:
        return True
    for heading in reversed(counts_or_rates[: column + 1]):
        if heading:
            return bool(_COUNTS.fullmatch(heading))
    return False


def _find_measure_rows(sheet: Sheet, header: _Header, last_value_column: int, year: int) -> list[_MeasureRow]:
    """Returns the rows that hold a measure. Rejects a file that ends in the middle of a row."""
    patterns = {name: re.compile(measure.label.format(year)) for name, measure in MEASURES.items()}
    measure_rows: list[_MeasureRow] = []
    current_total = None
    first_row_width = 0
    cut_off_row = None
    for number, row in islice(enumerate(sheet.rows(), 1), header.row_index + 1, None):
        if _FOOTER.match(_text_at(row, 0)):
            return measure_rows
        # A whole row reaches the flag after the last value, unless the first row did not either.
        is_short = len(row) < min(first_row_width, last_value_column + 2)
        cut_off_row = number if is_short and any(map(cells.text, row)) else None
        first_row_width = first_row_width or len(row)

        name = normalize_name(_text_at(row, header.name_column))
        if not name:
            continue
        measure = _match_measure(name, current_total, patterns)
        if name.startswith("total"):
            current_total = measure
        if measure:
            measure_rows.append(_MeasureRow(measure, number, row))

    if cut_off_row:
        raise InvalidDocumentError(f"{sheet.place(cut_off_row)} is cut off. Download the file again.")
    return measure_rows


def _match_measure(name: str, current_total: str | None, patterns: dict[str, re.Pattern[str]]) -> str | None:
    """Returns the measure that a row's name stands for. A name such as `Owner` counts only under its own total."""
    for measure, pattern in patterns.items():
        if MEASURES[measure].parent in (None, current_total) and pattern.fullmatch(name):
            return measure
    return None


def _read_place(
    markets: Markets, sheet: Sheet, rows: list[_MeasureRow], column: int, label: str, year: int, has_flags: bool
) -> list[Fact]:
    """Returns the facts in one place's column. `has_flags` says that the next column marks suppressed values."""
    positions = [f"{sheet.place(row.number)}, column {column + 1}" for row in rows]
    values = []
    for row, position in zip(rows, positions, strict=True):
        try:
            values.append(_read_value(row.values, column, has_flags))
        except CellError as error:
            raise InvalidDocumentError(f"{position}: {error}. {_DOWNLOAD_AGAIN}") from None

    measures = [row.measure for row in rows]
    population = values[measures.index("population")] if "population" in measures else None
    area = geography.by_label(markets, label, population)
    # An earlier census is used only by FSA.
    if year != LATEST_CENSUS and not parse_fsa(area):
        raise InvalidDocumentError(
            f"this is the {year} profile of '{shorten(label, 80)}'. Download its {LATEST_CENSUS} profile."
        )

    facts = []
    for measure, value, position in zip(measures, values, positions, strict=True):
        fact = make_fact(year, area, measure, value, position)
        if fact is not None:
            facts.append(fact)
    return facts


def _read_value(row: Sequence[Cell], column: int, has_flags: bool) -> float | None:
    """Returns the number in a column, or None if it is absent or suppressed."""
    if column >= len(row):
        return None
    if has_flags and _text_at(row, column + 1).lower() in SUPPRESSION_SYMBOLS:
        return None
    return cells.number(row[column], VALUE_BOUNDS)


def _normalize_row(row: Sequence[Cell]) -> list[str]:
    return [normalize_name(cells.text(cell)) for cell in row]


def _text_at(row: Sequence[Cell], column: int) -> str:
    """Returns the text in a column, or an empty string if the row is too short to have it."""
    return cells.text(row[column]) if column < len(row) else ""
