"""The table reader that all sources share.

A `Sheet` is a raw grid of cells. `Sheet.table` finds the header row below any titles, and returns a `Table`. The
table's `Row`s read their cells as text, numbers or dates, and name the row and column in any error.
"""

import re
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from functools import cached_property
from itertools import islice

from pipeline.documents import cells
from pipeline.documents.cells import Cell, CellError
from pipeline.documents.csv_filter import RowFilter
from pipeline.documents.dates import DateOrder, detect_date_order, parse_date
from pipeline.model import limits
from pipeline.model.errors import InvalidDocumentError
from pipeline.model.names import normalize_name
from pipeline.model.series import Bounds

NumberedRows = Iterator[tuple[int, Sequence[Cell]]]
ColumnTest = tuple[str, Callable[[Cell], bool]]
"""A column's name, and a function that says whether a row with that cell is wanted."""

# The header is looked for in this many rows and columns.
HEAD_ROWS = 100
_HEAD_COLUMNS = 2_000
_NOTES_IN_A_WARNING = 5
# The start of a row such as `Source: my notes`, `Grand total` or `* preliminary`.
_FOOTER = re.compile(
    r"(?i)[#*]|(sources?|(foot)?notes?|(grand )?totals?|generated|exported|prepared|downloaded|retrieved|updated)\b"
)
# Two letters in a row, or nothing but punctuation (a rule such as `-----`).
_WORD_OR_RULE = re.compile(r"[^\W\d]{2}|^\W+$")
# The start of a date such as 03/04/2026, in which either the day or the month may come first.
_DAY_AND_MONTH = re.compile(r"\d{1,2}\D\d{1,2}\D")


@dataclass
class Sheet:
    """A grid of cells: a worksheet, a CSV file or a list of JSON records."""

    name: str
    """The worksheet's name or the file's name in a zip. It is empty for a plain CSV or JSON file."""
    rows: Callable[[], Iterator[Sequence[Cell]]]
    """Reads the rows, from the top each time."""
    prefiltered_rows: Callable[[RowFilter], NumberedRows] | None = None
    """Reads numbered rows, quickly skipping most of those that a filter does not want. Only a CSV file has this."""
    is_records: bool = False
    """Whether the rows are JSON records under a generated header."""
    known_head: Sequence[Sequence[Cell]] | None = None
    """The first rows, if they can be read without the cost of calling `rows`. Only a worksheet has this."""

    @property
    def tab_name(self) -> str:
        """A worksheet's own name, such as `Detached` for `prices.xlsx, sheet Detached`. Any other name is unchanged."""
        return self.name.rpartition("sheet ")[2]

    @cached_property
    def head(self) -> list[Sequence[Cell]]:
        """The first rows, which hold the titles and the header."""
        if self.known_head is not None:
            return list(self.known_head)
        return list(islice(self.rows(), HEAD_ROWS))

    @cached_property
    def head_text(self) -> str:
        """The first rows as text, with a line for each row and a space between cells."""
        lines = []
        for row in self.head:
            lines.append(" ".join(cells.text(cell) for cell in row if cell != ""))
        return "\n".join(lines)

    @cached_property
    def normalized_head(self) -> str:
        """The text cells of the first rows, each reduced to lower-case letters and digits, with spaces between them."""
        names = []
        for row in self._normalized_head_rows:
            names += [name for name in row if name]
        return " ".join(names)

    @cached_property
    def _normalized_head_rows(self) -> list[list[str]]:
        rows = []
        for row in self.head:
            rows.append([normalize_name(cell) if isinstance(cell, str) else "" for cell in row[:_HEAD_COLUMNS]])
        return rows

    def place(self, row_number: int) -> str:
        """Says where a row is, for citations and errors: for example `row 7`, `sheet Data, row 7` or `record 6`."""
        position = f"record {row_number - 1}" if self.is_records else f"row {row_number}"
        return f"{self.name}, {position}" if self.name else position

    def table(self, patterns: Mapping[str, str], required: Collection[str] | None = None) -> "Table | None":
        """Returns the table under the first row that has the `required` columns (by default, all of them), or None.

        `patterns` maps a name for each column to a regular expression for its header. The header is first reduced to
        lower-case letters and digits, so `{"price": "benchmarkprice|price"}` finds `Benchmark Price ($)`.
        """
        required_names = set(patterns if required is None else required)
        for row_number, normalized_row in enumerate(self._normalized_head_rows, 1):
            matches = _match_columns(normalized_row, patterns)
            if matches and required_names.issubset(matches):
                return self._build_table(row_number, matches)
        return None

    def _build_table(self, header_row: int, matches: Mapping[str, list[int]]) -> "Table":
        """Returns the table with this header row. Rejects it if two headers match the same pattern."""
        header = [cells.text(cell) for cell in self.head[header_row - 1]]
        columns = {}
        for name, positions in matches.items():
            if len(positions) > 1:
                duplicates = " and ".join(f"'{header[position]}'" for position in positions)
                raise InvalidDocumentError(
                    f"{self.place(header_row)}: the columns {duplicates} mean the same. Keep one of them."
                )
            columns[name] = positions[0]
        return Table(self, header_row, header, columns)


