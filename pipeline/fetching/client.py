"""The HTTP client that all downloads go through. It applies timeouts, retries, size limits and redirect checks."""

import random
import tempfile
import threading
import time
from collections import defaultdict, deque
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from http import HTTPStatus
from pathlib import Path
from typing import IO, Any, NamedTuple, TypeVar
from urllib.parse import urljoin, urlsplit

import requests
import urllib3

from pipeline.fetching.errors import (
    DownloadCancelled,
    FetchError,
    ServerError,
    TransientError,
    UnreachableHostError,
    UnresponsiveHostError,
)
from pipeline.fetching.failures import error_for_exception, error_for_response
from pipeline.fetching.host_policy import HostPolicy
from pipeline.fetching.links import Link, extract_links
from pipeline.fetching.public_urls import is_public
from pipeline.fetching.session import Session
from pipeline.fetching.throttle import HostThrottle
from pipeline.model import limits

FIRST_BACKOFF_SECONDS = 1.0
_MAX_BACKOFF_SECONDS = 30
_MAX_BACKOFF_JITTER = 1.25
_MAX_RETRIES_WHEN_UNREACHABLE = 1
_Listing = TypeVar("_Listing")
_CHUNK_BYTES = 1024 * 1024
# This much of a body is searched for signs of an error page, and is kept if the response is an error.
_BODY_START_BYTES = 16_384
# A connection can be reused only if its last body was read to the end, and the Wayback Machine refuses a client that
# opens many connections. So the body of a redirect or an error is read too, up to this size.
_UNWANTED_BODY_BYTES = limits.MB
_FAILED_REPLIES_KEPT = 100


@dataclass(frozen=True)
class NetworkConfig:
    """What a `Client` needs to know from the settings and from the sources."""

    user_agent: str
    mirror_url: str | None
    """If set, a request for `https://HOST/PATH` is sent to `MIRROR_URL/HOST/PATH` instead."""
    policy_for: Callable[[str], HostPolicy]
    """Returns the policy for a host name."""
    publishers: Collection[str]
    """The publishers' domains. They skip the DNS check, because a company's DNS may give them private addresses."""


class Download(NamedTuple):
    """The result of a successful request."""

    path: Path | None
    """A temporary file with the body. None if the request was conditional and the document has not changed."""
    url: str
    """The URL that answered, after any redirects."""
    etag: str | None
    last_modified: str | None


class FailedReply(NamedTuple):
    """An error response, kept so that `vsi doctor --save` can include it."""

    url: str
    status: int
    headers: Mapping[str, str]
    start: bytes
    """The beginning of the body."""


class _Request(NamedTuple):
    """What the caller asked for. It stays the same through redirects and retries."""

    original_url: str
    payload: Any
    headers: Mapping[str, str]
    max_bytes: int

    @property
    def is_conditional(self) -> bool:
        return any(name.startswith("If-") for name in self.headers)


