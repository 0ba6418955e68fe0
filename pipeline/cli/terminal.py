"""Prints text and tables to fit the terminal's width, and JSON and CSV as they are."""

import csv
import os
import shutil
import sys
from collections.abc import Sequence
from enum import StrEnum
from typing import NamedTuple, TextIO

import typer

from pipeline.cli import layout
from pipeline.outputs.formatting import FORMULA_STARTS, to_json
from pipeline.storage.warehouse import Record


class Format(StrEnum):
    """The output formats of a command whose result is a list of rows."""

    table = "table"
    json = "json"
    csv = "csv"


class Style(StrEnum):
    """How text stands out on a terminal. The words must make sense without it."""

    strong = "strong"
    good = "green"
    warning = "yellow"
    bad = "red"


class Styled(NamedTuple):
    """A line or a table cell that has a style."""

    text: str
    style: Style

    def __str__(self) -> str:
        return self.text


def terminal_width() -> int:
    """Returns the value of COLUMNS, or else the terminal's width, or else 80."""
    return shutil.get_terminal_size(fallback=(80, 24)).columns


def print_lines(*lines: str | Styled, hanging_indent: int = 0, file: TextIO | None = None) -> None:
    """Prints each argument as a paragraph, wrapped to the terminal's width and without control characters.

    A wrapped line keeps the paragraph's indentation, and `hanging_indent` adds to it. Lines break only at spaces,
    so a URL or a number stays whole. Pass a path that may contain spaces through `layout.keep_together`.
    """
    stream = file or sys.stdout
    for paragraph in lines:
        style = paragraph.style if isinstance(paragraph, Styled) else None
        for line in layout.wrap(str(paragraph), terminal_width(), hanging_indent):
            print(_paint(line, style, stream), file=stream)


def print_dicts(rows: Sequence[dict[str, str]], drop_order: Sequence[str]) -> list[str]:
    """Prints dicts from label to text as a table, without labels whose text is always empty. Returns those shown."""
    header = [label for label in rows[0] if any(row[label] for row in rows)]
    body = [[row[label] for label in header] for row in rows]
    return print_table([header, *body], drop_order)


def print_table(rows: Sequence[Sequence[object]], drop_order: Sequence[str] = ()) -> list[str]:
    """Prints rows in aligned columns that fit the terminal. The first row is the header, and None is an empty cell.

    `drop_order` lists the headers of the columns that may be left out, least useful first. If the table is still too
    wide, its text is wrapped. Nothing is ever cut: a table that cannot fit is printed as a list instead.
    Returns the headers of the columns that were printed.
    """
    texts = []
    for row in rows:
        texts.append(["" if cell is None else str(cell) for cell in row])
    columns = layout.fit_columns(texts, terminal_width(), drop_order)
    if not columns:
        _print_as_list(texts)
        return texts[0]

    styles: list[Style | None] = [Style.strong] * len(texts[0])
    _print_row(texts[0], styles, columns)
    for row, text_row in zip(rows[1:], texts[1:], strict=True):
        styles = [cell.style if isinstance(cell, Styled) else None for cell in row]
        _print_row(text_row, styles, columns)
    return [texts[0][column.position] for column in columns]


def _print_row(texts: Sequence[str], styles: Sequence[Style | None], columns: Sequence[layout.Column]) -> None:
    """Prints one row of a table, on as many lines as its longest cell needs."""
    cells = [layout.wrap(texts[column.position], column.width) for column in columns]
    for line_number in range(max(len(cell) for cell in cells)):
        parts = []
        for column, cell in zip(columns, cells, strict=True):
            text = cell[line_number] if line_number < len(cell) else ""
            padding = " " * (column.width - len(text))
            painted = _paint(text, styles[column.position], sys.stdout)
            parts.append(padding + painted if column.is_numeric else painted + padding)
        print(layout.COLUMN_GAP.join(parts).rstrip())


def _print_as_list(rows: Sequence[Sequence[str]]) -> None:
    """Prints each cell on its own line after its header, with an empty line after each row."""
    for row in rows[1:]:
        for header, text in zip(rows[0], row, strict=True):
            if text:
                print_lines(f"{header}: {text}" if header else text, hanging_indent=2)
        print_lines("")


def _paint(text: str, style: Style | None, stream: TextIO) -> str:
    """Adds the escape codes for a style, if the stream is a terminal that shows colour and NO_COLOR is not set."""
    shows_colour = stream.isatty() and os.environ.get("TERM") != "dumb" and not os.environ.get("NO_COLOR")
    if not text or style is None or not shows_colour:
        return text
    if style == Style.strong:
        return typer.style(text, bold=True)
    return typer.style(text, fg=style.value)


def print_json(content: object) -> None:
    sys.stdout.write(to_json(content))


def print_csv(records: Sequence[Record]) -> None:
    """Prints a header and a line for each record. With no records, it prints nothing."""
    if not records:
        return
    writer = csv.writer(sys.stdout, lineterminator="\n")
    writer.writerow(records[0].keys())
    for record in records:
        writer.writerow(_csv_cell(value) for value in record.values())


def _csv_cell(value: object) -> object:
    if isinstance(value, bool):
        return "true" if value else "false"
    if isinstance(value, str) and value.startswith(tuple(FORMULA_STARTS)):
        # The apostrophe stops a spreadsheet from running the text as a formula.
        return f"'{value}"
    return value
