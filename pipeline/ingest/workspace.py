"""Opens a data directory for writing.

`open_workspace` takes the writer's lock, syncs with the remote copy if there is one, and brings the warehouse up to
date with the archive. `writer_lock` and `synced_with_remote` offer its first steps on their own.
"""

import logging
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass

import duckdb
from filelock import FileLock, Timeout

from pipeline.catalog import Catalog
from pipeline.ingest.loader import Loader
from pipeline.ingest.rereading import read_outdated_documents
from pipeline.model import periods
from pipeline.model.errors import NewerFormatError, RemoteError, StorageError, UsageError
from pipeline.settings import Settings, load_settings
from pipeline.sources import starter
from pipeline.sources.base import ParsedDocument
from pipeline.storage import schema
from pipeline.storage.archive import Archive, LogEntry
from pipeline.storage.data_directory import DataDirectory
from pipeline.storage.files import atomic_write, sha256_of
from pipeline.storage.remote.archive import RemoteArchive
from pipeline.storage.remote.bucket import Bucket
from pipeline.storage.remote.results import restore_database
from pipeline.storage.warehouse import Warehouse

log = logging.getLogger(__name__)


@dataclass
class Workspace:
    """A data directory that is open for writing. Get one from `open_workspace`."""

    data_dir: DataDirectory
    settings: Settings
    archive: Archive
    warehouse: Warehouse
    loader: Loader
    remote: RemoteArchive | None

    @property
    def catalog(self) -> Catalog:
        return self.settings.catalog

    @property
    def home(self) -> DataDirectory:
        """The name that earlier releases gave to `data_dir`, kept for users of `Store.open`."""
        return self.data_dir

    def record(self, entry: LogEntry, parsed: ParsedDocument | None = None) -> str | None:
        """Appends an entry to the archive's log, and queues it for the warehouse until `loader.flush` is called.

        Returns the reason if the entry's document is rejected.
        """
        # The log is written first, because whatever it holds can be loaded again after a crash.
        self.archive.append(entry)
        return self.loader.queue(entry, parsed)


_current_workspace: ContextVar[Workspace | None] = ContextVar("current_workspace", default=None)


@contextmanager
def open_workspace(data_dir: DataDirectory, settings: Settings | None = None) -> Iterator[Workspace]:
    """Yields a workspace whose warehouse holds everything in the archive. Both are created or migrated as needed.

    `settings` defaults to the data directory's own. A nested call for the same data directory reuses the outer
    workspace and its settings, which is much faster than opening it again.
    """
    outer = _current_workspace.get()
    if outer and outer.data_dir == data_dir:
        with _pull_then_push(outer.remote):
            outer.loader.load_new_entries()
            yield outer
        return

    settings = settings or load_settings(data_dir.settings)
    _ = settings.catalog.sources  # A mistake in an extension is reported before anything is created.
    archive = Archive(data_dir.archive)
    with synced_with_remote(data_dir, settings) as remote:
        _ensure_warehouse_exists(data_dir, remote)
        with Warehouse(data_dir.warehouse) as warehouse:
            schema.prepare(warehouse)
            archive.prepare()
            loader = Loader(archive, warehouse, settings.catalog, remote)
            if settings.starter_figures:
                _archive_starter_figures(archive, warehouse, data_dir, settings.catalog)
            if remote:
                # Pushing may reorder the local log. Doing it first means that entries are loaded in their final order.
                remote.push()
            loader.load_new_entries()
            read_outdated_documents(loader, warehouse, data_dir.attempts)

            workspace = Workspace(data_dir, settings, archive, warehouse, loader, remote)
            token = _current_workspace.set(workspace)
            try:
                yield workspace
            finally:
                _current_workspace.reset(token)


@contextmanager
def writer_lock(data_dir: DataDirectory) -> Iterator[None]:
    """Holds the lock that allows one writer at a time in a data directory.

    If another writer has the lock, this waits for it. A thread that holds the lock may take it again.
    The operating system releases the lock if its process dies.
    """
    if "?" in str(data_dir.root):
        raise UsageError(f"{data_dir.root}: DuckDB cannot write to a path that contains a ?. Choose another folder.")
    data_dir.root.mkdir(parents=True, exist_ok=True)
    lock = FileLock(data_dir.lock, is_singleton=True)
    try:
        lock.acquire(timeout=0)
    except Timeout:
        log.warning("Another run is writing to %s. Waiting for it to finish.", data_dir.root)
        lock.acquire()
    try:
        is_outermost = lock.lock_counter == 1
        if is_outermost:
            reject_newer_formats(data_dir)
            shutil.rmtree(data_dir.scratch, ignore_errors=True)
            data_dir.scratch.mkdir(exist_ok=True)
        yield
    finally:
        lock.release()


