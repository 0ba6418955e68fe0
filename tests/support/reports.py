"""Draws the boards' monthly PDF reports, in many layouts. The prices are made up unless a test gives its own rows."""

import io
import random
from dataclasses import dataclass
from datetime import date
from itertools import groupby
from typing import NamedTuple

from reportlab.pdfgen.canvas import Canvas

from pipeline.model.periods import add_months, month_label, month_name
from pipeline.model.places import AREA_NAMES, FRASER_VALLEY, GREATER_VANCOUVER, LOWER_MAINLAND, expected_rows

GVR = GREATER_VANCOUVER
FVREB = FRASER_VALLEY

_PRICE_FACTOR_BY_TYPE = {"composite": 1, "detached": 1.6, "townhouse": 0.9, "apartment": 0.6}
# The lines of each label that is not just the property type's name.
_TYPE_LABELS = {
    GVR: {"composite": ["Residential / Composite"], "detached": ["Single Family Detached"]},
    FVREB: {"composite": ["Residential", "Combined"]},
}
_CHANGE_HEADINGS = ["1 Month", "3 Month", "6 Month", "1 Year", "3 Year", "5 Year", "10 Year"]

# Positions are in points from the bottom left corner of a square page.
_PAGE_SIZE = 792
_TYPE_X = 20
_AREA_X = 125
_FIRST_FIGURE_X = 310
_COLUMN_WIDTH = 55
_ROW_SPACING = 13


class Row(NamedTuple):
    """A row of a report's price table."""

    kind: str
    """The property type."""
    area: str
    price: int
    index: float
    changes: list[float]


class Text(NamedTuple):
    """A piece of text to draw on a page."""

    x: float
    y: float
    text: str
    is_right_aligned: bool = False
    slant: float = 0
    """In degrees."""


@dataclass(frozen=True)
class Drawing:
    """The layout of a report. No layout should change the prices that are read from it."""

    order: str = "row"
    """The order of the text inside the PDF file: "row", "column" or "shuffled"."""
    columns: int = 7
    """The number of percentage change columns."""
    labels: str = "first"
    """Where a property type is printed: beside its "first" or "middle" row, or above them as a "heading"."""
    rows_per_page: int = 48
    rotated: bool = False
    by_letter: bool = False
    """Each letter is drawn by itself."""
    has_table: bool = True
    names_month: bool = True
    """The table's title has the month."""
    dateline: str = ""
    """The first line of the news release, in place of the usual one with its date."""
    minus: str = "-"
    """What a faulty font makes of a minus sign. This and the next field are faults, which a reader must notice."""
    price_column: int = 0
    footer: str = "In January 2005, the indexes are set to 100."


class _TableLine(NamedTuple):
    type_label: str
    area: str
    figures: list[str]


def address(board, month):
    """Returns the usual URL of a board's report."""
    if board == FVREB:
        return f"https://www.fvreb.bc.ca/statistics/Package{month:%Y%m}.pdf"
    prefix = "GVR-Stats-Package" if month >= date(2024, 2, 1) else "REBGV-Stats-Pkg"
    return f"https://members.gvrealtors.ca/news/{prefix}-{month_name(month)}-{month.year}.pdf"


def price(area, kind, month):
    """Returns a made-up benchmark price, which differs by area and property type and rises by 0.3% a month."""
    months_since_2011 = (month.year - 2012) * 12 + month.month
    area_factor = 1 if area == LOWER_MAINLAND else 0.8 + sum(area.encode()) % 50 / 100
    return round(600_000 * 1.003**months_since_2011 * area_factor * _PRICE_FACTOR_BY_TYPE[kind] / 100) * 100


def table(board, month, price=price):
    """Returns the rows of a complete table. The second row is the board's headline price."""
    rows = []
    for area, kind in expected_rows(board):
        current = price(area, kind, month)
        previous = price(area, kind, add_months(month, -1))
        one_month_change = round(100 * (current / previous - 1), 1)
        changes = [one_month_change, -0.9, 1.8, -3.7, 11.4, 19.7, 43.3]
        rows.append(Row(kind, AREA_NAMES[area], current, index=round(150 + current / 20_000, 1), changes=changes))
    return rows


def report(board, month, drawing=Drawing(), rows=None, stated=None, headed=None, sentences=(), more_pages=()):
    """Returns the bytes of a report.

    `stated` overrides the headline price in the news release, as text. `headed` overrides the month over the table.
    `sentences` are added to the release, and `more_pages` after the table.
    """
    if rows is None:
        rows = table(board, month)
    pages = [_release_page(board, month, stated or f"{rows[1].price:,}", drawing)]
    pages[0] += [Text(40, 600 - 20 * number, sentence) for number, sentence in enumerate(sentences)]
    if board == FVREB:
        pages.append(_summary_page(rows))
    if drawing.has_table:
        lines = _table_lines(board, rows, drawing)
        for start in range(0, len(lines), drawing.rows_per_page):
            pages.append(_table_page(headed or month, lines[start : start + drawing.rows_per_page], drawing))
    return pdf([*pages, *more_pages], drawing)


