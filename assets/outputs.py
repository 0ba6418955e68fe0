"""What readers get: the published database, and the exports and report that are made from it."""

from collections.abc import Sequence
from datetime import timedelta
from typing import Any

import dagster as dg

from assets.checks import checks_for
from assets.names import Names
from assets.resources import open_workspace, store_of
from pipeline.catalog import Catalog
from pipeline.ingest.workspace import Workspace
from pipeline.model.periods import TIMEZONE
from pipeline.outputs.export import export_files_in
from pipeline.outputs.publication import contains_crea_figures, write_outputs
from pipeline.publish.summaries import published_version
from pipeline.storage.files import sha256_of

# Fails from noon on the 10th if nothing has been published since the 1st. The `is_fresh` checks judge the data itself.
_PUBLISHED_THIS_MONTH = dg.FreshnessPolicy.cron("0 12 10 * *", timedelta(days=9, hours=12), TIMEZONE)


def published_metadata(workspace: Workspace) -> dict[str, Any]:
    return {
        "path": dg.MetadataValue.path(workspace.data_dir.published),
        "citations": workspace.warehouse.value("SELECT count(*) FROM citations"),
        # CREA does not allow its figures to be shared.
        "holds_crea_figures": contains_crea_figures(workspace.warehouse),
    }


def output_assets(names: Names, catalog: Catalog, upstream: Sequence[dg.AssetsDefinition]) -> list[dg.AssetsDefinition]:
    """Returns the last three assets of the graph. `upstream` is every other asset."""
    # `published` comes after everything, so it depends on each asset that no other asset depends on.
    specs = [spec for asset in upstream for spec in asset.specs]
    used_keys = {dep.asset_key for spec in specs for dep in spec.deps}
    last_keys = [spec.key for spec in specs if spec.key not in used_keys]

    @dg.asset(
        key=names.key("published"),
        deps=last_keys,
        group_name=names.prefixed("outputs"),
        kinds={"duckdb"},
        freshness_policy=_PUBLISHED_THIS_MONTH,
        required_resource_keys={names.store},
    )
    def published(context: dg.AssetExecutionContext) -> dg.MaterializeResult[Any]:
        """The database that readers query, `published/vsi.duckdb`.

        It is a copy of the warehouse that is replaced in one step, and only if every blocking check passes.
        """
        with open_workspace(context, names) as workspace:
            # A run may select `published` alone, so this applies each blocking check that the run has not.
            cache = store_of(context, names).check_context(workspace).findings_cache
            write_outputs(workspace, ["published"], cache)
            version = dg.DataVersion(published_version(workspace.warehouse))
            return dg.MaterializeResult(metadata=published_metadata(workspace), data_version=version)

    @dg.asset(
        key=names.key("exports"),
        deps=names.keys("published"),
        group_name=names.prefixed("outputs"),
        kinds={"json", "csv", "parquet"},
        required_resource_keys={names.store},
    )
    def exports(context: dg.AssetExecutionContext) -> dg.MaterializeResult[Any]:
        """The full history as CSV, JSON and Parquet files, with `latest.json` and a Frictionless data package."""
        with open_workspace(context, names) as workspace:
            write_outputs(workspace, ["exports"])
            folder = workspace.data_dir.exports
            return dg.MaterializeResult(
                metadata={"path": dg.MetadataValue.path(folder), "files": len(export_files_in(folder))},
                # The data package lists the hash of every table, so its own hash covers them all.
                data_version=dg.DataVersion(sha256_of(folder / "datapackage.json")[:16]),
            )

    @dg.asset(
        key=names.key("report"),
        deps=names.keys("published", "exports"),
        group_name=names.prefixed("outputs"),
        kinds={"html"},
        required_resource_keys={names.store},
    )
    def report(context: dg.AssetExecutionContext) -> dg.MaterializeResult[Any]:
        """A web page that tells home buyers and journalists who can afford what. It opens with no network."""
        with open_workspace(context, names) as workspace:
            path = workspace.data_dir.report
            write_outputs(workspace, ["report"])
            return dg.MaterializeResult(
                metadata={"path": dg.MetadataValue.path(path)}, data_version=dg.DataVersion(sha256_of(path)[:16])
            )

    return [published, checks_for(names, catalog, "published"), exports, report]
