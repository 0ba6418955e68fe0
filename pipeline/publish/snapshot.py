"""Opens the published data for reading.

A snapshot is the published file itself, if that can answer the question. Otherwise it is a copy in memory in which the
indices are computed again: for an earlier day, without CREA's figures, or with other settings.
"""

import logging
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import date

from pipeline.model.errors import StorageError, UsageError
from pipeline.model.scenarios import Scenario, WhatIf
from pipeline.publish.index_records import INDICES
from pipeline.settings import Settings
from pipeline.storage import schema
from pipeline.storage.archive import Archive
from pipeline.storage.data_directory import DataDirectory
from pipeline.storage.warehouse import Warehouse, sql_literal

log = logging.getLogger(__name__)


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
    include_retracted: bool = False,
    quiet: bool = False,
    include_crea: bool = True,
    variant: ScenarioVariant | None = None,
    indices: Collection[str] = INDICES,
) -> Iterator[Warehouse]:
    """Yields a warehouse in which `indices` are up to date with the settings. Any other index may be stale or empty.

    With `as_of`, it holds only what had been retrieved by the end of that day, in UTC. A document that was retracted
    later is left out, unless `include_retracted` is set. There is a warning about that, unless `quiet` is set.
    With `variant`, the only index that is computed is the VSI of that one scenario.
    """
    if include_retracted and as_of is None:
        raise UsageError("--include-retracted gives a figure as it was on an earlier day. Give that day with --as-of.")
    # Only a directory that has run the pipeline has a working warehouse. Any other reads what the workers published.
    if settings.remote_url and not data_dir.warehouse.exists():
        _download_published(data_dir, settings)
    excluded = _excluded_entries_condition(as_of, include_crea)
    retracted_later = f"kind = 'retraction' AND logged_at::DATE > {sql_literal(as_of)}" if as_of else "false"
    with open_published(data_dir) as published:
        has_later_retractions = published.value(f"SELECT count(*) FROM store.log WHERE {retracted_later}")
        is_usable = not has_later_retractions and _is_usable_as_published(published, settings, indices, excluded)
        if variant is None and is_usable:
            yield published
            return

    # These are imported here because they load pandas, which is too slow for a command that only looks a value up.
    from pipeline.ingest.declarations import store_catalog
    from pipeline.publish import computation

    with schema.copy_in_memory(data_dir.published) as copy:
        store_catalog(copy, settings.catalog)
        # The views show a document's facts only while the log holds a retrieval of that document.
        copy.execute(f"DELETE FROM store.log WHERE {excluded}")
        if include_retracted:
            copy.execute(f"DELETE FROM store.log WHERE {retracted_later}")
        elif has_later_retractions and not quiet:
            _warn_of_retracted_documents(copy, retracted_later)
        schema.update_current_values(copy)
        if variant:
            computation.compute_vsi(copy, settings.catalog.markets, {variant.name: variant.scenario}, variant.what_if)
        else:
            for index in indices:
                computation.recompute(copy, index, settings)
        yield copy


def _warn_of_retracted_documents(copy: Warehouse, retracted_later: str) -> None:
    """Names each document that would be in use without the retractions that match the SQL condition."""
    in_use = set(copy.column("SELECT retrieval_id FROM store.citations"))
    retractions = {row["retrieval_id"]: row for row in copy.records("FROM retractions ORDER BY retracted_at")}
    copy.execute("BEGIN")
    copy.execute(f"DELETE FROM store.log WHERE {retracted_later}")
    left_out = set(copy.column("SELECT retrieval_id FROM store.citations")) - in_use
    copy.execute("ROLLBACK")
    for retrieval_id in sorted(left_out):
        retraction = retractions[retrieval_id]
        log.warning(
            "%s [%s] was in use on that day, but is left out because it was retracted on %s (%s). "
            "Add --include-retracted for the figure as it was.",
            retraction["title"],
            retrieval_id,
            retraction["retracted_at"].date(),
            retraction["reason"] or "no reason was given",
        )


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
