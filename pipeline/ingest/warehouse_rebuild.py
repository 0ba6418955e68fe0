"""Builds a new warehouse from the archive alone, by parsing every document again."""

import logging
from collections.abc import Callable

from pipeline.catalog import Catalog, is_built_in_source
from pipeline.ingest.loader import Loader
from pipeline.ingest.lost_documents import rejected_retrievals, require_no_lost_documents
from pipeline.ingest.rereading import clear_resolved_failures
from pipeline.ingest.workspace import synced_with_remote
from pipeline.model.errors import StorageError
from pipeline.settings import Settings
from pipeline.storage import schema
from pipeline.storage.archive import Archive
from pipeline.storage.attempts import ARCHIVED_BUT_NOT_USED
from pipeline.storage.data_directory import DataDirectory
from pipeline.storage.files import move_into_place
from pipeline.storage.warehouse import Warehouse

log = logging.getLogger(__name__)

_SOURCES_IN_USE = """
    SELECT source, arg_max(extension, seq) AS extension
    FROM (FROM store.log QUALIFY seq = max(seq) OVER (PARTITION BY retrieval_id) AND kind = 'retrieval')
    GROUP BY source ORDER BY source"""


def require_archive(data_dir: DataDirectory) -> None:
    """Raises `StorageError` if the data directory has no archive to rebuild from."""
    if not Archive(data_dir.archive).log.exists():
        raise StorageError(f"There is no archive at {data_dir.archive}. Check VSI_HOME, or start one with `vsi run`.")


def rebuild(data_dir: DataDirectory, settings: Settings, validate: Callable[[Warehouse], None]) -> int:
    """Replaces the warehouse with one that is built from the archive, and returns the number of documents in it.

    `validate` is called on the new warehouse first. If it raises, or if anything else fails, the old warehouse is kept.
    """
    archive = Archive(data_dir.archive)
    with synced_with_remote(data_dir, settings) as remote:
        require_archive(data_dir)
        archive.prepare()

        draft = data_dir.scratch / data_dir.warehouse.name
        with Warehouse(draft) as warehouse:
            schema.prepare(warehouse)
            loader = Loader(archive, warehouse, settings.catalog, remote)
            loader.load_new_entries()
            _require_extensions(warehouse, settings.catalog)
            require_no_lost_documents(warehouse, [data_dir.warehouse, data_dir.published], loader.timed_out_ids)
            for row in rejected_retrievals(warehouse):
                log.warning("%s %s: %s", row["title"], ARCHIVED_BUT_NOT_USED, row["problem"])
            validate(warehouse)
            warehouse.execute("CHECKPOINT")

        # DuckDB would otherwise apply the old warehouse's write-ahead log to the new file.
        data_dir.warehouse_journal.unlink(missing_ok=True)
        move_into_place(draft, data_dir.warehouse)
        with Warehouse(data_dir.warehouse, read_only=True) as warehouse:
            clear_resolved_failures(warehouse, data_dir.attempts)
    return len(loader.documents)


def _require_extensions(warehouse: Warehouse, catalog: Catalog) -> None:
    """Raises `StorageError` if the archive has a document, not retracted, that only a missing extension can read."""
    for row in warehouse.records(_SOURCES_IN_USE):
        source = row["source"]
        if source not in catalog.sources and not is_built_in_source(source):
            extension = f"the extension '{row['extension']}'" if row["extension"] else "an extension"
            raise StorageError(
                f"The archive has documents of the source '{source}', which only {extension} can read. "
                "Nothing was replaced. Add it to the `extensions` setting, and run `vsi rebuild` again."
            )
