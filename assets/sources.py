"""One asset for each source in the catalog. It downloads that source's documents and stores them."""

from collections.abc import Iterator, Sequence
from datetime import date
from typing import Any

import dagster as dg

from assets.checks import check_specs, run_selected_checks
from assets.metadata import month_events, month_metadata, summarize, view_schema
from assets.months import followed_months, monthly, months_of_step
from assets.names import Names
from assets.resources import open_workspace, step_failure, store_of
from pipeline.catalog import Catalog
from pipeline.health.findings import CheckContext
from pipeline.health.report_months import MonthState, month_states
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
    """Returns the materializations of those of a source's months that are stored, or are known not to come."""
    data = CheckContext.gather(workspace.warehouse, workspace.data_dir, workspace.settings)
    states = month_states(data, source, months, refreshed.failed_subjects)
    for month, state in states.items():
        if state.state == "not_yet_published":
            reason = "is not stored, and this run downloads nothing" if refreshed.offline else "is not published yet"
            context.log.info(f"The report for {month:%Y-%m} {reason}. The month stays Missing.")
    complete = {month: state for month, state in states.items() if state.is_complete}
    is_whole = len(complete) == len(months) and not refreshed.error
    return _events(context, workspace, source, complete, context.asset_key, is_whole=is_whole)


def log_stored_reports(context: dg.AssetExecutionContext, names: Names, workspace: Workspace) -> None:
    """In a `publish` run, logs the reports that the runs before it stored, if they were stopped before they could."""
    months = followed_months(context)
    if not months:
        return
    data = CheckContext.gather(workspace.warehouse, workspace.data_dir, workspace.settings)
    failed = {attempt.key for attempt in data.unacknowledged_failures}
    for source in workspace.catalog.sources.values():
        if not source.report:
            continue
        key = names.key(source.asset)
        stored = {month for month, figures in data.stored_months(source).items() if figures.was_retrieved}
        candidates = [
            str(month) for month in months if month in stored and (source.key, f"{month:%Y-%m}") not in failed
        ]
        shown = context.instance.get_status_by_partition(key, candidates, monthly) or {}
        unlogged = [month for month, status in shown.items() if not status or status.value != "MATERIALIZED"]
        if unlogged:
            states = {date.fromisoformat(month): MonthState("stored") for month in unlogged}
            for event in _events(context, workspace, source, states, key, is_whole=False):
                assert isinstance(event, dg.AssetMaterialization)
                context.log_event(event)


def _events(
    context: dg.AssetExecutionContext,
    workspace: Workspace,
    source: Source,
    states: dict[date, MonthState],
    key: dg.AssetKey,
    *,
    is_whole: bool,
) -> list[Event]:
    warehouse = workspace.warehouse
    rows = summaries.AssetRows.of(workspace.catalog, source.asset)
    metadata = {}
    for month, summary in summaries.summarize_report_months(warehouse, rows, list(states)).items():
        detail = {"detail": states[month].detail} if states[month].detail else {}
        metadata[month] = {**month_metadata(summary), "state": states[month].state, **detail}
    version = rows.data_version(warehouse)
    return month_events(context, metadata, rows.count(warehouse), version, is_whole=is_whole, asset_key=key)
