"""Where to find the monthly PDF reports of Greater Vancouver REALTORS® (GVR)."""

import json
from collections.abc import Iterator
from contextlib import suppress
from datetime import date
from functools import cache
from pathlib import Path
from urllib.parse import urlsplit

from pipeline.fetching.client import Client
from pipeline.fetching.errors import NotFoundError
from pipeline.markets.lower_mainland import GREATER_VANCOUVER
from pipeline.markets.lower_mainland.reports.reader import read_report
from pipeline.model.periods import month_name, trailing_months
from pipeline.sources import reports
from pipeline.sources.base import DownloadSpec, Request, UrlFinder, fixed_urls
from pipeline.sources.reports.finder import board_source, monthly_report, select_report_links, urls_linked_from

_LISTING_PAGE = "https://www.gvrealtors.ca/market-watch/monthly-market-report.html"
_NEWS_PAGE = "https://www.gvrealtors.ca/news"
_FILES_URL = "https://members.gvrealtors.ca/news"
_MAX_NEWS_RELEASES_OPENED = 8

# The board's site no longer has the reports before this month. The Wayback Machine has some of them.
_OLDEST_MONTH_ON_SITE = date(2018, 12, 1)
# The board was called the Real Estate Board of Greater Vancouver (REBGV), and renamed its files in this month.
_FIRST_MONTH_AS_GVR = date(2024, 2, 1)
_MONTHS_WITH_NO_KNOWN_URL = (date(2026, 7, 1),)


def report(month: date, today: date) -> DownloadSpec:
    """Returns the download of one month's report."""
    likely_urls = _likely_urls(month)
    known_urls = _known_urls().get(f"{month:%Y-%m}", [])
    if month < _OLDEST_MONTH_ON_SITE:
        url_finders = [] if known_urls else [fixed_urls(likely_urls[0])]
        wayback_leads = known_urls
        is_known_gap = not known_urls
    else:
        url_finders = [fixed_urls(*likely_urls), *_finders_that_read_pages(month, today)]
        wayback_leads = known_urls or likely_urls
        is_known_gap = month in _MONTHS_WITH_NO_KNOWN_URL
    return monthly_report(GREATER_VANCOUVER, month, today, url_finders, wayback_leads, is_known_gap=is_known_gap)


def _likely_urls(month: date) -> list[str]:
    """Returns the URLs that the report may have, likeliest first. The board does not name its files consistently."""
    usual_prefix = "GVR-Stats-Package"
    other_prefix = "REBGV-Stats-Pkg"
    if month < _FIRST_MONTH_AS_GVR:
        usual_prefix, other_prefix = other_prefix, usual_prefix

    full_name = month_name(month)
    spellings = [full_name]
    if full_name == "September":
        spellings.append("Sept")
    if full_name != "May":
        spellings.append(full_name[:3])

    urls = []
    for prefix, suffix in ((usual_prefix, ""), (usual_prefix, "-1"), (other_prefix, "")):
        for spelling in spellings:
            urls.append(f"{_FILES_URL}/{prefix}-{spelling}-{month.year}{suffix}.pdf")
    return urls


def _finders_that_read_pages(month: date, today: date) -> list[UrlFinder]:
    """Returns finders that look for a link on the month's own page, on the list of reports and in the news."""
    month_page = f"market-watch/monthly-market-report/{month_name(month).lower()}-{month.year}.html"
    finders = [
        urls_linked_from(f"https://www.gvrealtors.ca/{month_page}", month, page_is_for_month=True),
        urls_linked_from(f"https://legacy.gvrealtors.ca/{month_page}", month, page_is_for_month=True),
        urls_linked_from(_LISTING_PAGE, month),
    ]
    is_recent = month in trailing_months(today)
    if is_recent:
        finders.append(_urls_in_news_releases(month))
    return finders


def _urls_in_news_releases(month: date) -> UrlFinder:
    """Returns a finder that searches the news page, and then the newest few releases that it links to.

    A release's URL is made from its headline, so the URL does not tell which release has the month's report.
    """

    def find(client: Client) -> Iterator[Request]:
        links = client.links(_NEWS_PAGE)
        yield from select_report_links(links, month)
        distinct_urls = dict.fromkeys(link.url for link in links)
        release_urls = [url for url in distinct_urls if _is_news_release(url)]
        for url in release_urls[:_MAX_NEWS_RELEASES_OPENED]:
            with suppress(NotFoundError):
                yield from select_report_links(client.links(url), month)

    return find


def _is_news_release(url: str) -> bool:
    path = urlsplit(url).path
    return path.startswith("/news/") and not path.endswith(".pdf")


@cache
def _known_urls() -> dict[str, list[str]]:
    """Returns each report's known URLs, at the board and in the Wayback Machine, by month ("2016-04")."""
    urls: dict[str, list[str]] = json.loads(Path(__file__).with_name("gvr_known_urls.json").read_text())
    return urls


SOURCE = board_source(
    GREATER_VANCOUVER,
    title="MLS® Home Price Index, monthly statistics package",
    landing_page=_LISTING_PAGE,
    licence=reports.LICENCE,
    licence_url=None,
    read=read_report,
    asset="gvr_reports",
    about="Downloads the monthly PDF report of Greater Vancouver REALTORS®, and reads its benchmark prices: "
    "the price of a typical home for each area and property type. It also reads the sales and listings.",
    version=3,
    has_activity=True,
    report=report,
    withdrawn=(date(2025, 1, 1), date(2025, 2, 1)),
)
