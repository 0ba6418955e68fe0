"""Loads the archive into a warehouse: each log entry becomes a row, and each document is parsed into facts.

Fetching, importing and rebuilding all load their facts through this module.
"""

import logging
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import asdict
from typing import NamedTuple

import pandas as pd

from pipeline.catalog import Catalog
from pipeline.ingest.declarations import store_catalog
from pipeline.ingest.parsing import parse_entry
from pipeline.model.errors import DamagedDocumentError, InvalidDocumentError, ReaderTimeoutError, StorageError
from pipeline.model.facts import FACT_TYPES
from pipeline.model.names import storable
from pipeline.sources import starter
from pipeline.sources.base import ParsedDocument, Source
from pipeline.storage import schema
from pipeline.storage.archive import Archive, LogEntry
from pipeline.storage.remote.archive import RemoteArchive
from pipeline.storage.warehouse import Record, Warehouse

log = logging.getLogger(__name__)

# Queued rows are written once there are more than this, which limits the memory of a long backfill or rebuild.
_MAX_QUEUED_ROWS = 50_000
_ENTRIES_PER_PROGRESS_MESSAGE = 25
_SET_PROBLEM = """
    UPDATE store.log SET problem = ?
    WHERE kind = 'retrieval' AND sha256 = ? AND source = ? AND expected IS NOT DISTINCT FROM ?"""
_DELETE_EARLIER_READINGS = """
    DELETE FROM store.readings WHERE rowid NOT IN (SELECT max(rowid) FROM store.readings GROUP BY sha256, source)"""


class DocumentSummary(NamedTuple):
    """What a document turned out to be when it was parsed."""

    source: str
    title: str
    subjects: list[str]
    """What it has facts about, such as a report's month or the ids of time series."""

    @classmethod
    def of(cls, parsed: ParsedDocument) -> "DocumentSummary":
        return cls(parsed.source, parsed.title, parsed.subjects)


