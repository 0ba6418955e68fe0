"""Repairs the archive when a user imports the original of a document that is missing or damaged."""

from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from pipeline.ingest.importer import check_and_hash
from pipeline.model.errors import InvalidDocumentError
from pipeline.storage.archive import Archive
from pipeline.storage.data_directory import DataDirectory
from pipeline.storage.remote.archive import RemoteArchive


def find_originals(data_dir: DataDirectory, files: Iterable[Path], remote: RemoteArchive | None) -> list[Path]:
    """Returns those of the files that are in the archive's log, but whose archived copy is missing or damaged.

    If the remote copy has such a document, it is restored from there instead, and the file is not returned.
    """
    archive = Archive(data_dir.archive)
    archive.format_version()  # Raises if a newer release wrote the archive.
    log_text = archive.log.read_bytes() if archive.log.exists() else b""
    originals = []
    for file in files:
        # A file that cannot be read is skipped here. The import that follows says what is wrong with it.
        with suppress(InvalidDocumentError, OSError):
            sha256 = check_and_hash(file)
            if sha256.encode() not in log_text:
                continue
            if remote:
                remote.restore(sha256)
            if archive.find_damage(sha256):
                originals.append(file)
    return originals


def restore(data_dir: DataDirectory, originals: Iterable[Path]) -> None:
    """Copies the originals back into the archive, without adding to its log.

    A new log entry would make an old document the latest, so its values would replace those that had revised them.
    """
    archive = Archive(data_dir.archive)
    for file in originals:
        archive.store(file, data_dir.scratch)
