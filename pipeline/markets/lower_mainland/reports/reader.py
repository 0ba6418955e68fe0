"""Turns either real estate board's monthly PDF report into benchmark prices, and GVR's into sales and listings too.

The board and the month are taken from the report's content, never from its file name or URL.
"""

import re
from datetime import date
from typing import Any

from pipeline.documents.document import Document
from pipeline.documents.pdf import Page, open_pdf, text_of
from pipeline.markets.lower_mainland import BOTH_BOARDS, GREATER_VANCOUVER, MARKET
from pipeline.markets.lower_mainland.reports import activity, blocks, news_release
from pipeline.markets.lower_mainland.reports.errors import partial_table_error
from pipeline.markets.lower_mainland.reports.minus_signs import reject_lost_minus_signs
from pipeline.markets.lower_mainland.reports.report_month import find_report_month
from pipeline.markets.lower_mainland.reports.rows import TableRow
from pipeline.markets.lower_mainland.reports.table import TablePage, read_table_page
from pipeline.model.errors import InvalidDocumentError
from pipeline.model.facts import CHANGE_PERIODS, Price
from pipeline.model.markets import Board
from pipeline.model.periods import month_label
from pipeline.sources.base import ParsedDocument

# The news release takes up at most this many pages at the start of a report.
_MAX_RELEASE_PAGES = 2
# Older tables have six change columns, from one month to five years. Newer ones add ten years.
_USUAL_CHANGE_COLUMN_COUNTS = (6, 7)

_FIRST_ROW_LABEL = re.compile(r"(?i)lower\s*mainland")
_FIGURE = re.compile(r"\d[\d,]*[.,]\d+")
_EITHER_REGION = re.compile(r"(?i)Greater Vancouver|Fraser Valley")
_VANCOUVER_BOARD_NAME = re.compile(r"Greater Vancouver REALTORS|Real Estate Board of Greater Vancouver|\bGVR\b|REBGV")


def read_report(document: Document) -> ParsedDocument | None:
    """Returns the facts in a report, or None if the document is not a report of either board."""
    if document.kind != "pdf":
        return None
    with open_pdf(document.pdf_data) as pages:
        # Working out the positions of a page's words is slow, so the first pass skips the unlikely pages.
        table = _find_table(pages, skip_unlikely_pages=True) or _find_table(pages, skip_unlikely_pages=False)
        parsed = _read_table(pages, table) if table else _read_release_only(pages)
        if parsed and parsed.source == GREATER_VANCOUVER.source:
            first_page_after_prices = table[-1].number if table else 0
            activity.add_to(parsed, pages[:_MAX_RELEASE_PAGES], pages[first_page_after_prices:])
        return parsed


def _find_table(pages: list[Page], *, skip_unlikely_pages: bool) -> list[TablePage]:
    """Returns the pages of the price table. The list is empty if there is none.

    With `skip_unlikely_pages`, the table must start on a page whose raw text has the label of the table's first row.
    """
    table: list[TablePage] = []
    for page in pages:
        if skip_unlikely_pages and not table and not _FIRST_ROW_LABEL.search(page.drawn_text):
            continue
        table_page = read_table_page(page)
        if table_page:
            table.append(table_page)
            if blocks.is_table_finished(table):
                break
    return table


def _read_table(pages: list[Page], table: list[TablePage]) -> ParsedDocument:
    """Checks the table, and returns a price for each of its rows."""
    warnings: list[str] = []
    pages_before_table = pages[: table[0].number - 1]
    release_pages = pages_before_table[:_MAX_RELEASE_PAGES]
    month = find_report_month(release_pages[0] if release_pages else None, table, warnings)
    _reject_old_index(month)

    blocks_by_type = blocks.group_by_property_type(table)
    board = blocks.find_board(blocks_by_type)
    rows_without_price = blocks.find_omitted_rows(blocks_by_type, board, table)
    blocks.reject_swapped_labels(blocks_by_type)
    change_periods = _change_periods(table)
    # The release states the headline price too. It is stored so that a data check can compare the two.
    release_text = " ".join(page.drawn_text for page in release_pages)
    release_price = news_release.composite_price(release_text)
    reject_lost_minus_signs(pages, table, release_text)

    prices = []
    for property_type, block in blocks_by_type.items():
        for row in block:
            if BOTH_BOARDS.board_of_area(row.area) not in (board, None):
                raise partial_table_error(row.page, f"'{row.label}' belongs to the other board")
            if row.price is None:
                rows_without_price.append(f"{row.area} {property_type}")
                continue
            is_headline_price = row.area == board and property_type == "composite"
            prices.append(
                Price(
                    board=board,
                    month=month,
                    area=row.area,
                    area_name=_area_name(row),
                    property_type=property_type,
                    benchmark_price=row.price,
                    price_index=row.index,
                    price_source="report",
                    release_price=release_price if is_headline_price else None,
                    place=f"page {row.page}",
                    **_change_fields(row, change_periods),
                )
            )

    unknown_area_names = {price.area_name for price in prices if price.area not in BOTH_BOARDS.area_names}
    warnings += [f"'{name}' is not a known area; it is kept." for name in sorted(unknown_area_names)]
    if rows_without_price:
        warnings.append(f"The table has no price for {', '.join(rows_without_price)}.")
    return _report(MARKET.boards[board], month, prices, warnings)


