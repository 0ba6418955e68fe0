"""Reads a user's own table of benchmark prices, for months whose report cannot be downloaded or read.

A row with no area is for the board's whole territory, and a row with no property type is for the composite. Those
defaults give the headline price, so much of this module rejects tables in which an area or a type could go unnoticed.
"""

import difflib
import re
from collections.abc import Callable
from datetime import date
from functools import partial
from itertools import pairwise
from typing import Any

from pipeline.documents import cells
from pipeline.documents.document import Document
from pipeline.documents.tables import Row, Sheet, Table
from pipeline.documents.text import shorten
from pipeline.model.errors import InvalidDocumentError
from pipeline.model.facts import CHANGE_PERIODS, PRICE_CHANGE_BOUNDS, PRICE_INDEX_BOUNDS, Price
from pipeline.model.home_types import PROPERTY_TYPES, parse_property_type
from pipeline.model.markets import Board, Markets
from pipeline.model.names import did_you_mean, normalize_name
from pipeline.model.periods import FIRST_MONTH
from pipeline.sources.base import ParsedDocument, Source

# Our name for each column, and a regular expression for its header in lower case without spaces or punctuation.
_CHANGE_COLUMNS = {f"change_{period}_pct": f"(chg|change){period}(pct)?" for period in CHANGE_PERIODS}
_COLUMNS = {
    "board": "(realestate)?board(name)?",
    "month": "month|date|period",
    "year": "year",
    "area": "(sub)?area(name)?|region|neighbou?rhood|municipality|city",
    "type": "(property|home|housing|dwelling)?type",
    "price": "((composite|hpi)?benchmark(price)?|price)(cad)?",
    "index": "(price)?index|hpi",
    **_CHANGE_COLUMNS,
}
# The pipeline's own exports have both `area` and `area_name`, which `_COLUMNS` would take for the same column twice.
_EXPORT_COLUMNS = _COLUMNS | {"area": "area", "area_name": "areaname"}
_USUAL_HEADER_BY_OPTIONAL_COLUMN = {"area": "area", "type": "property_type", "board": "board"}
_MISSPELLING_SIMILARITY = 0.7

# A year or a quarter, such as "2026", "Q1 2026" or "2026Q1".
_YEAR_OR_QUARTER = re.compile(r"(?i)\d{4}|.*\bQ[1-4].*|\d{4}Q[1-4]")
_BOARD_WIDE_AREA_NAMES = ("", "all", "boardwide")
_MAX_AREA_NAME_LENGTH = 100
_TITLE = "Benchmark prices from the user's own table"


def _read(markets: Markets, document: Document) -> ParsedDocument | None:
    """Returns the prices in every sheet that has a month and a price column, or None for any other document."""
    tables = []
    for sheet in document.sheets:
        table = _find_table(sheet)
        if table:
            tables.append(table)
    if not tables:
        return None

    prices = []
    warnings: list[str] = []
    for table in tables:
        prices += _read_table(table, markets, warnings)
    distinct_warnings = list(dict.fromkeys(warnings))
    return ParsedDocument("user_prices", _TITLE, prices, distinct_warnings)


def _find_table(sheet: Sheet) -> Table | None:
    export = sheet.table(_EXPORT_COLUMNS, ("month", "price", "area", "area_name"))
    return export or sheet.table(_COLUMNS, ("month", "price"))


def _read_table(table: Table, markets: Markets, warnings: list[str]) -> list[Price]:
    """Returns the table's prices, and appends to `warnings`."""
    _reject_misspelt_headers(table)
    rows = list(table.rows())
    if "area" not in table.columns:
        _reject_labels_outside_column(table, rows, "area", partial(_names_an_area, markets), markets)
    if "type" not in table.columns:
        _reject_labels_outside_column(table, rows, "type", _names_a_property_type, markets)
    warnings += _blank_type_warnings(rows)

    inferred_board = None if "board" in table.columns else _infer_board_from_areas(rows, markets)
    prices = []
    for row in rows:
        board = markets.boards[inferred_board or _read_board(row, markets)]
        price = _read_row(row, board, markets, warnings)
        if price:
            prices.append(price)

    for column in _CHANGE_COLUMNS:
        if column in table.columns:
            table.reject_fractions(column, [getattr(price, column) for price in prices])
    warnings += table.warnings()
    return prices


