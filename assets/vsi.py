"""The Vancouver Special Index (VSI), partitioned by month."""

from collections.abc import Iterator
from datetime import date
from typing import Any

import dagster as dg

from assets.checks import checks_for
from assets.indices import input_keys
from assets.metadata import month_events, month_metadata, view_schema
from assets.months import followed_months, monthly, months_of_step
from assets.names import Names
from assets.resources import open_workspace
from pipeline.catalog import Catalog
from pipeline.health.findings import CheckContext
from pipeline.health.report_months import month_states
from pipeline.ingest.workspace import Workspace
from pipeline.publish import summaries
from pipeline.publish.computation import compute
from pipeline.publish.index_records import PRICES, VSI
from pipeline.storage.dictionary import VIEWS

_DESCRIPTION = """The Vancouver Special Index (VSI): median household income as a percentage of the yearly cost of \
owning a typical home. At 100, owning takes all of that income. Higher is more affordable.

There is a row for each month, area, property type and scenario, which also gives the income that a lender would ask \
for. Every run computes all months, so a revised input reaches the whole history."""


def vsi_assets(names: Names, catalog: Catalog) -> list[dg.AssetsDefinition]:
    # `benchmarks` is not partitioned. The direct links to the reports make each month wait for that month's reports.
    reports = [names.key(source.asset) for source in catalog.board_sources.values()]
    spec = dg.AssetSpec(
        names.key("vsi"),
        deps=[*input_keys(names, catalog, VSI), *reports],
        description=_DESCRIPTION,
        group_name=names.prefixed("indices"),
        kinds={"duckdb"},
        metadata={**view_schema("vsi"), "dagster/column_lineage": _column_lineage(names, catalog)},
        partitions_def=monthly,
        skippable=True,
    )

    # This is a `multi_asset` only because `@asset` cannot give its step another name. See `Names.monthly_step`.
    @dg.multi_asset(
        name=names.monthly_step("vsi"),
        specs=[spec.with_io_manager_key(names.io_manager)],
        backfill_policy=dg.BackfillPolicy.single_run(),
        required_resource_keys={names.store},
    )
    def vsi(context: dg.AssetExecutionContext) -> Iterator[dg.MaterializeResult[Any] | dg.AssetMaterialization]:
        own_months = months_of_step(context)
        with open_workspace(context, names) as workspace:
            compute(workspace.warehouse, "vsi", workspace.settings)
            rows = summaries.AssetRows.of(catalog, "vsi")
            complete = _complete_months(workspace, sorted({*own_months, *followed_months(context)}))
            row_count = rows.count(workspace.warehouse)
            version = rows.data_version(workspace.warehouse)
        for month in own_months:
            if month not in complete:
                context.log.info(f"{month:%Y-%m} has no rows yet, so it is not marked as materialized.")
        yield from month_events(context, complete, row_count, version, is_whole=complete.keys() >= set(own_months))

    return [vsi, checks_for(names, catalog, "vsi")]


def _complete_months(workspace: Workspace, months: list[date]) -> dict[date, dict[str, Any]]:
    """Returns the metadata of those months that have rows, or for which no board has anything more to give."""
    data = CheckContext.gather(workspace.warehouse, workspace.data_dir, workspace.settings)
    summary_by_month = summaries.summarize_vsi_months(workspace.warehouse, months)
    empty = [month for month in months if not summary_by_month[month].row_count]
    awaited = set()
    if empty:
        for source in workspace.catalog.board_sources.values():
            awaited |= {month for month, state in month_states(data, source, empty).items() if not state.is_complete}

    computed = summaries.boards_with_vsi(workspace.warehouse)
    metadata = {}
    for month in months:
        if month not in awaited:
            missing = [board.name for key, board in data.catalog.markets.boards.items() if (key, month) not in computed]
            metadata[month] = {
                **month_metadata(summary_by_month[month]),
                "missing_boards": ", ".join(missing) or "none",
            }
    return metadata


def _column_lineage(names: Names, catalog: Catalog) -> dg.TableColumnLineage:
    # A column that both views have is copied from the prices.
    copied = {column.name for column in VIEWS["vsi"].columns} & {column.name for column in VIEWS[PRICES.view].columns}
    deps = {name: [dg.TableColumnDep(names.key(PRICES.view), name)] for name in sorted(copied)}
    for inputs, columns in VSI.column_inputs.items():
        upstream = sorted({(asset, rows.column) for rows in inputs for asset in rows.assets(catalog)})
        for name in columns.split():
            deps[name] = [dg.TableColumnDep(names.key(asset), column) for asset, column in upstream]
    return dg.TableColumnLineage(deps)
