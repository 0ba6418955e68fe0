"""Turns a bad HTTP response, or the lack of a response, into an error that says what to do next."""

import re
import ssl
from collections.abc import Mapping
from http import HTTPStatus

import requests
import urllib3

from pipeline.fetching.errors import (
    BlockedError,
    FetchError,
    NetworkConfigError,
    NotFoundError,
    RateLimitError,
    ServerError,
    TransientError,
    UnreachableHostError,
    UnresponsiveHostError,
)
from pipeline.model import limits

_IMPORT_ADVICE = "Download it in a browser and run `vsi import FILE`"
_PROXY_LOGIN_ADVICE = "the proxy asks for a login (HTTP 407). Set HTTPS_PROXY=http://USER:PASSWORD@HOST:PORT."
_QUOTED_BYTES = 200

# The title of a page that checks for a real browser, such as Cloudflare's `<title>Just a moment...</title>`.
_CHALLENGE_TITLE = re.compile(rb"(?i)<title[^>]*>\s*(just a moment|security check|attention required)")
# A body such as `{"error": {"code": 500, ...}}`, which Statistics Canada's map service sends with HTTP 200.
_JSON_ERROR_BODY = re.compile(rb'\s*\{\s*"error"\s*:\s*[{"]')
_WEB_PAGE = re.compile(rb"(?is)(\xef\xbb\xbf)?\s*(<\?xml.*?>\s*)?<(!doctype html|!--|html|head|body|title|h1)")
# When a proxy will not open an HTTPS tunnel, Python gives the proxy's status only in the exception's text.
_PROXY_TUNNEL_STATUS = re.compile(r"Tunnel connection failed: (\d+)")


def error_for_response(
    url: str, status: int, headers: Mapping[str, str], body_start: bytes, is_flaky_api: bool
) -> FetchError | None:
    """Returns the error that a response stands for, or None if the response is good."""
    answered = f"{url} answered HTTP {status}"
    if headers.get("Cf-Mitigated") == "challenge" or _CHALLENGE_TITLE.search(body_start):
        return BlockedError(
            f"{answered} with a challenge page, which only a browser may pass. {_IMPORT_ADVICE}, "
            "run from another network, or leave the source out with skip_sources."
        )
    if status == HTTPStatus.OK and _JSON_ERROR_BODY.match(body_start):
        quote = " ".join(body_start[:_QUOTED_BYTES].decode(errors="replace").split())
        return ServerError(f"{url} answered with an error, though as HTTP 200: {quote}. Run again later.")
    if is_flaky_api and status == HTTPStatus.OK and _WEB_PAGE.match(body_start):
        return ServerError(f"{answered} with a web page instead of data, as it does in an outage. Run again later.")
    if is_flaky_api and status == HTTPStatus.NOT_ACCEPTABLE:
        return ServerError(f"{answered}. Run again later.")
    if status in (HTTPStatus.OK, HTTPStatus.NOT_MODIFIED):
        return None
    if status in (HTTPStatus.NOT_FOUND, HTTPStatus.GONE):
        return NotFoundError(f"{answered}, not found. If it has moved, download it and run `vsi import FILE`.")
    if status == HTTPStatus.FORBIDDEN:
        return BlockedError(f"{answered}: the publisher blocks scripts. {_IMPORT_ADVICE}.")
    if status == HTTPStatus.PROXY_AUTHENTICATION_REQUIRED:
        return NetworkConfigError(f"{url}: {_PROXY_LOGIN_ADVICE}")
    if status == HTTPStatus.CONFLICT:
        return FetchError(
            f"{answered}: the data is locked. Statistics Canada locks its data from midnight to 08:30 Eastern. "
            "Run again later."
        )
    if status == HTTPStatus.TOO_MANY_REQUESTS:
        error = RateLimitError(f"{answered}: the publisher asks for fewer requests. Run again later.")
        return _with_retry_after(error, headers)
    if status == HTTPStatus.REQUEST_TIMEOUT or status >= HTTPStatus.INTERNAL_SERVER_ERROR:
        return _with_retry_after(ServerError(f"{answered}. Run again later."), headers)
    return FetchError(f"{answered}. {_IMPORT_ADVICE}, and report it with `vsi doctor --save`.")