def _match_columns(normalized_row: list[str], patterns: Mapping[str, str]) -> dict[str, list[int]]:
    """Returns the positions of the cells that match each pattern. A pattern that matches none is left out."""
    matches: dict[str, list[int]] = {}
    for name, pattern in patterns.items():
        for position, cell in enumerate(normalized_row):
            if cell and re.fullmatch(pattern, cell):
                matches.setdefault(name, []).append(position)
    return matches


@dataclass
class Table:
    """The part of a sheet from its header row down."""

    sheet: Sheet
    header_row: int
    """The header's row number, counting from 1."""
    header: list[str]
    columns: dict[str, int]
    """The position of each column that was found, by the name that was given to `Sheet.table`."""
    notes: list[str] = field(default_factory=list)
    """Where `rows` has skipped a note or a footer so far."""
    _date_orders: dict[tuple[str, bool], DateOrder | None] = field(default_factory=dict)

    def rows(self, where: ColumnTest | None = None, full: bool = False, starts_with: str = "") -> Iterator["Row"]:
        """Yields the data rows, skipping blank rows, repeated headers, notes and footers.

        `where` selects rows by one column before anything else is done.
        `full` says that every row should be whole, so that a short one is rejected as cut off. `where` implies it.
        `starts_with` is a regular expression for the start of every cell that `where` accepts. With it, most other rows
        of a CSV file are not even parsed, which keeps files of millions of rows quick.
        """
        self.notes = []
        row_count = 0
        rejects_short_rows = full or where is not None
        header_names = [name for name in self.header if name]
        for row_number, values in self._select_rows(where, starts_with):
            # Two cells are enough to tell data from a note, and cleaning every cell would slow down a large table.
            first_filled = _filled_cells(values, limit=2)
            if not first_filled:
                continue
            if first_filled[0] == header_names[0] and _filled_cells(values) == header_names:
                continue
            # A whole row that `where` has selected is data, even if its first cell looks like the start of a note.
            ends_early = len(values) < self._width
            if (ends_early or where is None) and _is_note(first_filled, ends_early):
                self.notes.append(self.sheet.place(row_number))
                continue
            if any(map(cells.text, values[self._width :])):
                raise InvalidDocumentError(
                    f"{self.sheet.place(row_number)} has more values than the header has columns. "
                    "Name every column, and put quotes around numbers that hold commas."
                )
            # A short row with a digit, such as `2026-04,6.`, is cut-off data. One with no digit holds no figure.
            lacks_cells = len(values) < self._shortest_whole_row
            if rejects_short_rows and lacks_cells and re.search(r"\d", "".join(_filled_cells(values))):
                raise InvalidDocumentError(f"{self.sheet.place(row_number)} is cut off. Download the file again.")
            row_count += 1
            if row_count > limits.TABLE_ROWS:
                raise InvalidDocumentError(
                    f"the table has over {limits.TABLE_ROWS:,} rows, which is the limit. Split it into several files."
                )
            padding = [""] * (self._width - len(values))
            yield Row(self, row_number, [*values, *padding])

    def warnings(self) -> list[str]:
        """Returns a warning that lists the first rows that were skipped as notes, if there were any."""
        if not self.notes:
            return []
        return [f"These rows were skipped as notes: {'; '.join(self.notes[:_NOTES_IN_A_WARNING])}."]

    def date_order(self, column: str, of_months: bool) -> DateOrder | None:
        """Returns whether the column's dates put the day or the month first, or None if its values do not show it.

        `of_months` says that each date is the first of a month. That settles the order of a date such as 6/1/2025.
        """
        if (column, of_months) not in self._date_orders:
            position = self.columns[column]
            distinct_cells = {row[position] for row in self.sheet.rows() if len(row) > position}
            self._date_orders[column, of_months] = detect_date_order(distinct_cells, of_months)
        return self._date_orders[column, of_months]

    def reject_fractions(self, column: str, values: Iterable[float | None]) -> None:
        """Rejects a column of percentages if its `values` look like fractions, such as 0.615 for 61.5%.

        Values with only two decimals pass, because 0.61 is also a plausible monthly change in per cent.
        """
        sizes = [abs(value) for value in values if value]
        has_over_two_decimals = any(round(size, 2) != size for size in sizes)
        if has_over_two_decimals and max(sizes) <= 1:
            raise InvalidDocumentError(
                f"column '{self.header[self.columns[column]]}' looks like fractions, such as {sizes[0]:g}, "
                "where percentages are expected. Multiply it by 100."
            )

    @cached_property
    def _width(self) -> int:
        """The number of columns, up to the last that has a header."""
        return max(count for count, name in enumerate(self.header, 1) if name)

    @cached_property
    def _shortest_whole_row(self) -> int:
        """The fewest cells that a row can have without being cut off.

        Some programs leave out the empty cells at the end of a row. The first data row shows whether this one did.
        """
        data_rows = self.sheet.head[self.header_row :]
        if data_rows and len(data_rows[0]) >= self._width:
            return self._width
        return max(self.columns.values()) + 1

    def _select_rows(self, where: ColumnTest | None, starts_with: str) -> NumberedRows:
        """Yields the rows below the header that pass the test. Short rows are kept, so that they can be reported."""
        if where is None:
            yield from islice(enumerate(self.sheet.rows(), 1), self.header_row, None)
            return
        column, is_wanted = where
        position = self.columns[column]
        if starts_with and self.sheet.prefiltered_rows:
            numbered_rows = self.sheet.prefiltered_rows(RowFilter(position, starts_with))
        else:
            numbered_rows = enumerate(self.sheet.rows(), 1)
        for row_number, values in numbered_rows:
            if row_number <= self.header_row:
                continue
            if len(values) < self._shortest_whole_row or is_wanted(values[position]):
                yield row_number, values


