"""Gives download threads safe access to the archive, and tells them what was already stored when fetching began.

The threads cannot share the warehouse's connection, so what they need from the warehouse is read once, at the start.
"""

import threading
from collections.abc import Iterable
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from typing import NamedTuple

from pipeline.fetching.errors import DownloadCancelled
from pipeline.ingest.loader import DocumentSummary, check_is_expected_document
from pipeline.ingest.parsing import parse_entry
from pipeline.ingest.workspace import Workspace
from pipeline.model.errors import InvalidDocumentError
from pipeline.model.markets import Markets
from pipeline.storage.archive import LogEntry
from pipeline.storage.warehouse import Warehouse

# The latest stored document for each subject. A report with no table is a placeholder, unless the board itself served
# it that way. Any other document is preferred to a placeholder.
_RETRIEVED_SUBJECTS = """
    FROM (
        SELECT
            d.source, unnest(d.subjects) AS subject, if(origin = 'fetched', c.url, NULL) AS url,
            last_confirmed_at AS retrieved_at,
            sha256 IN (SELECT sha256 FROM store.reports WHERE is_partial AND last_served_at IS NULL) AS is_placeholder
        FROM citations c JOIN store.documents d USING (sha256)
        WHERE origin <> 'starter'
    )
    QUALIFY row_number() OVER (PARTITION BY source, subject ORDER BY is_placeholder, retrieved_at DESC, url) = 1"""
_LAST_RETRIEVALS = """
    FROM store.log WHERE seq IN (
        SELECT max(seq) FROM store.log WHERE kind = 'retrieval' GROUP BY coalesce(request_url, url), expected
    )"""
# Lists the months for which a user imported a board's overall price in a table of their own.
_TYPED_PRICE_MONTHS = """
    SELECT board, strftime(month, '%Y-%m') AS subject, max(last_confirmed_at) AS retrieved_at
    FROM store.prices JOIN citations USING (sha256)
    WHERE price_source = 'user' AND area = board
    GROUP BY ALL"""


class StoredDocument(NamedTuple):
    """The latest stored version of one of a source's documents."""

    url: str | None
    """The URL that it was downloaded from, or None if it was imported."""
    retrieved_at: datetime
    is_placeholder: bool = False
    """Whether this is only typed prices or a news release, which are used until the whole report is stored."""


class StoredDocuments:
    """What a `DownloadTask` needs from the archive and the warehouse. Any thread may call its methods."""

    def __init__(self, workspace: Workspace) -> None:
        self.archive = workspace.archive
        self.catalog = workspace.catalog
        self._scratch = workspace.data_dir.scratch
        self._has_remote = workspace.remote is not None
        self._latest = _latest_documents(workspace.warehouse, self.catalog.markets)
        self._summaries = dict(workspace.loader.documents)
        # This dictionary is shared with the loader, so that it does not parse a downloaded document a second time.
        self._already_parsed = workspace.loader.already_parsed

        entries = map(LogEntry.from_row, workspace.warehouse.records(_LAST_RETRIEVALS))
        self._last_retrievals = {(entry.request_url or entry.url, entry.expected): entry for entry in entries}
        self._retracted_ids = set(
            workspace.warehouse.column("SELECT retrieval_id FROM store.retractions WHERE NOT is_dated_ahead")
        )

        self._write_lock = threading.Lock()
        self._parse_lock = threading.Lock()
        self._is_closed = False

    def close(self) -> None:
        """Waits for any write or parse that is in progress. Any later one raises `DownloadCancelled`."""
        self._is_closed = True
        with self._write_lock, self._parse_lock:
            pass

    def find(self, source: str, subject: str) -> StoredDocument | None:
        """Returns the version of a source's document that was the latest when fetching began, if there was one."""
        return self._latest.get((source, subject))

    def has_been_parsed(self, sha256: str) -> bool:
        """Tells whether the document with this hash is in the warehouse, or has been parsed since fetching began."""
        return sha256 in self._summaries

    def last_retrieval(self, url: str, subject: str) -> LogEntry | None:
        """Returns the last retrieval from a URL, which a "304 Not Modified" reply would confirm.

        Returns None if its document was rejected or is lost, because the document then has to be downloaded again.
        """
        entry = self._last_retrievals.get((url, subject))
        if entry is None or not self.has_been_parsed(entry.sha256):
            return None
        if self._has_remote or not self.archive.find_damage(entry.sha256):
            return entry
        return None

    def is_retracted(self, entry: LogEntry) -> bool:
        """Tells whether a user has withdrawn a retrieval of the same bytes from the same place."""
        # A retrieval's id depends on the URL that it cites, and older entries always cite the URL that was requested.
        citing_requested_url = replace(entry, url=entry.request_url or entry.url)
        return entry.retrieval_id in self._retracted_ids or citing_requested_url.retrieval_id in self._retracted_ids

    def store_file(self, file: Path) -> str:
        """Copies a file into the archive, and returns its hash."""
        with self._write_lock:
            self._raise_if_closed()
            return self.archive.store(file, self._scratch)

    def find_problem(self, entry: LogEntry) -> str | None:
        """Parses an archived download. Returns why it is rejected, or None if it is the document that was expected."""
        try:
            # Parsing one document at a time limits memory. It costs no time, because parsing holds the GIL anyway.
            with self._parse_lock:
                self._raise_if_closed()
                if not self.has_been_parsed(entry.sha256):
                    path = self.archive.path(entry.sha256)
                    parsed = parse_entry(path, self.catalog, entry)
                    self._already_parsed[entry.sha256] = parsed
                    self._summaries[entry.sha256] = DocumentSummary.of(parsed)
            check_is_expected_document(entry, self._summaries[entry.sha256])
        except InvalidDocumentError as error:
            return str(error)
        return None

    def other_series_in(self, entry: LogEntry) -> str | None:
        """Returns a series of the right source that a parsed download has, if it lacks the one that was expected."""
        summary = self._summaries.get(entry.sha256)
        if summary is None or summary.source != entry.source or entry.expected in summary.subjects:
            return None
        return next((name for name in summary.subjects if name in self.catalog.sources[entry.source].series), None)

    def append_to_log(self, entries: Iterable[LogEntry]) -> None:
        with self._write_lock:
            self._raise_if_closed()
            self.archive.append(*entries)

    def _raise_if_closed(self) -> None:
        if self._is_closed:
            raise DownloadCancelled


def _latest_documents(warehouse: Warehouse, markets: Markets) -> dict[tuple[str, str], StoredDocument]:
    """Returns the latest stored document for each source and subject. A report is preferred to a placeholder."""
    latest = {}
    for row in warehouse.records(_TYPED_PRICE_MONTHS):
        board = markets.boards.get(row["board"])
        if board and board.source:
            latest[board.source, row["subject"]] = StoredDocument(None, row["retrieved_at"], is_placeholder=True)
    for row in warehouse.records(_RETRIEVED_SUBJECTS):
        latest[row["source"], row["subject"]] = StoredDocument(row["url"], row["retrieved_at"], row["is_placeholder"])
    return latest
