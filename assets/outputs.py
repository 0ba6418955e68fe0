"""Files for people and programs, made from the published copy."""

import dagster as dg

from assets.outcome import explained_failures
from assets.resources import Run
from pipeline.outputs.export import renew_exports
from pipeline.outputs.report import write_report


@dg.asset(deps=["published"], group_name="outputs", kinds={"json", "csv", "parquet"})
def exports(store: dg.ResourceParam[Run]) -> dg.MaterializeResult[None]:
    """latest.json, the full history and a Frictionless data package."""
    home = store.workspace.home
    with explained_failures():
        files = renew_exports(store.workspace)
    return dg.MaterializeResult(metadata={"path": dg.MetadataValue.path(home.exports), "files": len(files)})


@dg.asset(deps=["published", "exports"], group_name="outputs", kinds={"plotly"})
def report(store: dg.ResourceParam[Run]) -> dg.MaterializeResult[None]:
    """One HTML page that opens with no network."""
    home = store.workspace.home
    with explained_failures():
        write_report(home, store.workspace.settings, home.report)
    return dg.MaterializeResult(metadata={"path": dg.MetadataValue.path(home.report)})
