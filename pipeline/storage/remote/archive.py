"""Syncs the local archive and attempts.json with the remote copy, which other workers may be writing to.

An object store cannot append to a file, so the remote log is a sequence of numbered parts. Each part is written once,
with a write that fails if the part already exists. A worker that loses the race for a number reads the winner's part,
puts its own entries after the winner's, and tries the next number.
"""

import hashlib
import json
import os
from collections.abc import Sequence
from typing import NamedTuple

from pipeline.model.errors import NewerFormatError, RemoteError
from pipeline.storage.archive import (
    DAMAGED_ENTRY_ERRORS,
    Archive,
    LogEntry,
    current_format,
    documents_in_use,
    last_retrievals,
)
from pipeline.storage.attempts import format_attempts, load_attempts, merge_attempts, parse_attempts
from pipeline.storage.data_directory import DataDirectory
from pipeline.storage.files import sha256_of, write_text
from pipeline.storage.remote.bucket import Bucket, tries_with_backoff
from pipeline.storage.remote.threads import map_in_threads

_FORMAT_FILE = "archive/format.json"
_LOG_FOLDER = "archive/log"
# Matches the name of a part of the log, such as "00000001.json".
_PART_NAME = r"[0-9]{8}\.json"
_DOCUMENTS_FOLDER = "archive/documents"
_ATTEMPTS_FILE = "attempts.json"

_RESTORE_ADVICE = "Restore it from the store's version history or from a backup. No local data was changed."


class _LogPrefix(NamedTuple):
    """The first parts of the remote log, and the entries in them."""

    part_count: int
    entries: list[LogEntry]


