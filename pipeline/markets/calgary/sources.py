"""Where to find CREB's monthly report on the City of Calgary."""

from datetime import date

from pipeline.markets.calgary import BOARD
from pipeline.markets.calgary.reader import MARK, read_report
from pipeline.sources.base import DownloadSpec, fixed_urls
from pipeline.sources.reports.finder import board_source, monthly_report

_STATISTICS_URL = "https://www.creb.com/Housing_Statistics/"
# Some earlier reports survive only in the Wayback Machine.
_OLDEST_MONTH_ON_SITE = date(2025, 1, 1)


def report(month: date, today: date) -> DownloadSpec:
    url = f"{_STATISTICS_URL}documents/{month:%m_%Y}_Calgary_Monthly_Stats_Package.pdf"
    return monthly_report(BOARD, month, today, [fixed_urls(url)], [url], is_known_gap=month < _OLDEST_MONTH_ON_SITE)


SOURCES = [
    board_source(
        BOARD,
        title="City of Calgary monthly statistics package",
        landing_page=_STATISTICS_URL,
        licence="Copyright of the board. Any use must name CREB® as the source",
        licence_url=None,
        read=read_report,
        pdf_mark=MARK,
        asset="creb_reports",
        about="Downloads the monthly PDF report of the Calgary Real Estate Board, and reads the benchmark prices, "
        "sales and listings of the city and its districts.",
        has_activity=True,
        report=report,
    )
]
