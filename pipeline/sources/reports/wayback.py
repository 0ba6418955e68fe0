"""Finds copies of a report in the Wayback Machine, which calls each dated copy a capture."""

import json
import re
from collections.abc import Iterator
from urllib.parse import quote

from pipeline.fetching.client import Client
from pipeline.fetching.errors import FetchError
from pipeline.fetching.host_policy import HostPolicy
from pipeline.sources.base import Request, UrlFinder

WAYBACK_HOSTS = {
    "web.archive.org": HostPolicy(
        limits_connections=True,
        timeout_seconds=60,
        retries=6,
        connections=1,
        interval_seconds=0.2,
        rate_limit_wait_seconds=60,
    )
}

_MAX_CAPTURES_TRIED = 3
# The start of a capture's URL. The digits are its timestamp, and `id_` asks for the file as it was first served.
_CAPTURE_PREFIX = re.compile(r"^https://web\.archive\.org/web/\d+id_/")


def original_url(url: str) -> str:
    """Returns the URL that a capture was made from. Any other URL is returned as it is."""
    return _CAPTURE_PREFIX.sub("", url)


def is_capture(url: str) -> bool:
    return bool(_CAPTURE_PREFIX.match(url))


def newest_capture_url(url: str) -> str:
    """Returns a URL that redirects to the newest capture, which may be of an error page. Prefer `captures_of`."""
    return f"https://web.archive.org/web/29991231id_/{url}"


def captures_of(url: str) -> UrlFinder:
    """Returns a finder for the newest few captures of a URL that hold a PDF.

    It asks the service's index (the CDX API), because the newest capture of all may be of an error page.
    """
    index_url = (
        f"https://web.archive.org/cdx/search/cdx?url={quote(url, safe=':/')}"
        "&filter=statuscode:200&filter=mimetype:application/pdf&output=json"
    )

    def find(client: Client) -> Iterator[Request]:
        reply = client.read(index_url)
        try:
            capture_urls = _capture_urls_in(reply)
        except (ValueError, LookupError, TypeError):
            raise FetchError(f"{index_url} did not answer with a list of captures. Run again later.") from None
        newest_first = sorted(capture_urls, reverse=True)
        return map(Request, newest_first[:_MAX_CAPTURES_TRIED])

    return find


def _capture_urls_in(index_reply: bytes) -> list[str]:
    """Returns the URL of each capture in a reply of the index. That is a JSON list of rows, under a row of names."""
    rows = json.loads(index_reply.strip() or b"[]")
    urls = []
    for row in rows[1:]:
        capture = dict(zip(rows[0], row, strict=True))
        urls.append(f"https://web.archive.org/web/{int(capture['timestamp'])}id_/{capture['original']}")
    return urls
