"""The I/O manager that lets a team's asset take one of ours as a DataFrame."""

from datetime import date
from typing import TYPE_CHECKING

import dagster as dg

from assets.names import Names
from pipeline.ingest.workspace import open_workspace
from pipeline.outputs.publication import compute_and_validate
from pipeline.publish.summaries import AssetRows
from pipeline.storage.data_directory import DataDirectory

if TYPE_CHECKING:
    import pandas as pd


class ViewIOManager(dg.IOManager):
    """Loads an asset's rows from the warehouse. For a partitioned asset, it loads the months that are asked for."""

    def __init__(self, data_dir: DataDirectory) -> None:
        self._data_dir = data_dir

    def load_input(self, context: dg.InputContext) -> "pd.DataFrame":
        months = None
        if context.has_asset_partitions:
            months = [date.fromisoformat(key) for key in context.asset_partition_keys]
        # This waits for the writer's lock, because DuckDB cannot read a file that another process is writing.
        with open_workspace(self._data_dir) as workspace:
            # A new worker has not computed the indices yet, and a number that failed a blocking check must not leak.
            compute_and_validate(workspace.warehouse, workspace.settings)
            return AssetRows.of(workspace.catalog, context.asset_key.path[-1]).read(workspace.warehouse, months)

    def handle_output(self, context: dg.OutputContext, obj: object) -> None:
        # Dagster does not call this for an asset whose `MaterializeResult` has no value, and none of ours has one.
        raise NotImplementedError("This I/O manager only loads. The assets write through the Store resource.")


def view_io_manager(names: Names) -> dg.IOManagerDefinition:
    @dg.io_manager(required_resource_keys={names.store})
    def io_manager(context: dg.InitResourceContext) -> ViewIOManager:
        """Loads a housing asset from the warehouse as a pandas DataFrame."""
        return ViewIOManager(getattr(context.resources, names.store).data_dir)

    return io_manager