def _with_retry_after(error: ServerError, headers: Mapping[str, str]) -> ServerError:
    error.retry_after = _parse_retry_after(headers.get("Retry-After"))
    return error


def _parse_retry_after(header: str | None) -> float | None:
    """Returns the seconds that a Retry-After header asks for, up to our limit. None if it is absent or malformed."""
    if not header:
        return None
    try:
        return urllib3.Retry(retry_after_max=limits.RETRY_AFTER_SECONDS).parse_retry_after(header)
    except urllib3.exceptions.InvalidHeader:
        return None


def error_for_exception(url: str, exception: Exception, timeout_seconds: float, *, uses_mirror: bool) -> FetchError:
    """Returns the error for an exception that requests or urllib3 raised.

    The exception's own message is never quoted, because it may hold a proxy's password.
    """
    causes = _exception_chain(exception)
    route = " through mirror_url" if uses_mirror else ""

    def caused_by(*types: type[BaseException]) -> bool:
        return any(isinstance(cause, types) for cause in causes)

    tunnel_failure = _PROXY_TUNNEL_STATUS.search(str(exception))
    if tunnel_failure:
        return _proxy_tunnel_error(url, status=tunnel_failure[1])
    for cause in causes:
        if isinstance(cause, ssl.SSLCertVerificationError):
            reason = getattr(cause, "verify_message", "no reason given")
            return NetworkConfigError(
                f"{url}: its certificate is not trusted ({reason}). "
                "If your network inspects TLS, set SSL_CERT_FILE to a PEM file with its authority's certificate."
            )
    if caused_by(TimeoutError, urllib3.exceptions.ReadTimeoutError):
        return UnresponsiveHostError(
            f"{url} timed out after {timeout_seconds:g} s{route}. Run again later, or raise timeout_seconds."
        )
    if caused_by(urllib3.exceptions.NewConnectionError):
        reason = _operating_system_reason(causes)
        if caused_by(urllib3.exceptions.ProxyError):
            return UnreachableHostError(f"{url}: the proxy cannot be reached ({reason}). Check HTTPS_PROXY.")
        return UnreachableHostError(
            f"{url} cannot be reached{route} ({reason}). Check the network. Behind a proxy, set HTTPS_PROXY."
        )
    if caused_by(requests.exceptions.InvalidProxyURL, requests.exceptions.InvalidSchema):
        return NetworkConfigError(f"{url}: the proxy's address cannot be used. Set HTTPS_PROXY=http://HOST:PORT.")
    if caused_by(requests.ConnectionError, urllib3.exceptions.HTTPError) and not caused_by(ValueError):
        return TransientError(f"{url}: the download was cut off. Run again later.")
    return FetchError(
        f"{url}: the request or its response is not valid ({type(exception).__name__}). Run `vsi doctor`."
    )


def _proxy_tunnel_error(url: str, status: str) -> FetchError:
    if status == "407":
        return NetworkConfigError(f"{url}: {_PROXY_LOGIN_ADVICE}")
    message = f"{url}: the proxy answered HTTP {status}. Have it allow this host, or list the host in NO_PROXY."
    is_server_error = status.startswith("5")
    return TransientError(message) if is_server_error else NetworkConfigError(message)


def _exception_chain(exception: BaseException | None) -> list[BaseException]:
    """Returns the exception, then the one that caused it, and so on."""
    chain: list[BaseException] = []
    while exception and exception not in chain:
        chain.append(exception)
        exception = exception.__cause__ or exception.__context__
    return chain


def _operating_system_reason(causes: list[BaseException]) -> str:
    """Returns the system's words for why a connection failed, such as "Connection refused"."""
    for cause in causes:
        if isinstance(cause, OSError) and cause.strerror:
            return cause.strerror
    return "no route"
