"""Builds the content of datapackage.json, which describes the exported CSV files in the Frictionless Data format."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from pipeline.catalog import Catalog
from pipeline.outputs import credits
from pipeline.outputs.formatting import join_words
from pipeline.storage.dictionary import View
from pipeline.storage.files import sha256_of
from pipeline.storage.warehouse import Warehouse

_FRICTIONLESS_TYPES = {
    "VARCHAR": "string",
    "DOUBLE": "number",
    "INTEGER": "integer",
    "BOOLEAN": "boolean",
    "DATE": "date",
    "TIMESTAMP": "datetime",
}
_CITED_PUBLISHERS = """
    SELECT DISTINCT org, source, landing_page, licence, licence_url
    FROM store.documents SEMI JOIN citations USING (sha256)
    ORDER BY ALL"""


def build_datapackage(warehouse: Warehouse, catalog: Catalog, views: Sequence[View], folder: Path) -> dict[str, Any]:
    """Describes each view's CSV file, which must already be in `folder`, and the data's sources and licences."""
    licences = [
        {"name": "CC-BY-4.0", "title": "The VSI's definition", "path": "https://creativecommons.org/licenses/by/4.0/"}
    ]
    sources = []
    for publisher in warehouse.records(_CITED_PUBLISHERS):
        licence = {"name": f"{publisher['source']}-terms", "title": publisher["licence"]}
        if publisher["licence_url"]:
            licence["path"] = publisher["licence_url"]
        licences.append(licence)

        source = {"title": f"{publisher['org']} ({publisher['source']})"}
        if publisher["landing_page"]:
            source["path"] = publisher["landing_page"]
        sources.append(source)

    return {
        "name": "vsi-pipeline",
        "title": f"Housing affordability in {join_words([*credits.places_covered(catalog.markets), 'Canada'])}",
        "description": credits.all_credits(catalog, catalog.markets),
        "licenses": licences,
        "sources": sources,
        "resources": [_describe_csv(view, folder / f"{view.name}.csv") for view in views],
    }


def _describe_csv(view: View, file: Path) -> dict[str, Any]:
    fields = [
        {"name": column.name, "type": _FRICTIONLESS_TYPES[column.type], "description": column.meaning}
        for column in view.columns
    ]
    # A view's `key` is its sort order. That is also the primary key of every view but `citations`.
    primary_key = ["retrieval_id"] if view.name == "citations" else view.key
    return {
        "name": view.name,
        "description": view.about,
        "type": "table",
        "path": file.name,
        "format": "csv",
        "mediatype": "text/csv",
        "encoding": "utf-8",
        "dialect": {"csv": {"delimiter": ","}},
        "bytes": file.stat().st_size,
        "hash": f"sha256:{sha256_of(file)}",
        "schema": {"fields": fields, "primaryKey": primary_key},
    }
