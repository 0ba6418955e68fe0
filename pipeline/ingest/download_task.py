"""Downloads one document into the archive, by trying each of its possible URLs until one works.

A document that is not found is not always a failure. The spec's `if_absent` gives the state to record in that case:

- "failed": the document is known to exist, so something went wrong.
- "not_yet_published": it is recent, and may not be out. The spec's `is_due` says whether it is late by now.
- "never_published": it is a known gap, such as a month for which no copy of the report has been found.

This runs in a download thread, so it does not use the warehouse.
"""

import json
from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path
from urllib.parse import urlsplit

from pipeline import __version__
from pipeline.documents.document import Document
from pipeline.fetching.client import Client, Download
from pipeline.fetching.errors import FetchError, NotFoundError, UnreadableDocumentError, UnresponsiveHostError
from pipeline.ingest.stored_documents import StoredDocuments
from pipeline.model import limits, periods
from pipeline.model.errors import InvalidDocumentError
from pipeline.sources.base import DownloadSpec, Request, UrlFinder, fixed_urls
from pipeline.storage.archive import LogEntry
from pipeline.storage.attempts import ARCHIVED_BUT_NOT_USED, Attempt, State

_WAYBACK_MACHINE = "https://web.archive.org/"


class DownloadTask:
    """One attempt to download the document that a `DownloadSpec` describes."""

    def __init__(self, client: Client, stored: StoredDocuments, spec: DownloadSpec, *, refetch: bool) -> None:
        self._client = client
        self._stored = stored
        self._spec = spec
        self._refetch = refetch
        self._existing = stored.find(spec.source, spec.subject)
        """The version of the document that was stored before this attempt, if there is one."""
        self.error: FetchError | None = None
        """The error that made the attempt fail, if it did."""

        # The errors are kept apart by what they say about whether the document exists.
        self._download_errors: list[FetchError] = []
        """A request for the document failed, or its reply was rejected."""
        self._not_found_errors: list[FetchError] = []
        """A host replied that it has nothing at the URL."""
        self._lookup_errors: list[FetchError] = []
        """A page that might link to the document failed, or the Wayback Machine did for one that may not exist."""

    @property
    def needs_download(self) -> bool:
        """Whether `run` will make any request."""
        if not (self._spec.url_finders or self._spec.wayback_urls or self._spec.wayback_finders):
            return False
        if self._refetch:
            return True
        return not (self._spec.immutable and self._is_already_stored)

    @property
    def _is_already_stored(self) -> bool:
        """Whether the document itself is stored. A placeholder, such as prices that a user typed, does not count."""
        return self._existing is not None and not self._existing.is_placeholder

    @property
    def _was_imported(self) -> bool:
        return self._existing is not None and not self._existing.url

    def run(self) -> Attempt:
        """Tries the publisher and then the Wayback Machine, and returns how the attempt ended."""
        if not self.needs_download:
            if self._existing:
                return self._attempt("stored", "already archived")
            return self._attempt(self._spec.if_absent)

        publisher_requests = self._find_requests(self._url_finders(), self._lookup_errors)
        detail = self._try_requests(publisher_requests, self._download_errors, from_wayback=False)
        if detail:
            return self._attempt("stored", detail)

        # The Wayback Machine's copy may be older than a stored reissue, so it never replaces a stored document.
        if not self._is_already_stored:
            is_known_to_exist = self._spec.if_absent == "failed"
            errors = self._download_errors if is_known_to_exist else self._lookup_errors
            wayback_finders = [fixed_urls(*self._spec.wayback_urls), *self._spec.wayback_finders]
            wayback_requests = self._find_requests(wayback_finders, errors)
            if self._try_requests(wayback_requests, errors, from_wayback=True):
                return self._attempt("stored", "a copy from the Wayback Machine")

        return self._attempt_without_download()

    def _attempt_without_download(self) -> Attempt:
        """Decides what it means that no URL gave the document. That is not always a failure."""
        spec = self._spec
        existing = self._existing
        absence_is_expected = spec.if_absent != "failed" and self._publisher_lacks_document()

        if existing is None and absence_is_expected:
            detail = "no copy was found" if spec.if_absent == "never_published" else ""
            return self._attempt(spec.if_absent, detail)

        if self._was_imported and (spec.reuses_url or absence_is_expected):
            return self._attempt("stored", "imported, and not available from its publisher")

        errors = [*self._download_errors, *self._not_found_errors, *self._lookup_errors]
        error = errors[0] if errors else NotFoundError("no address is known")
        self.error = error
        retrieved_at = existing.retrieved_at if existing else None
        # The cause is stored in attempts.json and hashed into the id of an acknowledged finding. Its format must stay
        # exactly the same, including the word "None", or operators' acknowledgements would stop applying.
        cause = f"{error.code} after {retrieved_at or None}"
        return self._attempt("failed", str(error), cause)

    def _publisher_lacks_document(self) -> bool:
        """Tells whether the errors mean that the document is not there, and not that something went wrong."""
        if self._download_errors:
            return False
        # The real estate boards' web pages often block scripts, so a clear "not found" for the document itself
        # outweighs a failure to read those pages.
        if self._not_found_errors:
            return True
        return not self._lookup_errors

    def _attempt(self, state: State, detail: str = "", cause: str = "") -> Attempt:
        return Attempt(self._spec.source, self._spec.subject, self._spec.label, state, detail, cause)

    def _find_requests(self, url_finders: Iterable[UrlFinder], errors: list[FetchError]) -> Iterator[Request]:
        """Yields each distinct request to try. A URL finder may read web pages, so it runs only when it is reached.

        A finder's failure is added to `errors`. A page that does not exist says nothing about the document itself.
        """
        seen: list[Request] = []
        for url_finder in url_finders:
            try:
                for request in url_finder(self._client):
                    if request not in seen:
                        seen.append(request)
                        yield request
            except NotFoundError as error:
                self._lookup_errors.append(error)
            except FetchError as error:
                errors.append(error)

    def _url_finders(self) -> list[UrlFinder]:
        """Returns the source's URL finders, plus the URL that worked last time if the publisher reuses its URLs.

        That URL is tried first, unless it is in the Wayback Machine, in which case it is tried last.
        """
        url_finders = list(self._spec.url_finders)
        last_url = self._existing.url if self._existing else None
        if not last_url or not self._spec.reuses_url:
            return url_finders
        if last_url.startswith(_WAYBACK_MACHINE):
            return [*url_finders, fixed_urls(last_url)]
        return [fixed_urls(last_url), *url_finders]

    def _try_requests(self, requests: Iterable[Request], errors: list[FetchError], *, from_wayback: bool) -> str | None:
        """Tries requests until one gives the document. Returns "new" or "unchanged", or None if none gave it.

        Every failure other than "not found" is added to `errors`.
        """
        unresponsive_hosts = set()
        for request in requests:
            host = urlsplit(request.url).netloc
            if host in unresponsive_hosts:
                continue
            try:
                return self._retrieve(request, from_wayback)
            except NotFoundError as error:
                self._not_found_errors.append(error)
            except FetchError as error:
                errors.append(error)
                if isinstance(error, UnresponsiveHostError):
                    unresponsive_hosts.add(host)
        return None

    def _retrieve(self, first_request: Request, from_wayback: bool) -> str:
        """Downloads, checks and logs every page of the document. Returns "new" or "unchanged".

        Most documents have one page. The pages are logged together at the end, so that a document is never half stored.
        """
        pages: list[LogEntry] = []
        has_new_page = False
        request: Request | None = first_request
        while request:
            if len(pages) == limits.PAGES:
                raise FetchError(f"{first_request.url} has over {limits.PAGES} pages. Download it and `vsi import` it.")
            page = self._download_page(request, from_wayback)
            if pages and self._is_past_last_page(page, previous=pages[-1]):
                break
            if not self._stored.has_been_parsed(page.sha256):
                has_new_page = True
            problem = self._stored.find_problem(page)
            if other_series := self._stored.other_series_in(page):
                self._stored.append_to_log([replace(page, expected=other_series)])
                raise UnreadableDocumentError(
                    f"{request.url} gave other series, which were stored, but not {page.expected}. Run again later."
                )
            if problem:
                # A rejected document is logged too, so that a later version of the reader can use it.
                self._stored.append_to_log([page])
                raise UnreadableDocumentError(f"{request.url} {ARCHIVED_BUT_NOT_USED}: {problem}")
            pages.append(page)
            request = self._next_page_request(request, page)
        self._stored.append_to_log(pages)
        return "new" if has_new_page else "unchanged"

    def _next_page_request(self, request: Request, page: LogEntry) -> Request | None:
        if self._spec.paging is None:
            return None
        return self._spec.paging.next_request(request, self._open_document(page))

    def _is_past_last_page(self, page: LogEntry, previous: LogEntry) -> bool:
        """Tells whether a page repeats the one before it or is empty, which is how a server shows the end."""
        if page.sha256 == previous.sha256:
            return True
        return self._spec.paging is not None and self._spec.paging.is_empty(self._open_document(page))

    def _open_document(self, entry: LogEntry) -> Document:
        return Document.from_path(self._stored.archive.path(entry.sha256))

    def _download_page(self, request: Request, from_wayback: bool) -> LogEntry:
        """Makes one request and archives the reply. Returns the reply's log entry, which is not yet in the log."""
        last_retrieval = None
        can_be_conditional = not self._refetch and request.payload is None and not self._spec.paging
        if can_be_conditional:
            last_retrieval = self._stored.last_retrieval(request.url, self._spec.subject)
        headers = dict(request.headers or {}) | _conditional_headers(last_retrieval)

        with self._client.download(request.url, payload=request.payload, headers=headers) as download:
            is_not_modified = download.path is None
            if is_not_modified and last_retrieval:
                now = periods.now()
                entry = replace(last_retrieval, retrieved_at=now, logged_at=now, release=__version__)
            elif self._is_not_found_page(download):
                raise NotFoundError(
                    f"{request.url} answered with a web page instead of the document. "
                    "If it has moved, download it and run `vsi import FILE`."
                )
            else:
                entry = self._archive_download(request, download, from_wayback)
        if self._stored.is_retracted(entry):
            raise FetchError(f"{request.url} still serves the document that was retracted. Import a corrected one.")
        return entry

    def _is_not_found_page(self, download: Download) -> bool:
        """Tells whether a reply is a site's own "not found" page, which some sites send with HTTP 200.

        That is assumed of any web page, except in two cases: the document is known to exist, or it is due and the user
        has not imported it. Then the page is a surprise, so it is archived and reported.
        """
        if self._spec.if_absent == "failed" or download.path is None:
            return False
        is_awaited = self._spec.is_due and not self._was_imported
        return not is_awaited and _is_web_page(download.path)

    def _archive_download(self, request: Request, download: Download, from_wayback: bool) -> LogEntry:
        """Copies a downloaded file into the archive, and returns a log entry for it."""
        assert download.path
        now = periods.now()
        # The Wayback Machine redirects to one dated snapshot, which is the URL to cite.
        cited_url = download.url if from_wayback else (request.citation_url or request.url)
        return LogEntry(
            retrieved_at=now,
            logged_at=now,
            origin="fetched",
            source=self._spec.source,
            sha256=self._stored.store_file(download.path),
            url=cited_url,
            expected=self._spec.subject,
            etag=download.etag,
            last_modified=download.last_modified,
            request_url=request.url if request.citation_url else None,
            request_body=None if request.payload is None else json.dumps(request.payload),
            extension=self._stored.catalog.sources[self._spec.source].extension,
            release=__version__,
        )


def _is_web_page(file: Path) -> bool:
    try:
        return Document.from_path(file).kind == "html"
    except InvalidDocumentError:
        return False  # It is a damaged zip, which is reported when it is parsed.


def _conditional_headers(last_retrieval: LogEntry | None) -> dict[str, str]:
    """Returns the headers that ask a host to send the document only if it has changed since the last retrieval."""
    if last_retrieval is None:
        return {}
    # A modification date is only precise to a second, so it is used only if there is no ETag.
    if last_retrieval.etag:
        return {"If-None-Match": last_retrieval.etag}
    if last_retrieval.last_modified:
        return {"If-Modified-Since": last_retrieval.last_modified}
    return {}