class Client:
    """Downloads documents into temporary files in the `scratch` directory. Many threads may share one client.

    A request that fails raises a `FetchError`.
    """

    def __init__(self, network: NetworkConfig, scratch: Path) -> None:
        self._network = network
        self._scratch = scratch
        self._mirror_url = (network.mirror_url or "").rstrip("/")
        self._session = Session(network.user_agent)
        self._cancelled = threading.Event()
        self._throttles: dict[str, HostThrottle] = {}
        self._throttles_lock = threading.Lock()
        self._listings: dict[tuple[str, str | None], Any] = {}
        self._page_locks: dict[str, threading.Lock] = defaultdict(threading.Lock)
        self.failed_replies: deque[FailedReply] = deque(maxlen=_FAILED_REPLIES_KEPT)

    def close(self) -> None:
        """Cancels the downloads that are in progress, and closes the connections."""
        self._cancelled.set()
        self._session.close()

    @contextmanager
    def download(
        self, url: str, *, payload: Any = None, headers: Mapping[str, str] | None = None, limit: int | None = None
    ) -> Iterator[Download]:
        """Downloads a URL into a file that is deleted at the end of the `with` block.

        The request is a GET, or a POST if there is a `payload` to send as JSON. `limit` is the largest body in bytes.
        """
        request = _Request(url, payload, headers or {}, limit or limits.DOWNLOAD_BYTES)
        with tempfile.NamedTemporaryFile(dir=self._scratch) as file:
            response, final_url = self._send_following_redirects(request, file)
            is_unchanged = response.status_code == HTTPStatus.NOT_MODIFIED and request.is_conditional
            yield Download(
                path=None if is_unchanged else Path(file.name),
                url=final_url,
                etag=response.headers.get("ETag"),
                last_modified=response.headers.get("Last-Modified"),
            )

    def read(self, url: str, *, payload: Any = None) -> bytes:
        """Returns the body of a response. This is for pages and API replies that only lead to a document."""
        body, _ = self._read_page(url, payload)
        return body

    def read_listing(self, url: str) -> bytes:
        """Returns the body of a response that lists many documents. It is asked for once, even if that fails."""
        return self._once(url, None, lambda: self.read(url))

    def links(self, url: str, selector: str = "a[href]") -> list[Link]:
        """Returns the links on a page that match a CSS selector. Like a listing, the page is asked for once."""
        return self._once(url, selector, lambda: extract_links(*self._read_page(url), selector))

    def _once(self, url: str, selector: str | None, fetch: Callable[[], _Listing]) -> _Listing:
        key = (url, selector)
        with self._page_locks[url]:
            if key not in self._listings:
                try:
                    self._listings[key] = fetch()
                except FetchError as error:
                    self._listings[key] = error
        result: _Listing | FetchError = self._listings[key]
        if isinstance(result, FetchError):
            raise result.with_traceback(None)
        return result

    def _read_page(self, url: str, payload: Any = None) -> tuple[bytes, str]:
        """Returns the body, and the URL that it came from after any redirects."""
        with self.download(url, payload=payload, limit=limits.IN_MEMORY_BYTES) as download:
            body = download.path.read_bytes() if download.path else b""
            return body, download.url

    def _send_following_redirects(self, request: _Request, file: IO[bytes]) -> tuple[requests.Response, str]:
        """Returns the final response and its URL. Each URL is checked before it is requested."""
        url = request.original_url
        for _ in range(limits.REDIRECTS + 1):
            if not self._is_allowed(url):
                raise FetchError(
                    f"{request.original_url} leads to {url[:200]}, which is not a public web address, "
                    "so it was not requested."
                )
            response = self._send_with_retries(request, url, file)
            if not response.is_redirect:
                return response, url
            url = self._redirect_target(url, response)
        raise FetchError(
            f"{request.original_url} redirects in a loop. Download it in a browser and run `vsi import FILE`."
        )

    def _is_allowed(self, url: str) -> bool:
        """Returns whether the URL is on the public internet, and so may be requested."""
        if not is_public(url, resolve=False):
            return False
        # With a mirror, the URL's own host is never contacted, so its DNS record does not matter.
        if self._mirror_url or self._is_publisher(url):
            return True
        return is_public(url, resolve=True)

    def _is_publisher(self, url: str) -> bool:
        """Returns whether the URL uses HTTPS and is in a publisher's domain or one of its subdomains."""
        dotted_host = f".{urlsplit(url).hostname}"
        is_in_domain = any(dotted_host.endswith(f".{domain}") for domain in self._network.publishers)
        return url.startswith("https:") and is_in_domain

    def _throttle_for(self, url: str) -> HostThrottle:
        host = urlsplit(url).hostname or ""
        with self._throttles_lock:
            if host not in self._throttles:
                self._throttles[host] = HostThrottle(host, self._network.policy_for(host), self._cancelled)
            return self._throttles[host]

    def _send_with_retries(self, request: _Request, url: str, file: IO[bytes]) -> requests.Response:
        """Sends a request when it is its turn at the host, and sends it again after a transient error."""
        throttle = self._throttle_for(url)
        retries_made = 0
        backoff_seconds = 0.0
        session = self._session
        with throttle.connection(), ExitStack() as own_sessions:
            while True:
                throttle.wait_for_turn(backoff_seconds)
                try:
                    response = self._send_once(session, request, url, file, throttle.policy)
                except TransientError as error:
                    if retries_made >= _retries_allowed(throttle, error):
                        throttle.record_failure(error)
                        raise
                    backoff_seconds = error.retry_after or _exponential_backoff(retries_made)
                    backoff_seconds = max(backoff_seconds, throttle.required_wait(error))
                    retries_made += 1
                    if type(error) is ServerError and not throttle.policy.limits_connections:
                        # A connection stays with one of the host's servers, which may be the only one at fault.
                        session = own_sessions.enter_context(Session(self._network.user_agent))
                except FetchError:
                    throttle.record_response()
                    raise
                else:
                    throttle.record_response()
                    return response

    def _send_once(
        self, session: Session, request: _Request, url: str, file: IO[bytes], policy: HostPolicy
    ) -> requests.Response:
        """Sends one HTTP request and writes the response's body to `file`."""
        timeout_seconds = policy.timeout_seconds
        target = url
        if self._mirror_url:
            host_and_path = url.split("://", 1)[1]
            target = f"{self._mirror_url}/{host_and_path}"
        # A POST is as safe to retry as a GET here: Statistics Canada's POST endpoints only read.
        method = "GET" if request.payload is None else "POST"
        try:
            with session.request(
                method, target, json=request.payload, headers=request.headers, timeout=timeout_seconds, stream=True
            ) as response:
                if response.is_redirect:
                    # A redirect can be followed even if its body is broken.
                    with suppress(FetchError, urllib3.exceptions.HTTPError):
                        self._save_body(request, response, file)
                    return response
                self._save_body(request, response, file)
        except (requests.RequestException, urllib3.exceptions.HTTPError, ValueError) as exception:
            raise error_for_exception(
                request.original_url, exception, timeout_seconds, uses_mirror=bool(self._mirror_url)
            ) from None

        file.seek(0)
        body_start = file.read(_BODY_START_BYTES)
        error = error_for_response(
            request.original_url, response.status_code, response.headers, body_start, policy.is_flaky_api
        )
        if error:
            self.failed_replies.append(FailedReply(url, response.status_code, response.headers, body_start))
            raise error
        return response

    def _save_body(self, request: _Request, response: requests.Response, file: IO[bytes]) -> None:
        """Replaces the content of `file` with the response's body, within the limits on size and time."""
        too_large = FetchError(
            f"{request.original_url} is over the limit of {request.max_bytes // limits.MB} MB. Check it in a browser."
        )
        declared_length = response.headers.get("Content-Length", "")
        if declared_length.isdecimal() and int(declared_length) > request.max_bytes:
            raise too_large
        # The Wayback Machine may send this header twice, first empty, which urllib3 would read as two encodings.
        response.raw.headers["Content-Encoding"] = response.headers.get("Content-Encoding", "").strip(", ")

        file.seek(0)
        file.truncate()
        deadline = time.monotonic() + limits.DOWNLOAD_SECONDS
        while True:
            # `read1` returns whatever has arrived, so the deadline is checked even if the host sends very slowly.
            chunk = response.raw.read1(_CHUNK_BYTES, decode_content=True)
            if not chunk:
                break
            file.write(chunk)
            if self._cancelled.is_set():
                raise DownloadCancelled
            if file.tell() > request.max_bytes:
                raise too_large
            if time.monotonic() > deadline:
                raise UnresponsiveHostError(
                    f"{request.original_url} took over {limits.DOWNLOAD_SECONDS} s to download. Run again later."
                )
            if response.status_code != HTTPStatus.OK and file.tell() > _UNWANTED_BODY_BYTES:
                break
        file.flush()

    def _redirect_target(self, url: str, response: requests.Response) -> str:
        """Returns the URL that a redirect leads to.

        A mirror may redirect to its own copy, `MIRROR_URL/HOST/PATH`. That is turned back into `https://HOST/PATH`.
        """
        location = response.headers["Location"]
        try:
            if self._mirror_url:
                mirror_prefix = f"{self._mirror_url}/"
                host_and_path = urljoin(response.url, location).removeprefix(mirror_prefix)
                if location.startswith(mirror_prefix) or host_and_path.startswith(f"{urlsplit(url).netloc}/"):
                    return f"https://{host_and_path}"
            return urljoin(url, location)
        except ValueError:
            return location  # It is not a valid URL, so `_is_allowed` will reject it.


def _retries_allowed(throttle: HostThrottle, error: TransientError) -> int:
    if isinstance(error, UnreachableHostError):
        return min(throttle.retries, _MAX_RETRIES_WHEN_UNREACHABLE)
    return throttle.retries


def _exponential_backoff(retries_made: int) -> float:
    """Returns the seconds to wait before a retry. The wait doubles each time, and has a little random jitter."""
    seconds = min(FIRST_BACKOFF_SECONDS * 2.0**retries_made, _MAX_BACKOFF_SECONDS)
    return seconds * random.uniform(1, _MAX_BACKOFF_JITTER)