def _filled_cells(values: Sequence[Cell], limit: int | None = None) -> list[str]:
    """Returns the text of the cells that are not empty, or of only the first `limit` of them."""
    texts = map(cells.text, values)
    return list(islice(filter(None, texts), limit))


def _is_note(filled: list[str], ends_early: bool) -> bool:
    """Returns whether a row that starts with these non-empty cells is a note or a footer, rather than data.

    `ends_early` says that the row has fewer cells than the header. A skipped row is listed by `Table.warnings`.
    """
    if _FOOTER.match(filled[0]):
        return True
    if len(filled) > 1:
        return False
    if _WORD_OR_RULE.search(filled[0]):
        return True
    # A lone label in a row of full width, such as `Canada,,,`, is a heading. `2026-04,,,` is data with missing values.
    return not ends_early and not re.search(r"\d", filled[0])


@dataclass
class Row:
    """One data row. Its methods take a column's name as it was given to `Sheet.table`."""

    table: Table
    number_in_sheet: int
    values: Sequence[Cell]

    @property
    def place(self) -> str:
        """Where the row is, such as `sheet Data, row 7`."""
        return self.table.sheet.place(self.number_in_sheet)

    def cell(self, column: str) -> Cell:
        """Returns the raw cell, or an empty string if the table does not have the column."""
        position = self.table.columns.get(column)
        if position is None or position >= len(self.values):
            return ""
        return self.values[position]

    def text(self, column: str) -> str:
        """Returns the cell as trimmed text."""
        return cells.text(self.cell(column))

    def number(self, column: str, bounds: Bounds) -> float | None:
        """Returns the cell's number, which must be within `bounds`, or None if it is marked as missing."""
        try:
            return cells.number(self.cell(column), bounds)
        except CellError as error:
            raise self.cell_error(column, str(error)) from None

    def month(self, column: str) -> date:
        """Returns the date in a column of months, quarters or years."""
        return self.date(column, of_months=True)

    def date(self, column: str, of_months: bool = False) -> date:
        """Returns the cell's date. For one such as 03/04/2026, the whole column decides which part is the day."""
        written = self.text(column)
        order = self.table.date_order(column, of_months) if _DAY_AND_MONTH.match(written) else None
        try:
            return parse_date(written, order)
        except CellError as error:
            raise self.cell_error(column, str(error)) from None

    def cell_error(self, column: str, cause: str) -> InvalidDocumentError:
        """Returns an error that names this row and the column, for the caller to raise."""
        header = self.table.header[self.table.columns[column]]
        return InvalidDocumentError(
            f"{self.place}, column '{header}': {cause}. Correct it, or download the file again."
        )
