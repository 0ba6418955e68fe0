"""Imports files that a user provides, and reports what each one changed."""

import logging
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from datetime import UTC, date, datetime, time
from functools import lru_cache
from pathlib import Path

from pipeline import __version__
from pipeline.documents.document import Document
from pipeline.ingest.loader import Loader
from pipeline.ingest.parsing import parse_file, require_storable
from pipeline.ingest.workspace import Workspace, reject_newer_formats
from pipeline.model import periods
from pipeline.model.errors import InvalidDocumentError, UsageError
from pipeline.model.names import storable
from pipeline.settings import load_settings
from pipeline.sources import starter
from pipeline.sources.base import ParsedDocument
from pipeline.storage import schema
from pipeline.storage.archive import Archive, LogEntry
from pipeline.storage.attempts import AttemptKey, record_attempts
from pipeline.storage.data_directory import DataDirectory
from pipeline.storage.files import sha256_of
from pipeline.storage.warehouse import Record, Warehouse

log = logging.getLogger(__name__)

_SaveFile = Callable[[Path, LogEntry, ParsedDocument | None], None]
"""Saves a file that has been accepted. In a real import, this is `archive_and_load` inside `import_files`.

The parsed document is None if the file is already in the warehouse.
"""

# Gives each value as its best-ranked document has it. `store.vintages` holds every document's version of every value.
_CURRENT_VALUES = """
    SELECT dataset, item, period, field, arg_min(value, rank) AS value
    FROM store.vintages JOIN derived.ranked USING (sha256)
    GROUP BY ALL"""
# Compares the values of the given documents with the current values before the import and after it. A price's index
# and monthly change are left out, so that each price counts once.
_CHANGES_BY_DOCUMENT = f"""
    SELECT
        d.sha256, d.title, d.period_start, d.period_end, d.fact_count,
        count(*) FILTER (own.value IS NOT NULL AND before.value IS NULL) AS new,
        count(*) FILTER (own.value <> before.value AND own.value = after.value) AS revised,
        count(*) FILTER (own.value <> after.value AND before.value IS NOT NULL) AS outranked
    FROM store.documents d
    LEFT JOIN (SELECT * FROM store.vintages WHERE field NOT IN ('price_index', 'change_1m_pct')) own USING (sha256)
    LEFT JOIN values_before_import before USING (dataset, item, period, field)
    LEFT JOIN ({_CURRENT_VALUES}) after USING (dataset, item, period, field)
    WHERE list_contains(?, d.sha256)
    GROUP BY ALL"""
_SHEETS_USED = (
    "SELECT DISTINCT regexp_extract(place, 'sheet (.*), row', 1) FROM store.prices WHERE sha256 = ? ORDER BY 1"
)


@dataclass
class Imported:
    """The result of importing one file. An accepted file has an `entry`, and a rejected one has a `problem`."""

    path: Path
    problem: str | None = None
    entry: LogEntry | None = None
    was_archived: bool = False
    """Whether the same bytes were stored before."""
    warnings: list[str] = field(default_factory=list)
    summary: Record = field(default_factory=dict)
    """Its title and period, and how many of its values are `new`, `revised`, or `outranked` by a later retrieval."""


@dataclass(frozen=True)
class Provenance:
    """When and where the files were downloaded, according to the user."""

    retrieved: date | None = None
    url: str | None = None

    def __post_init__(self) -> None:
        if self.retrieved and self.retrieved > periods.now().date():
            raise UsageError(f"--retrieved {self.retrieved} is in the future. Give the day of the download.")
        if self.url and not self.url.lower().startswith(("http://", "https://")):
            raise UsageError(f"--url takes an address that starts with http:// or https://, not {self.url!r}.")
        if self.url and self.url != storable(self.url):
            raise UsageError(f"--url {self.url!a} is not valid UTF-8. Copy the address from the browser again.")

    def retrieval_time(self, now: datetime) -> datetime:
        """Returns the start of the day that the user gave, or `now` if they gave today or no day at all."""
        if self.retrieved and self.retrieved < now.date():
            return datetime.combine(self.retrieved, time(), UTC)
        return now


