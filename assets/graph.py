"""Builds the asset graph, with its jobs, schedules and sensor, from the catalog that the settings ask for."""

from collections.abc import Sequence

import dagster as dg

from assets.indices import index_assets
from assets.io_manager import view_io_manager
from assets.jobs import publish_job, refresh_job
from assets.names import Names
from assets.outputs import output_assets
from assets.resources import Store
from assets.schedules import refresh_schedules
from assets.sensor import follow_up_sensor
from assets.sources import source_assets
from assets.vsi import vsi_assets
from pipeline.catalog import Catalog, default_catalog
from pipeline.model.errors import VsiError
from pipeline.settings import load_settings


def definitions(
    store: Store | None = None,
    *,
    key_prefix: str | Sequence[str] = (),
    executor: dg.ExecutorDefinition = dg.in_process_executor,
) -> dg.Definitions:
    """Returns the whole graph, ready to load or to merge with a team's own definitions.

    The schedules and the sensor start switched on.
    `key_prefix` goes before each asset key, and before the names of the jobs, schedules, sensor and resources.
    `executor` applies to our two jobs only. DuckDB allows one writer at a time, so more processes are no faster.
    """
    store = store or Store()
    names = Names.with_prefix(key_prefix)
    catalog = _load_catalog(store)
    sources = source_assets(names, catalog)
    indices = [*index_assets(names, catalog), *vsi_assets(names, catalog)]
    outputs = output_assets(names, catalog, upstream=[*sources, *indices])
    assets = [*sources, *indices, *outputs]
    return dg.Definitions(
        assets=assets,
        jobs=[refresh_job(names, assets, executor), publish_job(names, [*indices, *outputs], executor)],
        # These take the store itself and declare no resource, so that a tick can be evaluated with a bare context.
        # To use another data directory, pass a `Store` to this function.
        schedules=refresh_schedules(names, store),
        sensors=[follow_up_sensor(names, catalog, assets, store)],
        resources={names.store: store, names.io_manager: view_io_manager(names)},
    )


def _load_catalog(store: Store) -> Catalog:
    """Returns the default catalog if the settings cannot be used, so that a run can still report that and alert."""
    try:
        catalog = load_settings(store.data_dir.settings).catalog
        _ = catalog.sources
    except (VsiError, OSError):
        return default_catalog()
    return catalog
