"""Turns TRREB's Market Watch, or its separate price tables, into facts. Pages are found by their headings."""

import re
from datetime import date

from pipeline.documents.document import Document
from pipeline.documents.pdf import Page, first_match, open_pdf
from pipeline.markets.toronto import BOARD
from pipeline.markets.toronto.price_table import PricePage, read_price_page
from pipeline.markets.toronto.sales_page import add_activity
from pipeline.model.errors import InvalidDocumentError
from pipeline.model.facts import Price
from pipeline.model.periods import month_label
from pipeline.sources.base import ParsedDocument

MARK = re.compile(r"(?i:TorontoRe(gional|al)(Real)?EstateBoard)|TR?REB")
_FALLBACK = (
    "Import the board's separate price tables for that month (TRREB_MLS_HPI_Public_Tables_MMYY.pdf), "
    "or type the prices into a table and `vsi import` that."
)
_AREAS_IN_A_WARNING = 5


def read_report(document: Document) -> ParsedDocument | None:
    if document.kind != "pdf":
        return None
    with open_pdf(document.pdf_data) as pages:
        if not first_match(pages, [MARK]):
            return None
        try:
            table = _find_table(pages)
            month = _month_of(table) if table else None
            prices = _distinct_prices(table, month) if month else []
        except InvalidDocumentError as error:
            raise InvalidDocumentError(f"{error}, so the table cannot be read with certainty. {_FALLBACK}") from None
        if month is None:
            _reject_report_without_prices(pages)
            return None

        earlier_pages = pages[: table[0].number - 1]
        is_market_watch = len(earlier_pages) > 1
        title = f"{'Market Watch' if is_market_watch else 'MLS® Home Price Index tables'}, {month_label(month)}"
        report = ParsedDocument("trreb", title, prices, _warnings(prices), month=month)
        add_activity(report, earlier_pages)
        return report


def _find_table(pages: list[Page]) -> list[PricePage]:
    """The table is near the end, so the pages are tried from the last one back, until one comes before the table."""
    table: list[PricePage] = []
    for page in reversed(pages):
        if price_page := read_price_page(page):
            table.insert(0, price_page)
            if price_page.has_regions and any(other.has_districts for other in table):
                break
        elif table:
            break
    return table


def _reject_report_without_prices(pages: list[Page]) -> None:
    """Another publisher's document may mention the board, so this looks for the words of the board's own reports."""
    text = "".join(character for page in pages for character in page.drawn_text.lower() if character.isalpha())
    if re.search("dollarvolume|marketwatch|all(tr?reb)areas|torontore(gional|al)(real)?estateboard", text):
        raise InvalidDocumentError(
            "this TRREB report has no benchmark prices in a known layout. The early reports have none at all. "
            f"For one from {BOARD.first_report.year} on: {_FALLBACK}"
        )


def _month_of(table: list[PricePage]) -> date:
    months = set().union(*(page.months for page in table))
    if len(months) != 1:
        raise InvalidDocumentError(f"page {table[0].number}: the headings do not name one month")
    return months.pop()


def _distinct_prices(table: list[PricePage], month: date) -> list[Price]:
    """The board's row and the City's are on both pages."""
    prices: dict[tuple[str, str], Price] = {}
    for page in table:
        for price in page.prices(month):
            first = prices.setdefault((price.area, price.property_type), price)
            if first.benchmark_price != price.benchmark_price:
                raise InvalidDocumentError(f"{price.place}: {price.area_name} has two {price.property_type} prices")
    if (BOARD.key, "composite") not in prices:
        raise InvalidDocumentError(f"page {table[0].number}: the board's own row is missing")
    return list(prices.values())


def _warnings(prices: list[Price]) -> list[str]:
    names = {price.area: price.area_name for price in prices}
    warnings = [
        f"'{name}' is not a known area; it is kept." for area, name in names.items() if area not in BOARD.area_names
    ]
    if missing := [name for area, name in BOARD.area_names.items() if area not in names]:
        others = len(missing) - _AREAS_IN_A_WARNING
        listed = ", ".join(missing[:_AREAS_IN_A_WARNING]) + (f" and {others} more" if others > 0 else "")
        warnings.append(f"The table has no price for {listed}.")
    return warnings