def reject_newer_formats(data_dir: DataDirectory) -> None:
    """Raises `NewerFormatError` if a newer release wrote the archive, the warehouse or the published copy."""
    Archive(data_dir.archive).format_version()
    for path in (data_dir.warehouse, data_dir.published):
        if not path.exists():
            continue
        try:
            with Warehouse(path, read_only=True) as warehouse:
                schema.format_version(warehouse)
        except NewerFormatError:
            raise
        except StorageError:
            # A damaged file must not stop `vsi rebuild`, which replaces it. Any code that needs the file reports it.
            continue


def open_remote(data_dir: DataDirectory, settings: Settings) -> RemoteArchive | None:
    """Returns the remote copy that `remote_url` names, or None if it is not set."""
    if not settings.remote_url:
        return None
    return RemoteArchive(Bucket(settings.remote_url), data_dir)


@contextmanager
def synced_with_remote(data_dir: DataDirectory, settings: Settings) -> Iterator[RemoteArchive | None]:
    """Holds the writer's lock and yields the remote copy, if any. It pulls before the block and pushes after it."""
    with writer_lock(data_dir):
        remote = open_remote(data_dir, settings)
        with _pull_then_push(remote):
            yield remote


@contextmanager
def _pull_then_push(remote: RemoteArchive | None) -> Iterator[None]:
    """Pulls from the remote copy before the block, and pushes to it afterwards, even if the block fails.

    It does not push after Ctrl-C, because the store may be what the user was tired of waiting for.
    """
    if remote is None:
        yield
        return
    remote.pull()
    try:
        yield
    except Exception:
        # If the push fails too, the block's error is the one to report.
        with suppress(RemoteError):
            remote.push()
        raise
    remote.push()


def _ensure_warehouse_exists(data_dir: DataDirectory, remote: RemoteArchive | None) -> None:
    """If there is no warehouse file, restores one from the remote copy or else creates an empty one."""
    if data_dir.warehouse.exists():
        return
    if remote and _restore_warehouse(data_dir, remote):
        return
    # The file is created elsewhere and then moved, because DuckDB cannot open one whose creation was interrupted.
    draft = data_dir.scratch / data_dir.warehouse.name
    Warehouse(draft).close()
    data_dir.warehouse_journal.unlink(missing_ok=True)
    draft.replace(data_dir.warehouse)


def _restore_warehouse(data_dir: DataDirectory, remote: RemoteArchive) -> bool:
    """Makes the warehouse from the remote copy's published database. Returns False if that is missing or damaged.

    This saves a new worker from downloading and parsing every document that another worker has already loaded.
    """
    if not restore_database(remote.bucket, data_dir):
        return False
    remote.pull()  # The database may be newer than the log that was pulled a moment ago.
    try:
        _check_published_matches_log(data_dir)
    except NewerFormatError:
        data_dir.published.unlink()
        raise
    except (StorageError, duckdb.Error):
        log.warning("The database in %s is damaged, so it will be rebuilt from the documents.", remote.bucket.url)
        data_dir.published.unlink()
        return False

    data_dir.warehouse_journal.unlink(missing_ok=True)
    with atomic_write(data_dir.warehouse, data_dir.scratch) as draft:
        shutil.copyfile(data_dir.published, draft)
    return True


def _check_published_matches_log(data_dir: DataDirectory) -> None:
    """Raises an error unless the published database can be read, and every entry in it is in the archive's log."""
    with Warehouse(data_dir.published, read_only=True) as published:
        schema.format_version(published)
        loaded = set(published.column("SELECT checksum FROM store.log"))
    logged = {entry.checksum for entry in Archive(data_dir.archive).entries()}
    if not loaded.issubset(logged):
        raise StorageError(f"{data_dir.published} cites retrievals that the archive's log lacks.")


def _archive_starter_figures(archive: Archive, warehouse: Warehouse, data_dir: DataDirectory, catalog: Catalog) -> None:
    """Adds the starter figures that the archive lacks."""
    skipped, entries, _ = archive.entries_after(schema.bookmark(warehouse))
    logged = {entry.sha256 for entry in entries if entry.kind == "retrieval"}
    logged.update(
        warehouse.column(f"SELECT DISTINCT sha256 FROM store.log WHERE kind = 'retrieval' AND seq <= {skipped}")
    )
    for file in catalog.starter_files():
        sha256 = sha256_of(file)
        if sha256 not in logged:
            archive.store(file, data_dir.scratch)
            archive.append(starter.entry(file, sha256, periods.now()))
        elif not archive.path(sha256).exists():
            archive.store(file, data_dir.scratch)