class Loader:
    """Loads log entries and their documents' facts into the warehouse's `store` tables, in batches."""

    def __init__(
        self, archive: Archive, warehouse: Warehouse, catalog: Catalog, remote: RemoteArchive | None = None
    ) -> None:
        self.catalog = catalog
        self._archive = archive
        self._warehouse = warehouse
        self._remote = remote
        store_catalog(warehouse, catalog)

        self.documents: dict[str, DocumentSummary] = {}
        """The documents that are loaded or queued, by hash."""
        for row in warehouse.records("SELECT sha256, source, title, subjects FROM store.documents"):
            self.documents[row["sha256"]] = DocumentSummary(row["source"], row["title"], row["subjects"])
        self.already_parsed: dict[str, ParsedDocument] = {}
        """The documents that were parsed when they were downloaded, and are waiting to be loaded, by hash."""
        self.timed_out_ids: set[str] = set()
        """The retrievals whose document this loader rejected only because reading it took too long."""
        self._entry_count: int = warehouse.value("SELECT count(*) FROM store.log")
        """The number of log entries that are loaded or queued."""
        self._queued_rows: dict[str, list[Record]] = defaultdict(list)
        """The rows that the next `flush` will write, by table."""
        self._has_damaged_documents = False
        self._replaced_hashes: list[str] = []
        """The documents whose stored facts the queued ones replace."""
        self._new_problems: list[tuple[str | None, LogEntry]] = []
        """The new `problem` of each loaded retrieval whose document has been read again."""

    def load_new_entries(self) -> None:
        """Loads the entries that the log has and the warehouse lacks.

        The same step loads new downloads, recovers from a crash, and fills an empty warehouse in a rebuild.
        """
        self.flush()
        bookmark = schema.bookmark(self._warehouse)
        skipped, entries, next_bookmark = self._archive.entries_after(bookmark)
        if not entries and skipped == self._entry_count:
            return
        loaded_checksums = self._warehouse.column(f"SELECT checksum FROM store.log WHERE seq > {skipped} ORDER BY seq")
        logged_checksums = [entry.checksum for entry in entries]
        if not set(loaded_checksums).issubset(logged_checksums):
            raise StorageError(
                f"{self._archive.log} lacks retrievals that the warehouse has. Restore the archive from a backup, "
                "or run `vsi rebuild` to continue with the archive as it is."
            )

        # A sync may have put another worker's entries before some that are already loaded. Those are then loaded again
        # in their new position. Their facts stay in the warehouse, so their documents are not parsed again.
        matching_count = _common_prefix_length(loaded_checksums, logged_checksums)
        if matching_count < len(loaded_checksums):
            self._entry_count = skipped + matching_count
            self._warehouse.execute("DELETE FROM store.log WHERE seq > ?", [self._entry_count])

        for entry in entries[matching_count:]:
            parsed = self.already_parsed.pop(entry.sha256, None)
            may_be_slow = parsed is None and entry.sha256 not in self.documents and entry.origin != "starter"
            if may_be_slow and (self._entry_count + 1) % _ENTRIES_PER_PROGRESS_MESSAGE == 0:
                log.info("Reading retrieval %d of %d from the archive", self._entry_count + 1, skipped + len(entries))
            self.queue(entry, parsed)
        self.flush()
        if next_bookmark != bookmark:
            with self._warehouse.transaction():
                schema.set_bookmark(self._warehouse, next_bookmark)

    def queue(self, entry: LogEntry, parsed: ParsedDocument | None = None) -> str | None:
        """Queues a log entry for the next `flush`, together with its document's facts if the document is new.

        The document is read from the archive unless `parsed` is given. If it is rejected, the entry is still queued,
        and the reason is stored with it and returned.
        """
        problem = None
        # The document of a source that the settings leave out is read when the source comes back.
        if entry.kind == "retrieval" and entry.source in self.catalog.sources:
            try:
                self._queue_document(entry, parsed)
            except InvalidDocumentError as error:
                problem = str(error)
                if isinstance(error, ReaderTimeoutError):
                    self.timed_out_ids.add(entry.retrieval_id)
            except DamagedDocumentError as error:
                # It gets no reading, so it stops publishing until it is retracted, or repaired and then read.
                problem = str(error)
                self._has_damaged_documents = True

        self._entry_count += 1
        log_row = asdict(entry) | {
            "seq": self._entry_count,
            "checksum": entry.checksum,
            "retrieval_id": entry.retrieval_id,
            # The warehouse stores UTC times without a time zone.
            "retrieved_at": entry.retrieved_at.replace(tzinfo=None),
            "logged_at": entry.logged_at.replace(tzinfo=None),
            "problem": problem,
        }
        self._queued_rows["log"].append(log_row)
        self._flush_if_large()
        return problem

    def queue_reading(self, entries: Sequence[LogEntry]) -> None:
        """Reads a document again, and queues its facts in place of the old ones. `entries` are its loaded retrievals.

        If the reader now rejects the document, any old facts are kept, and the reason is stored with the reading.
        """
        sha256 = entries[0].sha256
        source = self.catalog.sources[entries[0].source]
        try:
            parsed = self._parse_archived_document(entries[-1])
            problems = [find_mismatch(entry, DocumentSummary.of(parsed)) for entry in entries]
            if all(problems):
                raise InvalidDocumentError(str(problems[0]))
        except InvalidDocumentError as error:
            if sha256 not in self.documents:
                self._new_problems += [(str(error), entry) for entry in entries]
            was_read = sha256 in self.documents and self.documents[sha256].source == source.key
            self._queue_reader_version(sha256, source, str(error) if was_read else None)
            return
        self._new_problems += zip(problems, entries, strict=True)
        self._queue_facts(sha256, parsed)
        self._queue_reader_version(sha256, source)
        self._flush_if_large()

    def flush(self) -> None:
        """Writes the queued rows to the warehouse in one transaction."""
        if not self._queued_rows:
            return
        warehouse = self._warehouse
        with warehouse.transaction():
            if self._replaced_hashes:
                for table in ("documents", "left_out", *(fact_type.table for fact_type in FACT_TYPES)):
                    delete = f"DELETE FROM store.{table} WHERE sha256 IN (SELECT unnest(?))"
                    warehouse.execute(delete, [self._replaced_hashes])
            for problem, entry in self._new_problems:
                warehouse.execute(
                    _SET_PROBLEM, [problem and storable(problem), entry.sha256, entry.source, entry.expected]
                )
            for table, rows in self._queued_rows.items():
                warehouse.insert(f"store.{table}", _to_frame(rows))
            if "readings" in self._queued_rows:
                warehouse.execute(_DELETE_EARLIER_READINGS)
            if self._has_damaged_documents:
                warehouse.set_state("readers", "")
            schema.update_current_values(warehouse)
        self._queued_rows.clear()
        self._replaced_hashes.clear()
        self._new_problems.clear()

    def _flush_if_large(self) -> None:
        if sum(len(rows) for rows in self._queued_rows.values()) > _MAX_QUEUED_ROWS:
            self.flush()

    def _queue_document(self, entry: LogEntry, parsed: ParsedDocument | None) -> None:
        """Queues a document and its facts, unless they are loaded. Raises `InvalidDocumentError` if it is rejected."""
        if entry.sha256 in self.documents:
            check_is_expected_document(entry, self.documents[entry.sha256])
            return
        try:
            parsed = parsed or self._parse_archived_document(entry)
            check_is_expected_document(entry, DocumentSummary.of(parsed))
        except InvalidDocumentError:
            self._queue_reader_version(entry.sha256, self.catalog.sources[entry.source])
            raise
        # `vsi import` shows the warnings about an imported file itself.
        if entry.origin == "fetched":
            for warning in parsed.warnings:
                log.warning("%s: %s", parsed.title, warning)
        self._queue_facts(entry.sha256, parsed)
        self._queue_reader_version(entry.sha256, self.catalog.sources[entry.source])

    def _queue_facts(self, sha256: str, parsed: ParsedDocument) -> None:
        if sha256 in self.documents:
            self._replaced_hashes.append(sha256)
        self.documents[sha256] = DocumentSummary.of(parsed)
        self._queued_rows["documents"].append(_document_row(sha256, parsed, self.catalog.sources[parsed.source]))
        for part, reason in parsed.left_out.items():
            self._queued_rows["left_out"].append({"sha256": sha256, "part": part, "reason": reason})
        for fact in parsed.facts:
            # Each kind of fact names its table. For example, `flush` inserts a `Price` into `store.prices`.
            self._queued_rows[fact.table].append(vars(fact) | {"sha256": sha256})

    def _queue_reader_version(self, sha256: str, source: Source, problem: str | None = None) -> None:
        reader = {"source": source.key, "version": source.version, "places": "|".join(source.places)}
        self._queued_rows["readings"].append(reader | {"sha256": sha256, "problem": problem})

    def _parse_archived_document(self, entry: LogEntry) -> ParsedDocument:
        """Parses an entry's document, after downloading it from the remote copy if it is not intact locally."""
        path = self._archive.path(entry.sha256)
        if self._remote:
            self._remote.restore(entry.sha256)
        damage = self._archive.find_damage(entry.sha256)
        if damage:
            raise DamagedDocumentError(
                f"{path} ({entry.url or entry.file_name}) {damage}. Restore it from a backup, or import the original."
            )
        if entry.origin == "starter":
            return starter.read(path)
        return parse_entry(path, self.catalog, entry)


