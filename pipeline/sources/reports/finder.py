"""What all boards share in declaring their source: when to look for a month's report, and which links to try."""

import re
from collections.abc import Iterable, Sequence
from datetime import date
from typing import Any
from urllib.parse import unquote, urlsplit

from pipeline.catalog import default_catalog
from pipeline.documents.dates import month_number
from pipeline.fetching.links import Link
from pipeline.model.markets import Board
from pipeline.model.periods import add_months, month_label, trailing_months
from pipeline.sources.base import DownloadSpec, Request, Source, UrlFinder
from pipeline.sources.reports import wayback
from pipeline.storage.attempts import State

_MAX_LINKS_TRIED = 4
_REPORT_WORD = re.compile(r"(?i)stat|package|pkg|report")
# A word and then a year, as in "Stats-Pkg-April-2026" or "PackageApr2026". The word may be a month's name.
_WORD_AND_YEAR = re.compile(r"([A-Z]?[a-z]+|[A-Z]+)[\W_]*(20\d\d)(?!\d)")
# A year and then a month's number, as in "Package202604" or "2026-04".
_YEAR_AND_MONTH_NUMBER = re.compile(r"(?<!\d)(20\d\d)[-_]?(0[1-9]|1[0-2])(?!\d)")


def board_source(board: Board, **fields: Any) -> Source:
    """Returns the source of a board's monthly reports. `fields` are those of `Source` that its market's file lacks."""
    assert board.source
    return Source(
        key=board.source,
        org=board.organization,
        provides=f"{board.name} prices",
        view="benchmarks",
        hosts=wayback.WAYBACK_HOSTS,
        due=board.newest_due_month,
        **fields,
    )


def monthly_report(
    board: Board,
    month: date,
    today: date,
    url_finders: Sequence[UrlFinder],
    wayback_leads: Sequence[str],
    *,
    is_known_gap: bool = False,
) -> DownloadSpec:
    """Returns the download of a board's report for a month.

    `wayback_leads` are captures in the Wayback Machine, and URLs that it may have captured. The captures are tried
    first, and then its index is searched for each of the URLs.
    `is_known_gap` says that nobody knows where the report is, so that not finding it is not a failure.
    """
    assert board.source
    this_month = today.replace(day=1)
    last_month = add_months(today, -1)
    if_absent: State = "failed"
    if is_known_gap or month < board.first_report:
        if_absent = "never_published"
    elif month >= last_month:
        if_absent = "not_yet_published"

    may_be_published = board.first_report <= month < this_month
    may_be_in_wayback = board.first_report <= month < last_month
    if not may_be_in_wayback:
        wayback_leads = ()
    original_urls = dict.fromkeys(wayback.original_url(url) for url in wayback_leads)
    # A board sometimes corrects a recent report, so the reports of the last few months are downloaded again.
    is_recent = month in trailing_months(today)
    return DownloadSpec(
        source=board.source,
        subject=f"{month:%Y-%m}",
        label=f"{board.name} report for {month_label(month)}",
        url_finders=url_finders if may_be_published else (),
        immutable=not is_recent,
        reuses_url=True,
        if_absent=if_absent,
        wayback_urls=[url for url in wayback_leads if wayback.is_capture(url)],
        wayback_finders=[wayback.captures_of(url) for url in original_urls],
        is_due=if_absent != "never_published" and month <= board.newest_due_month(today),
    )


def urls_linked_from(page_url: str, month: date, *, page_is_for_month: bool = False) -> UrlFinder:
    """Returns a URL finder that looks for the month's report among the links on a page."""
    return lambda client: select_report_links(client.links(page_url), month, page_is_for_month=page_is_for_month)


def select_report_links(links: Iterable[Link], month: date, *, page_is_for_month: bool = False) -> list[Request]:
    """Returns requests for the few links that are likeliest to be the month's report, best first.

    A link must lead to a PDF and name the month. On the month's own page, it is enough that it names no other month
    and has a word such as "stats" or "report".
    """
    candidates = []
    for link in links:
        file_name = unquote(urlsplit(link.url).path).rsplit("/", 1)[-1]
        if not file_name.lower().endswith(".pdf"):
            continue
        months = _months_in(file_name) or _months_in(link.text)
        has_report_word = bool(_REPORT_WORD.search(f"{file_name} {link.text}"))
        if month in months:
            rank = 1 if has_report_word else 2
        elif page_is_for_month and not months and has_report_word:
            rank = 3
        else:
            continue
        candidates.append((rank, link.url))
    distinct_urls = list(dict.fromkeys(url for _, url in sorted(candidates)))
    return [Request(url) for url in distinct_urls[:_MAX_LINKS_TRIED]]


def _months_in(text: str) -> set[date]:
    """Returns the months that the text gives by name or, if there are none, those that it gives by number."""
    months = set()
    for word, year in _WORD_AND_YEAR.findall(text):
        number = month_number(word)
        if number:
            months.add(date(int(year), number, 1))
    if months:
        return months
    return {date(int(year), int(number), 1) for year, number in _YEAR_AND_MONTH_NUMBER.findall(text)}


# Names from earlier releases, kept for the sources that users wrote.
def report_download_spec(board: str, *arguments: Any, **options: Any) -> DownloadSpec:
    return monthly_report(default_catalog().markets.boards[board], *arguments, **options)


WAYBACK = wayback.WAYBACK_HOSTS
latest_copy = wayback.newest_capture_url
wanted_report = report_download_spec
linked_from = urls_linked_from
report_links = select_report_links
