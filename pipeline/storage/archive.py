"""The archive: every source document, named by its SHA-256 hash, and a log of when and where each was retrieved.

A retrieval is one document obtained from one place, by download or by import. The archive is the source of truth: the
warehouse can be rebuilt from it. No log entry is ever changed or removed.
"""

import hashlib
import json
import os
import shutil
import threading
import zlib
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, fields
from datetime import UTC, datetime, timedelta
from functools import cached_property
from pathlib import Path
from typing import Any, BinaryIO, Literal, NamedTuple

from pipeline.model.errors import NewerFormatError, StorageError, UsageError
from pipeline.model.names import storable
from pipeline.storage.files import atomic_write, sha256_of, write_text

Origin = Literal["fetched", "imported", "starter", "operator"]
"""Where an entry came from: a download, a user's file, figures that ship with the package, or an operator's command."""

CLOCK_TOLERANCE = timedelta(days=1)
"""How far ahead a retrieval may be dated before that counts as a wrong clock. views.sql has the same figure."""
_TIME_FIELDS = ("retrieved_at", "logged_at")
# Download threads append to the log, so every change to it takes this lock.
_LOG_WRITE_LOCK = threading.RLock()


def _allow_new_fields(root: Path) -> None:
    """Changes no file, for a format that only adds optional fields to log entries.

    The new version number stops an older release, which would report those fields as damage.
    """


MIGRATIONS: list[Callable[[Path], None]] = [_allow_new_fields, _allow_new_fields]
"""The functions that upgrade an archive, starting from format 1. Each must be safe to repeat after an interruption."""


def current_format() -> int:
    """Returns the version of the archive format that this release writes."""
    return len(MIGRATIONS) + 1


@dataclass(frozen=True, kw_only=True)
class LogEntry:
    """One line of the archive's log. Times are in UTC.

    A retraction withdraws a retrieval. An acknowledgement records that an operator has accepted a finding of a data
    check: its `sha256` is the finding's hash, and its `expected` is the finding's text. A revocation withdraws an
    acknowledgement.
    """

    kind: Literal["retrieval", "retraction", "acknowledgement", "revocation"] = "retrieval"
    retrieved_at: datetime
    logged_at: datetime
    origin: Origin
    source: str
    sha256: str
    url: str | None = None
    file_name: str | None = None
    expected: str | None = None
    """What a download was meant to hold, such as a report's month. A document that holds something else is not used."""
    etag: str | None = None
    last_modified: str | None = None
    reason: str | None = None
    request_url: str | None = None
    """The URL that was requested. It is set only if `url` holds a web page to cite instead."""
    request_body: str | None = None
    extension: str | None = None
    """The module that defines the source, if it is not built in."""
    release: str | None = None
    """The version of the package that logged a retrieval or a retraction. Releases before format 3 left it out."""

    @property
    def retrieval_id(self) -> str:
        """The id that values cite. Entries for the same bytes from the same place share one id."""
        return _short_hash(json.dumps([self.sha256, self.origin, self.url]))

    @property
    def is_dated_ahead(self) -> bool:
        """Whether this is a retraction that withdraws only the retrievals which a wrong clock dated in the future."""
        return self.kind == "retraction" and bool(self.release) and self.retrieved_at > self.logged_at + CLOCK_TOLERANCE

    @cached_property
    def checksum(self) -> str:
        """A hash of the entry's fields. It detects a damaged line, and identifies the entry."""
        return _short_hash(json.dumps(self._json_fields(), sort_keys=True))

    def to_line(self) -> bytes:
        """Returns the entry as one line of JSON, with its checksum as the last field."""
        return json.dumps(self._json_fields() | {"checksum": self.checksum}).encode() + b"\n"

    @classmethod
    def from_line(cls, line: bytes) -> "LogEntry":
        """Parses a line of the log. Raises one of `DAMAGED_ENTRY_ERRORS` if the line is damaged."""
        values: dict[str, Any] = json.loads(line)
        checksum = values.pop("checksum")
        for name in _TIME_FIELDS:
            values[name] = datetime.fromisoformat(values[name])
        entry = cls(**values)
        if entry.checksum != checksum:
            raise ValueError("its checksum does not match")
        return entry

    @classmethod
    def from_row(cls, row: Mapping[str, Any]) -> "LogEntry":
        """Returns the entry that a row of the warehouse's `store.log` was loaded from."""
        values = {field.name: row[field.name] for field in fields(cls)}
        return cls(**values | {name: row[name].replace(tzinfo=UTC) for name in _TIME_FIELDS})

    def _json_fields(self) -> dict[str, str]:
        """Returns the fields that are set. Leaving out the others lets a new field keep the old checksums valid."""
        values = {}
        for field in fields(self):
            value = getattr(self, field.name)
            if value is not None:
                values[field.name] = value.isoformat() if field.name in _TIME_FIELDS else value
        return values


