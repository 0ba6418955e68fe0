"""Shortcuts through the product's own operations, without Dagster."""

import hashlib
import tempfile
from datetime import date
from functools import cache
from pathlib import Path

from pipeline.documents.document import Document
from pipeline.ingest.declarations import store_catalog
from pipeline.ingest.importer import Provenance, import_files
from pipeline.ingest.workspace import open_workspace
from pipeline.outputs.publication import write_outputs
from pipeline.publish.snapshot import open_published
from pipeline.settings import load_settings
from pipeline.sources import reading
from pipeline.storage import schema
from pipeline.storage.dictionary import VIEWS
from pipeline.storage.warehouse import Warehouse
from tests.support.catalog import CATALOG


def publish(workspace):
    write_outputs(workspace, ["published"])


def read(content, catalog=CATALOG):
    return reading.read(Document.from_bytes(content), catalog)


def values(content):
    """A document's facts, whatever their order and places."""
    return sorted((vars(fact) | {"place": None} for fact in read(content).facts), key=str)


def saved(folder, content, name=None):
    path = folder / (name or hashlib.sha256(content).hexdigest()[:8])
    path.write_bytes(content)
    return path


@cache
def _empty_warehouse():
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "empty.duckdb")
        with Warehouse(path) as warehouse:
            schema.prepare(warehouse)
            store_catalog(warehouse, CATALOG)
        return path.read_bytes()


def add_empty_warehouse(data_dir):
    """Gives a new data directory a copy of an empty warehouse, which is much quicker than creating its tables.

    With a remote copy it does nothing, because a missing warehouse is then restored from there.
    """
    is_new = not data_dir.archive.exists() and not data_dir.warehouse.exists()
    if is_new and not load_settings(data_dir.settings).remote_url:
        data_dir.root.mkdir(parents=True, exist_ok=True)
        data_dir.warehouse.write_bytes(_empty_warehouse())


def store(data_dir, *documents, publishes=True):
    """Imports each document, or (document, day retrieved), in turn. Refusing one is an error."""
    add_empty_warehouse(data_dir)
    with open_workspace(data_dir) as workspace:
        for document in documents:
            content, day = document if isinstance(document, tuple) else (document, None)
            path = saved(data_dir.root.parent, content) if isinstance(content, bytes) else content
            (result,) = import_files(workspace, [path], Provenance(day and date.fromisoformat(day)))
            assert not result.problem, result.problem
        if publishes:
            publish(workspace)


def query(data_dir, sql):
    with open_published(data_dir) as warehouse:
        return [tuple(row.values()) for row in warehouse.records(sql)]


def all_views(data_dir, without=()):
    """A digest of each published view."""
    with open_published(data_dir) as warehouse:
        return {
            name: warehouse.value(f"SELECT (count(*), sum(hash({', '.join(columns)}))) FROM main.{name}")
            for name, view in VIEWS.items()
            if (columns := [column.name for column in view.columns if column.name not in without])
        }


def files_under(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def configure(data_dir, text):
    data_dir.root.mkdir(exist_ok=True)
    data_dir.settings.write_text(text)


def choose_current_values(warehouse):
    """Makes the views show facts that a test has changed with SQL."""
    warehouse.set_state(schema.CURRENT_VALUES, "")
    schema.update_current_values(warehouse)
