"""The Dagster instance that the `vsi` commands and `vsi ui` share. By default it is inside the data directory."""

import json
import re
import shutil
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

import dagster as dg

from pipeline.ingest.workspace import writer_lock
from pipeline.model.errors import StorageError, UsageError, VsiError
from pipeline.storage.data_directory import DataDirectory
from pipeline.storage.files import write_text

# These two are written as JSON, which is valid YAML.
CONFIG = {
    "telemetry": {"enabled": False},
    "nux": {"enabled": False},
    # The jobs have their own time limit. This one is for runs that are launched from the Lineage page.
    "run_monitoring": {"enabled": True, "max_runtime_seconds": 3 * 3600},
}
WORKSPACE = {"load_from": [{"python_module": {"module_name": "assets.definitions", "location_name": "vsi"}}]}


def open_instance(data_dir: DataDirectory) -> dg.DagsterInstance:
    """Opens the instance, and creates it first if it does not exist."""
    if re.search(r"\?|%[0-9A-Fa-f]{2}", f"{data_dir.root} {data_dir.dagster}"):
        raise UsageError(
            f"{data_dir.root}: Dagster cannot use a path that contains ? or %xx. Move it to a plainer one."
        )
    if not data_dir.dagster.exists():
        _create_instance(data_dir)
    if not (data_dir.dagster / "dagster.yaml").exists():
        write_text(data_dir.dagster / "dagster.yaml", json.dumps(CONFIG, indent=2))
    with naming_damaged_files(data_dir):
        return dg.DagsterInstance.from_config(str(data_dir.dagster))


@contextmanager
def naming_damaged_files(data_dir: DataDirectory) -> Iterator[None]:
    """Turns an error into one that names a damaged database of the instance, if there is one. Dagster's does not."""
    try:
        yield
    except Exception as error:
        if not isinstance(error, VsiError):
            require_intact_databases(data_dir)
        raise


def require_intact_databases(data_dir: DataDirectory) -> None:
    # Each run also has a database of its own, which no other run reads.
    for name in ("history/runs.db", "history/runs/index.db", "schedules/schedules.db"):
        file = data_dir.dagster / name
        if file.exists() and not _is_intact(file):
            raise StorageError(
                f"Dagster's database {file} is damaged. Restore it, or move {data_dir.dagster} away and run again. "
                "That loses the history of runs, and no data."
            )


def _is_intact(file: Path) -> bool:
    try:
        with closing(sqlite3.connect(file)) as database:
            return bool(database.execute("PRAGMA quick_check").fetchone() == ("ok",))
    except sqlite3.OperationalError:
        return True  # It is locked, or the disk is full.
    except sqlite3.DatabaseError:
        return False


def _create_instance(data_dir: DataDirectory) -> None:
    """Builds the instance in a scratch folder and moves it into place, because a half-built one cannot be opened."""
    with writer_lock(data_dir):
        if data_dir.dagster.exists():
            return  # Another process created it while we waited for the lock.
        draft = data_dir.scratch / "dagster"
        write_text(draft / "dagster.yaml", json.dumps(CONFIG, indent=2))
        dg.DagsterInstance.from_config(str(draft)).dispose()
        data_dir.dagster.parent.mkdir(parents=True, exist_ok=True)
        shutil.move(draft, data_dir.dagster)


def write_workspace(data_dir: DataDirectory) -> str:
    """Writes the workspace file that `vsi ui` loads, and returns its path. An installed package does not have one."""
    file = data_dir.dagster / "vsi-workspace.yaml"
    write_text(file, json.dumps(WORKSPACE, indent=2))
    return str(file)