def _unrecognized_headers(table: Table) -> dict[int, str]:
    """Returns the headers that match none of our columns, by position."""
    return {
        position: header
        for position, header in enumerate(table.header)
        if header and position not in table.columns.values()
    }


def _reject_misspelt_headers(table: Table) -> None:
    """Rejects a header such as "aera". Ignoring that column would store an area's price as the whole board's."""
    for column, usual_header in _USUAL_HEADER_BY_OPTIONAL_COLUMN.items():
        if column in table.columns:
            continue
        expected = [normalize_name(usual_header)]
        for header in _unrecognized_headers(table).values():
            if difflib.get_close_matches(normalize_name(header), expected, cutoff=_MISSPELLING_SIMILARITY):
                raise InvalidDocumentError(
                    f"{table.sheet.place(table.header_row)}, column '{header}': rename it to '{usual_header}'."
                )


def _names_an_area(markets: Markets, text: str) -> bool:
    """Returns whether the text names a known area other than a board's whole region."""
    area = markets.parse_area(text)
    return area in markets.area_names and area not in markets.boards


def _names_a_property_type(text: str) -> bool:
    """Returns whether the text names a property type other than the composite."""
    return parse_property_type(text) not in (None, "composite")


def _reject_labels_outside_column(
    table: Table, rows: list[Row], column: str, is_label: Callable[[str], bool], markets: Markets
) -> None:
    """Rejects a table that lacks the area or type column, but names an area or a type in another column or a title."""
    other_headers = _unrecognized_headers(table)
    for row in rows:
        for position, header in other_headers.items():
            text = cells.text(row.values[position])
            if is_label(text):
                raise InvalidDocumentError(
                    f"{row.place}, column '{header}' holds '{text}'. Rename the column to '{column}'."
                )
    for title in _titles(table):
        # An area that covers several boards is a natural title for a table of board-wide prices.
        if is_label(title) and markets.parse_area(title) not in markets.shared_areas:
            raise InvalidDocumentError(
                f"{table.sheet.place(table.header_row)}: the table is titled '{title}'. Add the column '{column}'."
            )


def _titles(table: Table) -> list[str]:
    """Returns the name of the table's worksheet, and the text of every cell above its header."""
    titles = [table.sheet.tab_name]
    for title_row in table.sheet.head[: table.header_row - 1]:
        titles += [cells.text(cell) for cell in title_row]
    return titles


def _blank_type_warnings(rows: list[Row]) -> list[str]:
    """Warns of each row with no property type that follows a row with one.

    The boards print a type only on the first of its rows, and a user who types up a report may do the same.
    """
    warnings = []
    for above, row in pairwise(rows):
        type_above = above.text("type")
        follows_named_type = type_above and parse_property_type(type_above) != "composite"
        if follows_named_type and row.text("area") and not row.text("type"):
            warnings.append(
                f"{row.place} has no property type, so it is taken as composite, not as the '{type_above}' above."
            )
    return warnings


def _infer_board_from_areas(rows: list[Row], markets: Markets) -> str:
    """Returns the one board that the known areas belong to. This is for a table with no board column."""
    boards = set()
    for row in rows:
        board = markets.board_of_area(markets.parse_area(row.text("area")))
        if board:
            boards.add(board)
    if len(boards) != 1:
        raise InvalidDocumentError(f"the price table has no board column. Add one with {' or '.join(markets.boards)}.")
    return boards.pop()