def _area_name(row: TableRow) -> str:
    """Returns a known area's usual name. An unknown area keeps its printed name, but not in all capitals."""
    if row.area in BOTH_BOARDS.area_names:
        return BOTH_BOARDS.area_names[row.area]
    return row.label.title() if row.label.isupper() else row.label


def _change_fields(row: TableRow, periods: tuple[str, ...]) -> dict[str, Any]:
    """Returns the row's percentage changes as fields of `Price`, such as `change_1m_pct`."""
    return {f"change_{period}_pct": change for period, change in zip(periods, row.changes, strict=True)}


def _change_periods(table: list[TablePage]) -> tuple[str, ...]:
    """Returns each change column's period, from the column headings or else from the number of columns."""
    priced_rows = []
    for page in table:
        priced_rows += [row for row in page.rows if row.price is not None]
    column_count = max(row.change_count for row in priced_rows)
    for row in priced_rows:
        if row.change_count < column_count:
            raise partial_table_error(row.page, f"the row '{row.label}' has fewer figures than the others")

    periods_of_pages = [page.change_periods() for page in table]
    distinct_periods = {periods for periods in periods_of_pages if periods}
    if len(distinct_periods) == 1:
        return distinct_periods.pop()
    if not distinct_periods and column_count in _USUAL_CHANGE_COLUMN_COUNTS:
        return CHANGE_PERIODS[:column_count]
    raise partial_table_error(table[0].number, f"the periods of the {column_count} change columns are not clear")


def _reject_old_index(month: date) -> None:
    if month < GREATER_VANCOUVER.first_report:
        raise InvalidDocumentError(
            f"this report is for {month_label(month)}. Reports before 2012 use a different index (MLSLink), "
            "which cannot be combined with the current one. Import CREA's workbook for those years."
        )


def _read_release_only(pages: list[Page]) -> ParsedDocument | None:
    """Returns the one price that is stated in the news release of a report with no table, or None for any other PDF.

    Greater Vancouver's board has reissued reports without their table.
    """
    release_pages = pages[:_MAX_RELEASE_PAGES]
    text = " ".join(page.text for page in release_pages)
    month = news_release.month_reported(text)
    if month and _EITHER_REGION.search(text):
        _reject_old_index(month)
    elif any("mlslink" in page.text.lower() for page in pages):
        raise InvalidDocumentError(
            "this report uses the MLSLink index from before 2012. Import CREA's workbook for those years."
        )

    if month and _EITHER_REGION.search(text):
        _reject_unread_table(pages)
    if month and _is_from_vancouver_board(text) and news_release.count_month_mentions(text, month):
        for page in release_pages:
            stated_price = news_release.composite_price(page.text)
            if stated_price:
                return _release_price_document(month, stated_price, page.number)
    return None


def _reject_unread_table(pages: list[Page]) -> None:
    """Rejects a report that has a price table in a layout that we do not know. It must not pass for one with none."""
    for page in pages:
        lines = [text_of(line) for line in page.lines]
        first_rows = [line for line in lines if _FIRST_ROW_LABEL.search(line) and len(_FIGURE.findall(line)) >= 3]
        if first_rows:
            raise partial_table_error(page.number, "the columns of the price table are not in the usual order")


def _is_from_vancouver_board(release_text: str) -> bool:
    """Each board's release may mention the other board, but it names its own board first."""
    text_before_other_board = release_text.partition("Fraser Valley Real Estate Board")[0]
    return bool(_VANCOUVER_BOARD_NAME.search(text_before_other_board))


def _release_price_document(month: date, stated_price: float, page_number: int) -> ParsedDocument:
    price = Price(
        board=GREATER_VANCOUVER.key,
        month=month,
        area=GREATER_VANCOUVER.key,
        area_name=GREATER_VANCOUVER.name,
        property_type="composite",
        benchmark_price=stated_price,
        price_source="release_sentence",
        place=f"page {page_number}",
    )
    warning = "The report has no table. Only the composite price in its release is stored."
    return _report(GREATER_VANCOUVER, month, [price], [warning], is_partial=True)


def _report(
    board: Board, month: date, prices: list[Price], warnings: list[str], *, is_partial: bool = False
) -> ParsedDocument:
    assert board.source
    title = f"{board.name} monthly statistics package, {month_label(month)}"
    return ParsedDocument(board.source, title, prices, warnings, month=month, is_partial=is_partial)
