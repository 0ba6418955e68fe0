"""The Vancouver Special Index (VSI), partitioned by month."""

from typing import Any

import dagster as dg

from assets.checks import checks_for
from assets.indices import input_keys
from assets.metadata import month_metadata, view_schema
from assets.months import monthly, months_of_step
from assets.names import Names
from assets.resources import open_workspace
from pipeline.catalog import Catalog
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
    )

    # This is a `multi_asset` only because `@asset` cannot give its step another name. See `Names.monthly_step`.
    @dg.multi_asset(
        name=names.monthly_step("vsi"),
        specs=[spec.with_io_manager_key(names.io_manager)],
        backfill_policy=dg.BackfillPolicy.single_run(),
        required_resource_keys={names.store},
    )
    def vsi(context: dg.AssetExecutionContext) -> dg.MaterializeResult[Any]:
        with open_workspace(context, names) as workspace:
            warehouse = workspace.warehouse
            compute(warehouse, "vsi", workspace.settings)
            boards = workspace.catalog.markets.boards
            asset_rows = summaries.AssetRows.of(catalog, "vsi")
            computed = summaries.boards_with_vsi(warehouse)
            for month, rows in summaries.summarize_vsi_months(warehouse, months_of_step(context)).items():
                missing = [board.name for key, board in boards.items() if (key, month) not in computed]
                metadata = {**month_metadata(rows), "missing_boards": ", ".join(missing) or "none"}
                context.add_asset_metadata(metadata, partition_key=str(month))
            return dg.MaterializeResult(
                metadata={"dagster/row_count": asset_rows.count(warehouse)},
                # Dagster takes one version for all the months of a run, so it is a hash of the whole view.
                data_version=dg.DataVersion(asset_rows.data_version(warehouse)),
            )

    return [vsi, checks_for(names, catalog, "vsi")]


def _column_lineage(names: Names, catalog: Catalog) -> dg.TableColumnLineage:
    # A column that both views have is copied from the prices.
    copied = {column.name for column in VIEWS["vsi"].columns} & {column.name for column in VIEWS[PRICES.view].columns}
    deps = {name: [dg.TableColumnDep(names.key(PRICES.view), name)] for name in sorted(copied)}
    for inputs, columns in VSI.column_inputs.items():
        upstream = sorted({(asset, rows.column) for rows in inputs for asset in rows.assets(catalog)})
        for name in columns.split():
            deps[name] = [dg.TableColumnDep(names.key(asset), column) for asset, column in upstream]
    return dg.TableColumnLineage(deps)