class RemoteArchive:
    """The archive in a bucket, paired with the archive of one local data directory."""

    def __init__(self, bucket: Bucket, data_dir: DataDirectory) -> None:
        self.bucket = bucket
        self._data_dir = data_dir
        self._local = Archive(data_dir.archive)
        # These describe the remote copy as it was when it was last read.
        self._remote_log = _LogPrefix(part_count=0, entries=[])
        self._remote_format = 0
        self._remote_attempts_text = ""

    def pull(self) -> None:
        """Merges the remote log and attempts into the local ones. Documents are downloaded later, by `restore`."""
        self._check_format()
        self._pull_log()
        self._pull_attempts()

    def push(self) -> None:
        """Uploads the log entries, documents and attempts that the remote copy lacks."""
        if self._unsent_entries():
            self._push_log()

        local_attempts_text = format_attempts(load_attempts(self._data_dir.attempts))
        if local_attempts_text != self._remote_attempts_text:
            self.bucket.update(_ATTEMPTS_FILE, self._pull_attempts)

    def restore(self, *hashes: str) -> None:
        """Downloads those of the given documents that are missing or damaged locally, if the remote copy has them."""
        map_in_threads(self._restore_document, hashes)

    def sync_documents(self) -> list[str]:
        """Copies each logged document to whichever side lacks it. Returns the hashes of those that neither side has."""
        entries = self._local.entries()
        logged = last_retrievals(entries)
        remote_paths = self.bucket.versions(_DOCUMENTS_FOLDER)
        self.restore(*logged)

        lost = []
        local_only = []
        for sha256 in logged:
            if self._local.find_damage(sha256):
                lost.append(sha256)
            elif _document_path(sha256) not in remote_paths:
                local_only.append(sha256)
        map_in_threads(self._upload_document, local_only)
        in_use = documents_in_use(entries)
        return [sha256 for sha256 in lost if sha256 in in_use]

    def _check_format(self) -> None:
        """Raises an error if the remote archive's format file is damaged, or if a newer release wrote it."""
        content = self.bucket.read(_FORMAT_FILE)
        if content is None:
            return
        try:
            version = int(json.loads(content)["version"])
        except (ValueError, LookupError, TypeError):
            raise RemoteError(f"{self.bucket.url}/{_FORMAT_FILE} is damaged. {_RESTORE_ADVICE}") from None
        if version > current_format():
            raise NewerFormatError(f"{self.bucket.url}/archive", version)
        self._remote_format = version

    def _current_format_file(self) -> bytes:
        self._check_format()  # A newer release may have upgraded the remote copy since it was last read.
        return json.dumps({"version": current_format()}).encode()

    def _pull_log(self) -> None:
        """Downloads the parts of the remote log that have not been read before, and merges them into the local log."""
        versions_by_path = self.bucket.versions(_LOG_FOLDER, _PART_NAME)
        part_paths = [_part_path(number) for number in range(1, len(versions_by_path) + 1)]
        for path in part_paths:
            if path not in versions_by_path:
                raise RemoteError(f"{self.bucket.url}/{path} is missing. {_RESTORE_ADVICE}")
        part_versions = [versions_by_path[path] for path in part_paths]

        already_read = self._load_progress(part_versions)
        new_paths = part_paths[already_read.part_count :]
        entries = list(already_read.entries)
        for part_entries in map_in_threads(self._read_part, new_paths):
            entries.extend(part_entries)

        self._remote_log = _LogPrefix(len(part_paths), entries)
        self._local.merge_remote_log(entries)
        if new_paths:
            self._save_progress(part_versions, entries)

    def _read_part(self, path: str) -> list[LogEntry]:
        """Downloads one part of the remote log, which is a JSON list of log lines."""
        try:
            lines = json.loads(self.bucket.read(path) or b"")
            return [LogEntry.from_line(line.encode()) for line in lines]
        except DAMAGED_ENTRY_ERRORS as error:
            raise RemoteError(f"{self.bucket.url}/{path} is damaged ({error}). {_RESTORE_ADVICE}") from None

    def _save_progress(self, part_versions: list[str], entries: list[LogEntry]) -> None:
        """Records that the local log starts with these parts, so that a later run need not download them again."""
        progress = {
            "parts": len(part_versions),
            "entries": len(entries),
            "digest": self._progress_digest(part_versions, entries),
        }
        write_text(self._data_dir.remote_state, json.dumps(progress))

    def _load_progress(self, part_versions: list[str]) -> _LogPrefix:
        """Returns the parts that were read before, or none if they have since changed in either log."""
        try:
            progress = json.loads(self._data_dir.remote_state.read_bytes())
            entries = self._local.entries()[: progress["entries"]]
            if progress["digest"] == self._progress_digest(part_versions[: progress["parts"]], entries):
                return _LogPrefix(progress["parts"], entries)
        except (OSError, ValueError, LookupError, TypeError):
            pass  # The file only saves downloads. Without it, the whole log is read again.
        return _LogPrefix(part_count=0, entries=[])

    def _progress_digest(self, part_versions: list[str], entries: Sequence[LogEntry]) -> str:
        checksums = [entry.checksum for entry in entries]
        return hashlib.sha256(str([self.bucket.url, part_versions, checksums]).encode()).hexdigest()

    def _unsent_entries(self) -> list[LogEntry]:
        sent = {entry.checksum for entry in self._remote_log.entries}
        return [entry for entry in self._local.entries() if entry.checksum not in sent]

    def _push_log(self) -> None:
        """Adds the unsent entries to the remote log, after any parts that other workers have added meanwhile."""
        for _ in tries_with_backoff():
            self._pull_log()
            unsent = self._unsent_entries()
            if not unsent:
                return
            self._try_to_add_part(unsent)
            self._pull_log()
            if not self._unsent_entries():
                return
        raise self.bucket.conflict_error(_LOG_FOLDER)

    def _try_to_add_part(self, entries: list[LogEntry]) -> None:
        """Uploads entries as the next part of the remote log, unless another worker has just written that part."""
        if self._remote_format < current_format():
            self.bucket.update(_FORMAT_FILE, self._current_format_file)
            self._remote_format = current_format()

        # The documents go first, so that the remote log never names a document that is not there.
        new_documents = last_retrievals(entries).keys() - last_retrievals(self._remote_log.entries).keys()
        map_in_threads(self._upload_document, new_documents)

        lines = [entry.to_line().decode().strip() for entry in entries]
        self.bucket.create(_part_path(self._remote_log.part_count + 1), json.dumps(lines, indent=0).encode())

    def _upload_document(self, sha256: str) -> None:
        damage = self._local.find_damage(sha256)
        if damage and sha256 not in documents_in_use(self._local.entries()):
            return
        if damage:
            raise RemoteError(
                f"{self._local.path(sha256)} {damage}, so it cannot be uploaded to {self.bucket.url}. "
                "Import the original, or run `vsi sync` with the remote_url that holds it."
            )
        self.bucket.create(_document_path(sha256), self._local.path(sha256))

    def _restore_document(self, sha256: str) -> None:
        if not self._local.find_damage(sha256):
            return
        download = self._data_dir.root / f".{sha256}.{os.getpid()}"
        try:
            exists_remotely = self.bucket.download(_document_path(sha256), download)
            if not exists_remotely:
                return
            if sha256_of(download) != sha256:
                raise RemoteError(
                    f"{self.bucket.url}/{_document_path(sha256)} does not match its hash. Delete it there, and run "
                    "`vsi sync` in a data directory that has the document."
                )
            self._local.store(download, self._data_dir.root)
        finally:
            download.unlink(missing_ok=True)

    def _pull_attempts(self) -> bytes:
        """Merges the remote attempts.json into the local one, and returns the merged content."""
        remote_attempts = parse_attempts(self.bucket.read(_ATTEMPTS_FILE) or b"[]")
        local_attempts = load_attempts(self._data_dir.attempts)
        self._remote_attempts_text = format_attempts(remote_attempts)
        merged_text = format_attempts(merge_attempts(remote_attempts, local_attempts))
        if merged_text != format_attempts(local_attempts):
            write_text(self._data_dir.attempts, merged_text)
        return merged_text.encode()


def _part_path(number: int) -> str:
    return f"{_LOG_FOLDER}/{number:08}.json"


def _document_path(sha256: str) -> str:
    return f"{_DOCUMENTS_FOLDER}/{sha256[:2]}/{sha256}"