def find_mismatch(entry: LogEntry, summary: DocumentSummary) -> str | None:
    """Returns what is wrong if a download gave the wrong document, such as another month's report."""
    if not entry.expected or (summary.source == entry.source and entry.expected in summary.subjects):
        return None
    return (
        f"it is '{summary.title}', not the {entry.source} document for {entry.expected}. "
        "Find the right one in a browser and run `vsi import FILE`."
    )


def check_is_expected_document(entry: LogEntry, summary: DocumentSummary) -> None:
    if mismatch := find_mismatch(entry, summary):
        raise InvalidDocumentError(mismatch)


def _common_prefix_length(first: Sequence[str], second: Sequence[str]) -> int:
    length = 0
    for first_item, second_item in zip(first, second, strict=False):
        if first_item != second_item:
            break
        length += 1
    return length


def _document_row(sha256: str, parsed: ParsedDocument, source: Source) -> Record:
    """Returns a document's row for `store.documents`, which holds what its citation needs."""
    period_start, period_end = parsed.date_range or (None, None)
    return {
        "sha256": sha256,
        "source": parsed.source,
        "org": source.org,
        "title": parsed.title,
        "landing_page": parsed.landing_page or source.landing_page,
        "licence": source.licence,
        "licence_url": source.licence_url,
        "subjects": parsed.subjects,
        "period_start": period_start,
        "period_end": period_end,
        "fact_count": len(parsed.facts),
        "report_month": parsed.month,
        "is_partial": parsed.is_partial,
    }


def _with_storable_text(row: Record) -> Record:
    """Earlier releases logged text with broken characters, which DuckDB cannot store."""
    broken = {name: value for name, value in row.items() if isinstance(value, str) and not value.isascii()}
    return row | {name: storable(text) for name, text in broken.items()} if broken else row


def _to_frame(rows: list[Record]) -> pd.DataFrame:
    """Returns the rows as a DataFrame whose `object` columns are converted to text, apart from the list of subjects.

    DuckDB guesses the type of an `object` column from a sample, which can miss the only values of a mostly empty
    column. Text is always safe, because DuckDB casts it to the type of the table's column.
    """
    frame = pd.DataFrame([_with_storable_text(row) for row in rows])
    for column in frame.columns[frame.dtypes == "object"]:
        if column != "subjects":
            frame[column] = frame[column].astype("str")
    return frame
