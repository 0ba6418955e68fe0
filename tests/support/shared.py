"""The publishers' real files, which are not part of the project."""

import csv
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
SHARED = ROOT.parent / "shared"
DATA = SHARED / "data"

needs_real_files = pytest.mark.skipif(not DATA.is_dir(), reason="the publishers' real files are not in ../shared/data")


def records(name, delimiter=","):
    with (DATA / name).open(encoding="utf-8-sig") as file:
        return list(csv.DictReader(file, delimiter=delimiter))
