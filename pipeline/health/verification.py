"""The work behind `vsi verify`: checks that the archived files are intact, and that every published number is cited."""

from typing import NamedTuple

from pipeline.health.blocking_rules import uncited_rows
from pipeline.ingest.workspace import open_remote
from pipeline.model.errors import NewerFormatError, StorageError
from pipeline.model.facts import FACT_TYPES
from pipeline.publish.index_records import INDICES
from pipeline.publish.snapshot import open_published
from pipeline.settings import load_settings
from pipeline.storage import schema
from pipeline.storage.archive import Archive, LogEntry, documents_in_use, last_retrievals
from pipeline.storage.data_directory import DataDirectory
from pipeline.storage.warehouse import Warehouse


class Verification(NamedTuple):
    """How many documents and index rows were checked, and a message for each problem that was found."""

    documents: int
    index_rows: int
    faults: list[str]


def verify(data_dir: DataDirectory) -> Verification:
    """Checks the published database against the archive's log, and each archived document against its hash."""
    archive = Archive(data_dir.archive)
    if archive.format_version() is None:
        raise StorageError(f"There is no archive at {data_dir.archive}. Check VSI_HOME, or start one with `vsi run`.")

    faults = []
    index_rows = 0
    published_checksums = []
    # The published database is read before the log. A run that is in progress can only add to the log in between, so
    # it cannot make the log look incomplete.
    try:
        with open_published(data_dir) as warehouse:
            schema.require_intact(data_dir.published, data_dir.published)
            published_checksums = warehouse.column("SELECT checksum FROM store.log ORDER BY seq")
            index_rows = warehouse.value("SELECT count(*) FROM store.index_rows")
            faults += _citation_faults(warehouse)
    except NewerFormatError:
        raise
    except StorageError as error:
        faults.append(str(error))

    entries = archive.entries()
    logged_checksums = {entry.checksum for entry in entries}
    if not logged_checksums.issuperset(published_checksums):
        faults.append(f"{archive.log} is missing entries that the published database cites. Restore it from a backup.")

    documents = last_retrievals(entries)
    _download_missing_documents(data_dir, archive, documents)
    in_use = documents_in_use(entries)
    faults += _document_faults(archive, {sha256: entry for sha256, entry in documents.items() if sha256 in in_use})
    return Verification(len(documents), index_rows, faults)


def _citation_faults(warehouse: Warehouse) -> list[str]:
    """Describes the facts and index rows that cannot be traced to a document."""
    problems = _fact_count_mismatches(warehouse)
    for index in INDICES:
        problems += uncited_rows(index, warehouse)
    return [f"{problem}. Run `vsi rebuild`." for problem in problems]


def _fact_count_mismatches(warehouse: Warehouse) -> list[str]:
    """Describes each document that has more or fewer stored facts than were read from it.

    A document that is not in the log should have no facts at all.
    """
    # A database that an older release published does not have every table.
    existing_tables = warehouse.column("SELECT table_name FROM duckdb_tables()")
    fact_tables = [fact_type.table for fact_type in FACT_TYPES if fact_type.table in existing_tables]
    all_facts = " UNION ALL ".join(f"SELECT sha256 FROM store.{table}" for table in fact_tables)
    rows = warehouse.records(
        f"""WITH stored AS (SELECT sha256, count(*) AS stored_count FROM ({all_facts}) GROUP BY sha256),
        logged AS (SELECT sha256, fact_count FROM store.documents SEMI JOIN store.log USING (sha256))
        SELECT sha256, coalesce(stored_count, 0) AS stored_facts, coalesce(fact_count, 0) AS expected_facts
        FROM stored FULL JOIN logged USING (sha256)
        WHERE stored_count IS DISTINCT FROM fact_count
        ORDER BY sha256"""
    )
    return [
        f"Document {row['sha256']} has {row['stored_facts']} facts, where {row['expected_facts']} were expected"
        for row in rows
    ]


def _download_missing_documents(data_dir: DataDirectory, archive: Archive, documents: dict[str, LogEntry]) -> None:
    """Downloads documents from the remote copy, if there is one. A worker leaves them there until it needs them."""
    missing = [sha256 for sha256 in documents if not archive.path(sha256).exists()]
    if not missing:
        return
    remote = open_remote(data_dir, load_settings(data_dir.settings))
    if remote:
        remote.restore(*missing)


def _document_faults(archive: Archive, documents: dict[str, LogEntry]) -> list[str]:
    """Describes each archived document that is missing or does not match its hash."""
    faults = []
    for sha256, entry in documents.items():
        damage = archive.find_damage(sha256)
        if damage:
            faults.append(
                f"{archive.path(sha256)} ({entry.file_name or entry.url}) {damage}. "
                "Restore it from a backup, or import the original again."
            )
    return faults
