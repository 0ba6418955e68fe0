"""Runs the named benchmarks, by default all. Exits with 1 if a target is missed."""

import compileall
import os
import platform
import sys
import tempfile
from pathlib import Path

import assets
import pipeline
from benchmarks import ageing, fetching, history, reading, scaling
from pipeline.cli.terminal import print_table

BENCHMARKS = {
    "reading": reading.figures,
    "fetching": fetching.figures,
    "history": history.figures,
    "markets": history.figures_for_three_markets,
    "ageing": ageing.figures,
    "scaling": scaling.figures,
}

for variable in [name for name in os.environ if name.startswith(("VSI_", "DAGSTER_"))]:
    del os.environ[variable]
for package in (assets, pipeline):
    compileall.compile_dir(package.__path__[0], quiet=1)  # As an install does.
figures = []
for name in sys.argv[1:] or BENCHMARKS:
    print(f"Measuring {name}", file=sys.stderr)
    with tempfile.TemporaryDirectory() as folder:
        figures += BENCHMARKS[name](Path(folder))
print(f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}")
verdicts = {True: "met", False: "MISSED", None: ""}
print_table([("What", "Measured", "Target", ""), *((*row[:3], verdicts[row.is_met]) for row in figures)])
sys.exit(any(row.is_met is False for row in figures))
