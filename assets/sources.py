"""One asset for each source in the catalog. It downloads that source's documents and stores them."""

from collections.abc import Iterator, Sequence
from datetime import date
from typing import Any

import dagster as dg

from assets.checks import check_specs, run_selected_checks
from assets.metadata import month_metadata, summarize, view_schema
from assets.months import monthly, months_of_step
from assets.names import Names
from assets.resources import open_workspace, step_failure, store_of
from pipeline.catalog import Catalog
from pipeline.health.findings import CheckContext
from pipeline.health.report_months import month_states
from pipeline.health.source_refresh import RefreshResult, refresh_source
from pipeline.ingest.workspace import Workspace
from pipeline.model.errors import UsageError
from pipeline.publish import summaries
from pipeline.sources.base import Source

Event = dg.MaterializeResult[Any] | dg.AssetMaterialization


def source_assets(names: Names, catalog: Catalog) -> list[dg.AssetsDefinition]:
    return [_source_asset(names, catalog, source) for source in catalog.sources.values()]


def _source_asset(names: Names, catalog: Catalog, source: Source) -> dg.AssetsDefinition:
    is_monthly = source.report is not None
    spec = dg.AssetSpec(
        names.key(source.asset),
        group_name=names.prefixed("sources"),
        description=source.about,
        kinds={"duckdb"},
        metadata={**view_schema(source.view), "publisher": source.org, "licence": source.licence},
        partitions_def=monthly if is_monthly else None,
        skippable=True,
    )

    # The checks are part of this step, because a step of their own would not run after a failed download.
    # This is a `multi_asset` so that they can still be run without the asset.
    @dg.multi_asset(
        name=names.monthly_step(source.asset) if is_monthly else names.step(source.asset),
        specs=[spec.with_io_manager_key(names.io_manager)],
        check_specs=check_specs(names, catalog, source.asset),
        can_subset=True,
        backfill_policy=dg.BackfillPolicy.single_run() if is_monthly else None,
        required_resource_keys={names.store},
    )
    def source_asset(context: dg.AssetExecutionContext) -> Iterator[Any]:
        store = store_of(context, names)
        refreshed = RefreshResult()
        events: list[Event] = []
        with open_workspace(context, names) as workspace:
            if source.key not in workspace.catalog.sources:
                raise UsageError(f"The source {source.key} is no longer in the settings. Reload the definitions.")
            if context.selected_asset_keys:
                months = months_of_step(context) if is_monthly else []
                refreshed = refresh_source(workspace, source, months, offline=store.offline, refetch=store.refetch)
                if is_monthly:
                    events = _month_events(context, workspace, source, months, refreshed)
                elif not refreshed.error:
                    events = [summarize(workspace, source.asset, state=refreshed.state)]
            checked = run_selected_checks(context, store, workspace)
        yield from events
        yield from checked.results
        # A step can raise only one error. If a blocking check failed too, the `published` asset will find it again.
        if refreshed.error:
            raise step_failure(refreshed.error, source.key)
        if checked.blocking_failure:
            raise checked.blocking_failure

    return source_asset


def _month_events(
    context: dg.AssetExecutionContext,
    workspace: Workspace,
    source: Source,
    months: Sequence[date],
    refreshed: RefreshResult,
) -> list[Event]:
    """Returns the materializations of a source's monthly reports.

    A `MaterializeResult` covers every month of the run. So if a month failed or is not published yet, the good months
    are logged one by one instead. The step then has no output, and Dagster does not run the assets after it.
    """
    warehouse = workspace.warehouse
    data = CheckContext.gather(warehouse, workspace.data_dir, workspace.settings)
    states = month_states(data, source, months, refreshed.failed_subjects)
    asset_rows = summaries.AssetRows.of(workspace.catalog, source.asset)
    rows = summaries.summarize_report_months(warehouse, asset_rows, months)
    row_count = {"dagster/row_count": asset_rows.count(warehouse)}
    # Dagster takes one version for all the months of a run, so it is a hash of all the source's rows.
    version = asset_rows.data_version(warehouse)

    good_months = {}
    for month, state in states.items():
        if state.is_complete:  # The month is stored, skipped, a known gap or acknowledged.
            good_months[str(month)] = {**row_count, **month_metadata(rows[month]), "state": state.state}
            if state.detail:
                good_months[str(month)]["detail"] = state.detail
        elif state.state == "not_yet_published":
            reason = "is not stored, and this run downloads nothing" if refreshed.offline else "is not published yet"
            context.log.info(f"The report for {month:%Y-%m} {reason}. The month stays Missing.")

    if len(good_months) == len(months) and not refreshed.error:
        for partition, metadata in good_months.items():
            context.add_asset_metadata(metadata, asset_key=context.asset_key, partition_key=partition)
        return [dg.MaterializeResult(data_version=dg.DataVersion(version))]
    tags = {"dagster/data_version": version}
    return [
        dg.AssetMaterialization(context.asset_key, metadata=metadata, partition=partition, tags=tags)
        for partition, metadata in good_months.items()
    ]
