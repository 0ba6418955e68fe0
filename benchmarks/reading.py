"""Reading reports, against `pdftotext`."""

import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from datetime import date
from functools import partial
from pathlib import Path
from statistics import fmean

from benchmarks.measuring import Figure, seconds
from pipeline.catalog import Catalog
from pipeline.documents.document import Document
from pipeline.ingest.importer import Provenance, import_files
from pipeline.ingest.workspace import open_workspace
from pipeline.sources import reading
from pipeline.storage.data_directory import DataDirectory
from tests.support import cities
from tests.support.catalog import CATALOG
from tests.support.shared import DATA
from tests.support.stored import publish


def figures(folder: Path) -> Iterator[Figure]:
    files = sorted((DATA / "gvr").glob("*.pdf"))
    if not files or not shutil.which("pdftotext"):
        print("Skipped: reading needs the real reports in ../shared/data, and pdftotext.", file=sys.stderr)
        return
    for board, pattern in (("Toronto", "trreb/20[12]*.pdf"), ("Calgary", "creb/*.pdf")):
        yield _compare(board, sorted(DATA.glob(pattern)), cities.CATALOG, 1.5)[0]
    figure, baseline = _compare("Greater Vancouver", files, CATALOG, 2)
    yield figure
    one = seconds(partial(_store, folder, files[:1]), 5)
    every = seconds(partial(_store, folder, files), 5)
    extra = (every - one) / (len(files) - 1)
    yield Figure("One more report, stored with its indices", f"{1000 * extra:.0f} ms", "pdftotext's", extra <= baseline)


def _compare(board: str, files: list[Path], catalog: Catalog, target: float) -> tuple[Figure, float]:
    """Returns the figure for reading a board's reports, and the mean seconds that `pdftotext` took."""
    # The two are timed in turn on each file, so that a busy period on the machine affects both.
    pairs = [(seconds(partial(_pdftotext, file), 5), seconds(partial(_read, file, catalog), 5)) for file in files]
    baseline, ours = map(fmean, zip(*pairs, strict=True))
    measured = f"{1000 * ours:.0f} ms; pdftotext {1000 * baseline:.0f} ms; {baseline / ours:.1f} times as fast"
    is_met = baseline >= target * ours
    return Figure(f"Reading a real {board} report", measured, f"{target:g} times as fast", is_met), baseline


def _pdftotext(file: Path) -> None:
    subprocess.run(["pdftotext", "-layout", file, "-"], capture_output=True, check=True)


def _read(file: Path, catalog: Catalog) -> None:
    reading.read(Document.from_path(file), catalog)


def _store(folder: Path, files: list[Path]) -> None:
    """Imports and publishes the files in a new data directory under `folder`."""
    data_dir = DataDirectory.at(Path(tempfile.mkdtemp(dir=folder)))
    with open_workspace(data_dir) as workspace:
        import_files(workspace, files, Provenance(date(2026, 1, 1)))
        publish(workspace)
