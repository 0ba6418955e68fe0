"""Where to find the monthly PDF reports of the Fraser Valley Real Estate Board (FVREB)."""

from datetime import date

from pipeline.markets.lower_mainland import FRASER_VALLEY
from pipeline.markets.lower_mainland.reports.reader import read_report
from pipeline.sources import reports
from pipeline.sources.base import DownloadSpec, fixed_urls
from pipeline.sources.reports.finder import board_source, monthly_report, urls_linked_from

_STATISTICS_URL = "https://www.fvreb.bc.ca/statistics"
_LISTING_PAGE = f"{_STATISTICS_URL}/monthly-market-report/"
_OLDER_LISTING_PAGE = f"{_STATISTICS_URL}/Package/MonthlyMarketReports.html"


def report(month: date, today: date) -> DownloadSpec:
    """Returns the download of one month's report. It tries the usual URLs, and then the board's lists of reports."""
    usual_urls = [f"{_STATISTICS_URL}/Package{month:%Y%m}.pdf", f"{_STATISTICS_URL}/Package%20{month:%Y%m}.pdf"]
    url_finders = [
        fixed_urls(*usual_urls),
        urls_linked_from(_LISTING_PAGE, month),
        urls_linked_from(_OLDER_LISTING_PAGE, month),
    ]
    return monthly_report(FRASER_VALLEY, month, today, url_finders, wayback_leads=usual_urls)


SOURCE = board_source(
    FRASER_VALLEY,
    title="MLS® Home Price Index, monthly statistics package",
    landing_page=_LISTING_PAGE,
    licence=reports.LICENCE,
    licence_url=None,
    read=read_report,
    asset="fvreb_reports",
    about="Downloads the monthly PDF report of the Fraser Valley Real Estate Board, and reads its benchmark prices: "
    "the price of a typical home for each area and property type.",
    version=2,
    report=report,
)
