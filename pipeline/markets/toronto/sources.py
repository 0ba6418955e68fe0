"""Where to find TRREB's monthly report, Market Watch, and the price tables that it also publishes alone."""

from datetime import date

from pipeline.markets.toronto import BOARD
from pipeline.markets.toronto.reader import MARK, read_report
from pipeline.sources.base import DownloadSpec, fixed_urls
from pipeline.sources.reports.finder import board_source, monthly_report, urls_linked_from

_FILES_URL = "https://trreb.ca/wp-content/files/market-stats"
_LISTING_PAGE = "https://trreb.ca/market-data/market-watch/"


def report(month: date, today: date) -> DownloadSpec:
    """Returns the download of one month's report. The price tables come last, because they have no sales."""
    market_watch = f"{_FILES_URL}/market-watch/mw{month:%y%m}.pdf"
    price_tables = f"{_FILES_URL}/home-price-index/TRREB_MLS_HPI_Public_Tables_{month:%m%y}.pdf"
    url_finders = [fixed_urls(market_watch), urls_linked_from(_LISTING_PAGE, month), fixed_urls(price_tables)]
    return monthly_report(BOARD, month, today, url_finders, wayback_leads=[market_watch])


SOURCES = [
    board_source(
        BOARD,
        title="Market Watch",
        landing_page=_LISTING_PAGE,
        licence="Copyright of the board, with no licence. Check its terms before you publish its areas' figures",
        licence_url=None,
        read=read_report,
        pdf_mark=MARK,
        asset="trreb_reports",
        about="Downloads the monthly PDF report of the Toronto Regional Real Estate Board, and reads its benchmark "
        "prices and its board-wide sales and listings.",
        has_activity=True,
        report=report,
    )
]