def import_files(workspace: Workspace, paths: Sequence[Path], provenance: Provenance) -> list[Imported]:
    """Archives and loads each file, and returns one result for each. Nothing is stored for a file that is rejected."""

    def archive_and_load(path: Path, entry: LogEntry, parsed: ParsedDocument | None) -> None:
        archived_sha256 = workspace.archive.store(path, workspace.data_dir.scratch)
        if archived_sha256 != entry.sha256:
            raise InvalidDocumentError("the file changed while it was being read. Import it again.")
        workspace.record(entry, parsed)

    results = _import(workspace.warehouse, workspace.loader, paths, provenance, archive_and_load)
    record_attempts(workspace.data_dir.attempts, cleared=_downloads_supplied_by(workspace, results))
    return results


def preview(data_dir: DataDirectory, paths: Sequence[Path], provenance: Provenance) -> list[Imported]:
    """Returns what `import_files` would return, but stores nothing. It works on a copy of the warehouse in memory."""
    reject_newer_formats(data_dir)
    settings = load_settings(data_dir.settings)
    with schema.copy_in_memory(data_dir.published) as warehouse:
        loader = Loader(Archive(data_dir.archive), warehouse, settings.catalog)
        loader.load_new_entries()
        # A real import would first add the starter figures.
        if settings.starter_figures:
            for file in settings.catalog.starter_files():
                loader.queue(starter.entry(file, sha256_of(file), periods.now()), starter.read(file))
        loader.flush()

        def load_only(path: Path, entry: LogEntry, parsed: ParsedDocument | None) -> None:
            loader.queue(entry, parsed)

        return _import(warehouse, loader, paths, provenance, load_only)


def board_months(warehouse: Warehouse, results: Sequence[Imported]) -> list[tuple[str, date]]:
    """Returns each board and month for which the imported files gave a published (not a restated) price."""
    hashes = [result.entry.sha256 for result in results if result.entry]
    rows = warehouse.records(
        "SELECT DISTINCT board, month FROM store.prices WHERE NOT restated AND list_contains(?, sha256)", [hashes]
    )
    return [(row["board"], row["month"]) for row in rows]


def _import(
    warehouse: Warehouse, loader: Loader, paths: Sequence[Path], provenance: Provenance, save: _SaveFile
) -> list[Imported]:
    """Parses each file and passes it to `save`, then counts the values that each file changed."""
    warehouse.execute(f"CREATE OR REPLACE TEMP TABLE values_before_import AS {_CURRENT_VALUES}")
    # All the files get the same time, so that their order on the command line does not decide whose values are used.
    now = periods.now()
    results = [Imported(path) for path in paths]
    for number, result in enumerate(results, start=1):
        log.info("Reading %s (%d of %d)", result.path, number, len(results))
        try:
            _import_file(result, loader, provenance, now, save)
        except InvalidDocumentError as error:
            result.problem = str(error)
    loader.flush()
    _add_summaries(warehouse, results)
    return results


def _import_file(result: Imported, loader: Loader, provenance: Provenance, now: datetime, save: _SaveFile) -> None:
    """Parses and saves the file at `result.path`, and fills in `result`."""
    sha256 = check_and_hash(result.path)
    result.was_archived = sha256 in loader.documents
    if result.was_archived and loader.documents[sha256].source in loader.catalog.sources:
        parsed = None
        source = loader.documents[sha256].source
    else:
        parsed = parse_file(result.path, loader.catalog)
        require_storable(parsed, loader.catalog, now)
        source = parsed.source

    entry = LogEntry(
        retrieved_at=provenance.retrieval_time(now),
        logged_at=now,
        origin="imported",
        source=source,
        sha256=sha256,
        url=provenance.url,
        # A file's name may hold bytes that are not valid UTF-8, which the warehouse could not store.
        file_name=storable(result.path.name),
        extension=loader.catalog.sources[source].extension,
        release=__version__,
    )
    save(result.path, entry, parsed)
    result.entry = entry
    if parsed:
        result.warnings = list(parsed.warnings)


