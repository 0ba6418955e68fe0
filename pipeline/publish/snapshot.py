"""Opens the published data for reading.

A snapshot is the published file itself, if that can answer the question. Otherwise it is a copy in memory in which the
indices are computed again: for an earlier day, without CREA's figures, or with other settings.
"""

from collections.abc import Collection, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import date

from pipeline.model.errors import StorageError
from pipeline.model.scenarios import Scenario, WhatIf
from pipeline.publish.index_records import INDICES
from pipeline.settings import Settings
from pipeline.storage import schema
from pipeline.storage.archive import Archive
from pipeline.storage.data_directory import DataDirectory
from pipeline.storage.warehouse import Warehouse, sql_literal


@dataclass(frozen=True)
class ScenarioVariant:
    """A scenario that is computed for one request and is not stored."""

    name: str
    scenario: Scenario
    what_if: WhatIf


def open_published(data_dir: DataDirectory) -> Warehouse:
    """Opens the published copy read-only. Raises `StorageError` if it is missing, damaged or from a newer release."""
    Archive(data_dir.archive).format_version()  # Raises if a newer release wrote the archive.
    if not data_dir.published.exists():
        if data_dir.archive.exists():
            next_step = "Run `vsi rebuild`."
        else:
            next_step = "Run `vsi run`, or `vsi run --offline` for the starter figures."
        raise StorageError(f"Nothing is published in {data_dir.root} yet. {next_step}")

    warehouse = Warehouse(data_dir.published, read_only=True)
    try:
        if schema.format_version(warehouse) == 0:
            raise StorageError(f"{data_dir.published} is not a vsi-pipeline warehouse. Run `vsi rebuild`.")
    except StorageError:
        warehouse.close()
        raise
    return warehouse


@contextmanager
def open_snapshot(
    data_dir: DataDirectory,
    settings: Settings,
    *,
    as_of: date | None = None,
    include_crea: bool = True,
    variant: ScenarioVariant | None = None,
    indices: Collection[str] = INDICES,
) -> Iterator[Warehouse]:
    """Yields a warehouse in which `indices` are up to date with the settings. Any other index may be stale or empty.

    With `as_of`, it holds only what had been retrieved by the end of that day, in UTC. With `variant`, the only index
    that is computed is the VSI of that one scenario.
    """
    # Only a directory that has run the pipeline has a working warehouse. Any other reads what the workers published.
    if settings.remote_url and not data_dir.warehouse.exists():
        _download_published(data_dir, settings)
    excluded = _excluded_entries_condition(as_of, include_crea)
    with open_published(data_dir) as published:
        if variant is None and _is_usable_as_published(published, settings, indices, excluded):
            yield published
            return

    # These are imported here because they load pandas, which is too slow for a command that only looks a value up.
    from pipeline.ingest.declarations import store_catalog
    from pipeline.publish import computation

    with schema.copy_in_memory(data_dir.published) as copy:
        store_catalog(copy, settings.catalog)
        # The views show a document's facts only while the log holds a retrieval of that document.
        copy.execute(f"DELETE FROM store.log WHERE {excluded}")
        schema.update_current_values(copy)
        if variant:
            computation.compute_vsi(copy, settings.catalog.markets, {variant.name: variant.scenario}, variant.what_if)
        else:
            for index in indices:
                computation.recompute(copy, index, settings)
        yield copy


def _download_published(data_dir: DataDirectory, settings: Settings) -> None:
    """Brings a data directory that only reads, and has never run the pipeline, up to date from the remote copy."""
    from pipeline.ingest.workspace import open_remote, writer_lock
    from pipeline.storage.remote.results import restore_database

    with writer_lock(data_dir):
        remote = open_remote(data_dir, settings)
        assert remote
        remote.pull()
        if data_dir.published.exists():
            with open_published(data_dir) as published:
                # The log only grows, so a copy that has as many entries as the archive is up to date.
                if published.value("SELECT count(*) FROM store.log") == len(Archive(data_dir.archive).entries()):
                    return
        if restore_database(remote.bucket, data_dir):
            remote.pull()  # The database may be newer than the log that was read a moment ago.


def _excluded_entries_condition(as_of: date | None, include_crea: bool) -> str:
    """Returns an SQL condition that matches the rows of `store.log` which the snapshot must leave out."""
    conditions = []
    if as_of:
        conditions.append(f"kind = 'retrieval' AND retrieved_at::DATE > {sql_literal(as_of)}")
    if not include_crea:
        conditions.append("source = 'crea'")
    return " OR ".join(conditions) or "false"


def _is_usable_as_published(published: Warehouse, settings: Settings, indices: Collection[str], excluded: str) -> bool:
    """Tells whether the published copy has this release's views, current `indices`, and nothing to leave out."""
    if not schema.is_current(published) or published.state("catalog") != settings.catalog.signature:
        return False
    # The indices were up to date with the facts when they were published, so only the settings can differ.
    if any(published.state(f"{name} settings") != INDICES[name].settings_key(settings) for name in indices):
        return False
    return not published.value(f"SELECT count(*) FROM store.log WHERE {excluded}")