DAMAGED_ENTRY_ERRORS = (ValueError, LookupError, TypeError, AttributeError)


class Bookmark(NamedTuple):
    """How much of the log has been read. The log grows by thousands of lines a year, so they are parsed only once."""

    entries: int = 0
    size: int = 0
    crc32: int = 0


class LogTail(NamedTuple):
    """The entries that follow the first `skipped` ones, and a bookmark from which to read next time."""

    skipped: int
    entries: list[LogEntry]
    bookmark: Bookmark


def last_retrievals(entries: Iterable[LogEntry]) -> dict[str, LogEntry]:
    """Returns the last retrieval of each document, keyed by the document's hash."""
    return {entry.sha256: entry for entry in entries if entry.kind == "retrieval"}


def documents_in_use(entries: Iterable[LogEntry]) -> set[str]:
    """Returns the hashes of the documents that have a retrieval which is not retracted."""
    relevant = [entry for entry in entries if entry.kind in ("retrieval", "retraction") and not entry.is_dated_ahead]
    last_entries = {entry.retrieval_id: entry for entry in relevant}
    return {entry.sha256 for entry in last_entries.values() if entry.kind == "retrieval"}


class Archive:
    """The archive in one local folder. It does not have to exist until `prepare` is called."""

    def __init__(self, root: Path) -> None:
        self.root = root
        self.log = root / "retrievals.jsonl"
        self._format_file = root / "format.json"
        self._last_read: tuple[Bookmark, list[LogEntry]] = (Bookmark(), [])

    def format_version(self) -> int | None:
        """Returns the archive's format version, or None if there is no archive yet.

        Raises `NewerFormatError` if a newer release wrote the archive.
        """
        if not self._format_file.exists() and not self.log.exists():
            return None
        try:
            version = int(json.loads(self._format_file.read_bytes())["version"])
        except (FileNotFoundError, ValueError, LookupError, TypeError):
            raise StorageError(f"{self._format_file} is missing or damaged. Restore it from a backup.") from None
        if version > current_format():
            raise NewerFormatError(self.root, version)
        return version

    def prepare(self) -> None:
        """Creates the archive if it does not exist, and otherwise migrates it to the current format."""
        version = self.format_version()
        if version is None:
            self._write_format_version(current_format())
            return
        for migrate in MIGRATIONS[version - 1 :]:
            migrate(self.root)
            version += 1
            self._write_format_version(version)

    def path(self, sha256: str) -> Path:
        """Returns where the document with this hash is kept, whether or not it is there."""
        return self.root / "documents" / sha256[:2] / sha256

    def find_damage(self, sha256: str) -> str | None:
        """Returns what is wrong with a document, as the end of a sentence, or None if it is intact."""
        path = self.path(sha256)
        if not path.is_file():
            return "is missing"
        if sha256_of(path) != sha256:
            return "does not match its hash"
        return None

    def store(self, file: Path, scratch: Path) -> str:
        """Copies a file into the archive, unless an intact copy is there, and returns its hash. It logs nothing."""
        sha256 = sha256_of(file)
        if self.find_damage(sha256):
            with atomic_write(self.path(sha256), scratch) as draft:
                shutil.copyfile(file, draft)
        return sha256

    def entries(self) -> list[LogEntry]:
        """Returns every entry of the log, in order. Raises `StorageError` if a line is damaged."""
        bookmark, known_entries = self._last_read
        tail = self.entries_after(bookmark)
        entries = known_entries[: tail.skipped] + tail.entries
        self._last_read = (tail.bookmark, entries)
        return list(entries)

    def entries_after(self, bookmark: Bookmark) -> LogTail:
        """Returns the entries after a bookmark, or all of them if the part of the log before it has changed."""
        content = self.log.read_bytes() if self.log.exists() else b""
        if len(content) < bookmark.size or zlib.crc32(memoryview(content)[: bookmark.size]) != bookmark.crc32:
            bookmark = Bookmark()
        *lines, unterminated = content[bookmark.size :].split(b"\n")
        end = len(content) - len(unterminated)
        crc32 = zlib.crc32(memoryview(content)[bookmark.size : end], bookmark.crc32)
        next_bookmark = Bookmark(bookmark.entries + sum(1 for line in lines if line.strip()), end, crc32)
        # Text after the last newline was left by an interrupted write. It is ignored unless it is a whole entry.
        if _ends_with_whole_entry(unterminated):
            lines.append(unterminated)

        entries = []
        for position, line in enumerate(lines, start=1):
            try:
                if line.strip():  # An editor may have added a blank line.
                    entries.append(LogEntry.from_line(line))
            except DAMAGED_ENTRY_ERRORS as error:
                number = content.count(b"\n", 0, bookmark.size) + position
                raise StorageError(
                    f"{self.log}, line {number}, is damaged ({error}). Restore it from a backup."
                ) from None
        return LogTail(bookmark.entries, entries, next_bookmark)

    def append(self, *entries: LogEntry) -> None:
        """Adds entries to the end of the log, and returns once they are on disk."""
        for entry in entries:
            for name, value in vars(entry).items():
                if isinstance(value, str) and value != storable(value):
                    raise UsageError(f"The {name} {value!a} is not valid UTF-8, so nothing was logged. Type it again.")
        with _LOG_WRITE_LOCK, self.log.open("a+b") as file:
            _repair_last_line(file)
            file.write(b"".join(entry.to_line() for entry in entries))
            file.flush()
            os.fsync(file.fileno())

    def merge_remote_log(self, remote_entries: Sequence[LogEntry]) -> None:
        """Makes the log start with the remote copy's entries, followed by the entries that only this log has."""
        with _LOG_WRITE_LOCK:
            local_entries = self.entries()
            if local_entries[: len(remote_entries)] == list(remote_entries):
                return
            self.prepare()
            remote_checksums = {entry.checksum for entry in remote_entries}
            local_only = [entry for entry in local_entries if entry.checksum not in remote_checksums]
            lines = [entry.to_line() for entry in [*remote_entries, *local_only]]
            write_text(self.log, b"".join(lines).decode())

    def _write_format_version(self, version: int) -> None:
        write_text(self._format_file, json.dumps({"version": version}))


def _repair_last_line(log: BinaryIO) -> None:
    """Makes a log end with a newline after an interrupted write. A whole entry is kept, and a partial one removed."""
    size = log.seek(0, os.SEEK_END)
    if size == 0:
        return
    log.seek(size - 1)
    if log.read(1) == b"\n":
        return

    log.seek(0)
    content = log.read()
    if _ends_with_whole_entry(content):
        log.write(b"\n")
    else:
        log.truncate(content.rfind(b"\n") + 1)


def _ends_with_whole_entry(content: bytes) -> bool:
    """Tells whether the bytes end as an entry does, with `"}`. One more byte may follow, such as a carriage return."""
    return b'"}' in content[-3:]


def _short_hash(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:16]
