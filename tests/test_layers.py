"""Tests which packages may import which."""

import ast
import subprocess
import sys

import pytest

from tests.support.shared import ROOT

# The packages in pipeline/. Each may import only those that come before it in this list.
LAYERS = [
    "model",
    "documents",
    "fetching",
    "storage",
    "sources",
    "markets",
    "indices",
    "ingest",
    "publish",
    "health",
    "outputs",
    "cli",
]
# The indices are pure functions, so they use neither storage nor the network. Sources do not touch the database.
ALSO_FORBIDDEN = {
    "indices": ["duckdb", "requests", "pipeline.storage", "pipeline.fetching"],
    "sources": ["duckdb"],
}


def python_files(folder):
    files = list((ROOT / folder).rglob("*.py"))
    assert files, f"{folder} has no Python files"
    return files


def imported_names(file):
    """Yields the full name of everything that a file imports, including inside its functions."""
    for node in ast.walk(ast.parse(file.read_text())):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def imports_of(packages, files):
    """Returns a line for each import in `files` that comes from one of `packages`."""
    prefixes = tuple(f"{package}." for package in packages)
    found = []
    for file in files:
        for name in imported_names(file):
            if f"{name}.".startswith(prefixes):
                found.append(f"{file.relative_to(ROOT)} imports {name}")
    return found


@pytest.mark.parametrize("layer", LAYERS)
def test_a_layer_imports_only_earlier_layers(layer):
    later_layers = LAYERS[LAYERS.index(layer) + 1 :]
    forbidden = [f"pipeline.{name}" for name in later_layers] + ALSO_FORBIDDEN.get(layer, [])
    assert imports_of(forbidden, python_files(f"pipeline/{layer}")) == []


def test_the_pipeline_package_does_not_import_dagster():
    assert imports_of(["dagster"], python_files("pipeline")) == []


def test_only_the_cli_imports_the_assets_package():
    outside_the_cli = set(python_files("pipeline")) - set(python_files("pipeline/cli"))
    assert imports_of(["assets"], outside_the_cli) == []


def test_the_assets_package_does_not_import_the_cli():
    assert imports_of(["pipeline.cli"], python_files("assets")) == []


@pytest.mark.parametrize("command", ["--help", "show"])
def test_a_quick_command_loads_neither_dagster_nor_pandas(starter_data_dir, command):
    script = "from pipeline.cli.main import main; main()"
    result = subprocess.run([sys.executable, "-X", "importtime", "-c", script, command], capture_output=True, text=True)
    assert result.returncode == 0

    # Each line of the output looks like "import time:  1200 |  34000 |   duckdb".
    loaded = {line.rpartition("|")[2].strip() for line in result.stderr.splitlines()}
    assert "duckdb" in loaded, "The list of imports was not parsed"
    assert "dagster" not in loaded
    assert "pandas" not in loaded