def pdf(pages, drawing=Drawing()):
    """Returns the bytes of a PDF. Each page is a list of `Text`."""
    file = io.BytesIO()
    canvas = Canvas(file, pagesize=(_PAGE_SIZE, _PAGE_SIZE), invariant=True)
    for texts in pages:
        canvas.setFont("Helvetica", 7)
        if drawing.rotated:
            canvas.translate(_PAGE_SIZE, 0)
            canvas.rotate(90)
        for piece in _pieces_in_drawing_order(canvas, texts, drawing):
            if piece.slant:
                canvas.saveState()
                canvas.translate(piece.x, piece.y)
                canvas.rotate(piece.slant)
                canvas.drawString(0, 0, piece.text)
                canvas.restoreState()
            else:
                canvas.drawString(piece.x, piece.y, piece.text)
        # A frame gives a page with no text something to show, like a scanned page.
        canvas.rect(5, 5, _PAGE_SIZE - 10, _PAGE_SIZE - 10)
        canvas.showPage()
    canvas.save()
    return file.getvalue()


def _pieces_in_drawing_order(canvas, texts, drawing):
    """Returns the texts aligned left, and split and ordered as the drawing says."""
    pieces = []
    for x, y, text, is_right_aligned, slant in (Text(*fields) for fields in texts):
        left = x - canvas.stringWidth(text) if is_right_aligned else x
        if drawing.by_letter and not slant:
            for position, letter in enumerate(text):
                pieces.append(Text(left + canvas.stringWidth(text[:position]), y, letter))
        else:
            pieces.append(Text(left, y, text, slant=slant))
    if drawing.order == "column":
        pieces.sort(key=lambda piece: (piece.x // 60, -piece.y, piece.x))
    if drawing.order == "shuffled":
        random.Random(1).shuffle(pieces)
    return pieces


def _release_page(board, month, stated_price, drawing):
    released = add_months(month, 1)
    publisher = "Greater Vancouver REALTORS" if board == GVR else "Fraser Valley Real Estate Board"
    lines = [
        drawing.dateline or f"News release, {month_name(released)} 3, {released.year}",
        f"A test document in the layout of the {publisher}, for {month_name(month)}.",
        f"The composite benchmark price for all homes is ${stated_price}.",
        "The region is shared with the Fraser Valley Real Estate Board.",
    ]
    return [Text(40, 740 - 20 * number, line) for number, line in enumerate(lines)]


def _summary_page(rows):
    """FVREB's reports have rows of benchmark prices before the table too. The reader must ignore them."""
    figures = [f"${rows[1].price:,}", "$1,234,500", "-5.1%", f"${rows[3].price:,}", "0.4%"] * 3
    texts = [Text(20, 600, "Benchmark Price")]
    for column, figure in enumerate(figures):
        texts.append(Text(140 + 44 * column, 600, figure, is_right_aligned=True))
    return texts


def _table_lines(board, rows, drawing):
    """Returns the text of each line of the table, as the board prints it. FVREB prints in capitals."""
    in_boards_case = str if board == GVR else str.upper
    lines = []
    for kind, rows_of_type in groupby(rows, key=lambda row: row.kind):
        block = list(rows_of_type)
        label_lines = _TYPE_LABELS[board].get(kind, [kind.title()])
        if drawing.labels == "heading":
            lines.append(_TableLine(in_boards_case(" ".join(label_lines)), area="", figures=[]))
            label_by_row = {}
        else:
            first_labelled_row = {"first": 0, "middle": len(block) // 2}[drawing.labels]
            label_by_row = dict(enumerate(label_lines, first_labelled_row))
        for number, row in enumerate(block):
            label = label_by_row.get(number, "")
            area = "Fraser Valley Board" if row.area == "Fraser Valley" else row.area
            lines.append(_TableLine(in_boards_case(label), in_boards_case(area), _figures(board, row, drawing)))
    return lines


def _figures(board, row, drawing):
    """Returns the text of a row's cells. Only GVR prints "$" and "%". A change that is text is printed as it is."""
    if not row.price:
        return ["N/A"]
    dollar = "$" if board == GVR else ""
    percent = "%" if board == GVR else ""
    figures = [f"{dollar}{row.price:,}", f"{row.index:.1f}"]
    for change in row.changes[: drawing.columns]:
        figures.append(change if isinstance(change, str) else f"{change:.1f}{percent}".replace("-", drawing.minus))
    figures.insert(drawing.price_column, figures.pop(0))
    return figures


def _table_page(month, lines, drawing):
    title = f"Home Price Index, {month_label(month) if drawing.names_month else 'by area'}"
    texts = [Text(300, 760, title), Text(_TYPE_X, 715, "Property Type"), Text(_AREA_X, 715, "Area")]

    headings = [("Benchmark", "Price"), ("Price", "Index")]
    headings += [(period, "Change") for period in _CHANGE_HEADINGS[: drawing.columns]]
    for column, (upper_line, lower_line) in enumerate(headings):
        texts += [_in_column(column, 724, upper_line), _in_column(column, 715, lower_line)]

    for number, line in enumerate(lines):
        y = 700 - _ROW_SPACING * number
        texts += [Text(_TYPE_X, y, line.type_label), Text(_AREA_X, y, line.area)]
        texts += [_in_column(column, y, figure) for column, figure in enumerate(line.figures)]
    return [*texts, Text(20, 20, drawing.footer)]


def _in_column(column, y, text):
    return Text(_FIRST_FIGURE_X + _COLUMN_WIDTH * column, y, text, is_right_aligned=True)