def _read_row(row: Row, board: Board, markets: Markets, warnings: list[str]) -> Price | None:
    """Returns the row's price. If its price cell is empty, returns None and appends to `warnings`."""
    month = _read_month(row)
    area = _read_area(row, board, markets)
    if area not in board.area_names:
        warnings.append(_unknown_area_warning(row, area, markets))
    property_type = parse_property_type(row.text("type") or "composite")
    if property_type is None:
        raise row.cell_error("type", f"'{shorten(row.text('type'), 40)}' is not one of {', '.join(PROPERTY_TYPES)}")
    benchmark_price = row.number("price", board.price_bounds(area, property_type))
    if benchmark_price is None:
        warnings.append(f"{row.place} has no price, and is left out.")
        return None
    changes: dict[str, Any] = {column: row.number(column, PRICE_CHANGE_BOUNDS) for column in _CHANGE_COLUMNS}
    return Price(
        board=board.key,
        month=month,
        area=area,
        area_name=board.area_names.get(area, _area_text(row)),
        property_type=property_type,
        benchmark_price=benchmark_price,
        price_index=row.number("index", PRICE_INDEX_BOUNDS),
        price_source="user",
        place=row.place,
        **changes,
    )


def _read_board(row: Row, markets: Markets) -> str:
    board = markets.parse_board(row.text("board"))
    if board is None:
        raise row.cell_error("board", f"'{shorten(row.text('board'), 40)}' is not {' or '.join(markets.boards)}")
    return board


def _read_month(row: Row) -> date:
    """Returns the first day of the row's month, and rejects a cell that could mean another month."""
    text = row.text("month")
    month = row.month("month").replace(day=1)
    if month < FIRST_MONTH or _YEAR_OR_QUARTER.fullmatch(text):
        raise row.cell_error("month", f"{text} is not a month from {FIRST_MONTH:%Y-%m} on")
    # A spreadsheet saves 2026.10, meant as October, as the number 2026.1.
    is_year_dot_month = isinstance(row.cell("month"), float) and text.find(".") == len("YYYY")
    if is_year_dot_month:
        raise row.cell_error("month", f"the number {text} may have lost a zero: write it as YYYY-MM")
    year_text = row.text("year")
    if year_text and year_text != str(month.year):
        raise row.cell_error("month", f"{text} reads as {month:%Y-%m}, not {year_text[:9]}: write YYYY-MM")
    return month


def _area_text(row: Row) -> str:
    return row.text("area")[:_MAX_AREA_NAME_LENGTH]


def _read_area(row: Row, board: Board, markets: Markets) -> str:
    """Returns the key of the row's area, known or not. The key of a board's whole region is the board's own key."""
    text = _area_text(row)
    normalized = normalize_name(text)
    # Dashes mean "no area". Any other text that normalizes to nothing must not pass for the whole region.
    if not normalized and text.strip("-"):
        raise row.cell_error("area", f"'{text}' has no letters from a to z to name it by")
    area = board.key if normalized in _BOARD_WIDE_AREA_NAMES else board.parse_area(text)
    owner = markets.board_of_area(markets.parse_area(text))
    if owner and area not in board.area_names:
        raise row.cell_error("area", f"'{text}' belongs to {owner}, not to {board.key}")
    return area


def _unknown_area_warning(row: Row, area: str, markets: Markets) -> str:
    warning = f"'{_area_text(row)}' is not a known area; it is kept."
    similar_areas = difflib.get_close_matches(area, markets.area_names, n=1)
    if similar_areas:
        warning += f" {did_you_mean(area, similar_areas)}"
    return warning


def source(markets: Markets) -> Source:
    return Source(
        key="user_prices",
        org="The user",
        title=_TITLE,
        landing_page=None,
        licence="The user's own terms",
        licence_url=None,
        read=partial(_read, markets),
        asset="user_prices",
        about="Holds the benchmark prices that you add from your own tables with `vsi import`, for months whose report "
        "cannot be downloaded or read. Nothing is downloaded.",
        view="benchmarks",
        provides="Your own prices",
        places=list(markets.boards),
    )
