"""The metadata that the UI shows: an asset's columns, and the rows and citations of each materialization."""

import re
from collections.abc import Sequence
from datetime import date
from typing import Any

import dagster as dg

from assets.months import months_of_step
from pipeline.ingest.workspace import Workspace
from pipeline.publish import summaries
from pipeline.publish.summaries import RowSummary
from pipeline.storage.dictionary import VIEWS
from pipeline.storage.warehouse import Record

_LONGEST_CELL = 300


def view_schema(view: str) -> dict[str, Any]:
    """Returns the definition metadata of an asset whose rows are in that DuckDB view."""
    columns = [dg.TableColumn(column.name, column.type, column.meaning) for column in VIEWS[view].columns]
    return {"dagster/column_schema": dg.TableSchema(columns), "dagster/table_name": view}


def summarize(workspace: Workspace, asset: str, **more_metadata: Any) -> dg.MaterializeResult[Any]:
    """Returns an asset's result: its row count, a preview, its citations, and a hash of its values as the version."""
    rows = summaries.AssetRows.of(workspace.catalog, asset)
    summary = summaries.summarize_asset(workspace.warehouse, rows)
    return dg.MaterializeResult(
        metadata={"dagster/row_count": summary.row_count, **_preview_and_citations(summary), **more_metadata},
        data_version=dg.DataVersion(rows.data_version(workspace.warehouse)),
    )


def month_events(
    context: dg.AssetExecutionContext,
    metadata_by_month: dict[date, dict[str, Any]],
    row_count: int,
    version: str,
    *,
    is_whole: bool,
    asset_key: dg.AssetKey | None = None,
) -> list[dg.MaterializeResult[Any] | dg.AssetMaterialization]:
    """Returns the events that mark these months of an asset as materialized, by default the step's own asset.

    A `MaterializeResult` covers every month of the run, so it is given only if the step `is_whole`. Any other month is
    logged by itself. A step with no result has no output, and Dagster does not run the assets after it.
    """
    key = asset_key or context.asset_key
    own_months = set(months_of_step(context)) if is_whole else set()
    events: list[dg.MaterializeResult[Any] | dg.AssetMaterialization] = []
    for month, own_metadata in metadata_by_month.items():
        metadata = {"dagster/row_count": row_count, **own_metadata}
        if month in own_months:
            context.add_asset_metadata(metadata, asset_key=key, partition_key=str(month))
        else:
            tags = {"dagster/data_version": version}
            events.append(dg.AssetMaterialization(key, metadata=metadata, partition=str(month), tags=tags))
    if is_whole:
        # Dagster takes one version for all the months of a run, so it is a hash of all the asset's rows.
        events.append(dg.MaterializeResult(data_version=dg.DataVersion(version)))
    return events


def month_metadata(summary: RowSummary) -> dict[str, Any]:
    return {"dagster/partition_row_count": summary.row_count, **_preview_and_citations(summary)}


def _preview_and_citations(summary: RowSummary) -> dict[str, Any]:
    metadata: dict[str, Any] = {"preview": _markdown_table(summary.preview)}
    if summary.citations:
        main = summary.citations[0]
        metadata["citation"] = f"{main['org']}: {main['title']} ({main['origin']})"
        metadata["url"] = dg.MetadataValue.url(main["url"])
        metadata["retrieved_at"] = f"{main['retrieved_at']:%Y-%m-%d %H:%M} UTC"
        metadata["sha256"] = main["sha256"]
    if len(summary.citations) > 1:
        metadata["citations"] = _markdown_table(summary.citations, ["org", "title", "url", "retrieved_at"])
    return metadata


def _markdown_table(records: Sequence[Record], columns: Sequence[str] = ()) -> dg.MetadataValue[str]:
    if not records:
        return dg.MetadataValue.md("No rows.")
    columns = columns or list(records[0])
    rows = [columns, ["---"] * len(columns)]
    for record in records:
        rows.append([_markdown_cell(record[column]) for column in columns])
    return dg.MetadataValue.md("\n".join(f"| {' | '.join(row)} |" for row in rows))


def _markdown_cell(value: object) -> str:
    """Formats a value on one line. Text from a document is escaped, so that it cannot become a link or an image."""
    if value is None:
        return ""
    if isinstance(value, float):
        return f"{value:.2f}".removesuffix(".00")
    text = " ".join(str(value).split())[:_LONGEST_CELL]
    return re.sub(r"([\\`*_\[\]<>|!&~])", r"\\\1", text)