def _add_summaries(warehouse: Warehouse, results: Sequence[Imported]) -> None:
    """Sets the summary of each accepted file, and adds a warning if its retrieval date looks wrong."""
    hashes = [result.entry.sha256 for result in results if result.entry]
    summaries = {row["sha256"]: row for row in warehouse.records(_CHANGES_BY_DOCUMENT, [hashes])}
    for result in results:
        if result.entry is None:
            continue
        result.summary = summaries[result.entry.sha256]
        period_end = result.summary["period_end"]
        if period_end and period_end > result.entry.retrieved_at.date():
            result.warnings.append("It holds values for dates after the day that it was retrieved. Check --retrieved.")
        if result.entry.source == "crea":
            result.summary["sheets"] = warehouse.column(_SHEETS_USED, [result.entry.sha256])
        if result.entry.source == "crea" and _older_crea_workbook_is_in_use(warehouse):
            result.warnings.append(
                "A workbook with later months is stored, but the one that was retrieved last is used. "
                "If you did not intend that, retract the older workbook and import it again with --retrieved."
            )


def _older_crea_workbook_is_in_use(warehouse: Warehouse) -> bool:
    """Tells whether the CREA workbook that is in use ends earlier than another one that is stored."""
    last_months = warehouse.column(
        "SELECT period_end FROM store.documents JOIN derived.ranked USING (sha256) WHERE source = 'crea' ORDER BY rank"
    )
    return bool(last_months[0] < max(last_months))


def _downloads_supplied_by(workspace: Workspace, results: Sequence[Imported]) -> list[AttemptKey]:
    """Returns the source and subject of each download that the imported files make unnecessary."""
    keys = []
    for result in results:
        if result.entry:
            document = workspace.loader.documents[result.entry.sha256]
            for subject in document.subjects:
                keys.append((document.source, subject))
    # Prices that the user typed are used instead of the board's report for that month.
    for board, month in board_months(workspace.warehouse, results):
        if board in workspace.catalog.board_sources:
            keys.append((workspace.catalog.board_sources[board].key, f"{month:%Y-%m}"))
    return keys


def files_in(paths: Sequence[Path], data_dir: DataDirectory) -> Iterator[Path]:
    """Yields the given paths, with each folder replaced by the files under it.

    A folder that holds nothing to import is yielded itself, so that the import reports it.
    """
    for path in paths:
        files = _importable_files_under(path, data_dir) if path.is_dir() else []
        if files:
            yield from files
        else:
            yield path


def _importable_files_under(folder: Path, data_dir: DataDirectory) -> list[Path]:
    """Returns the files under a folder, apart from hidden files, Excel's lock files and this program's own data."""
    own_paths = (
        data_dir.archive,
        data_dir.published.parent,
        data_dir.dagster,
        data_dir.settings,
        data_dir.warehouse,
        data_dir.attempts,
        data_dir.lock,
    )
    files = []
    for file in sorted(folder.rglob("*")):
        is_hidden = any(part.startswith((".", "~$")) for part in file.relative_to(folder).parts)
        if is_hidden or not file.is_file():
            continue
        resolved = file.resolve()
        if not any(resolved.is_relative_to(own_path) for own_path in own_paths):
            files.append(file)
    return files


def check_and_hash(path: Path) -> str:
    """Returns a file's SHA-256 hash. Raises `InvalidDocumentError` if the file is missing, unreadable or too large."""
    if not path.is_file():
        cause = "the folder holds no files" if path.is_dir() else "there is no such file"
        raise InvalidDocumentError(f"{cause}. Check the path.")
    try:
        Document.from_path(path)  # Rejects a file that is over the size limit, before time is spent on hashing it.
        stat = path.stat()
        return _cached_hash(path, stat.st_size, stat.st_ctime_ns)
    except OSError as error:
        raise InvalidDocumentError(f"it cannot be read ({error.strerror}). Check its permissions.") from None


@lru_cache(maxsize=1_024)
def _cached_hash(path: Path, size: int, changed_at: int) -> str:
    """Hashes a file. `size` and `changed_at` are only part of the cache's key, so that a changed file is hashed again.

    `vsi import` needs each file's hash twice, and a census profile takes a second to hash.
    """
    return sha256_of(path)
