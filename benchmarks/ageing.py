"""Times a refresh after ten simulated years of daily runs, beside one on a new installation with the same history."""

import shutil
from collections.abc import Iterator
from dataclasses import replace
from datetime import date, timedelta
from pathlib import Path
from statistics import median

from benchmarks.measuring import VSI, Figure, cost, ratio
from pipeline.model import periods
from pipeline.model.series import POSTED_5_YEAR, PRIME
from pipeline.storage.archive import Archive, LogEntry
from pipeline.storage.data_directory import DataDirectory
from tests.support import documents, realistic
from tests.support.live import serve_as_the_real_hosts_do
from tests.support.mirror import Mirror
from tests.support.stored import query, saved

YEARS = 10
# Each week's reply from the Bank repeats its whole history. This gives it about 10,000 values.
_FIRST_RATE = date(1920, 1, 1)
_ROUNDS = 5


def figures(folder: Path) -> Iterator[Figure]:
    new = DataDirectory.at(folder / "new")
    aged = DataDirectory.at(folder / "aged")
    with Mirror() as mirror:
        serve_as_the_real_hosts_do(mirror, periods.trailing_months(periods.today())[-1], stalls=False)
        on_new = {"VSI_HOME": str(new.root), "VSI_MIRROR_URL": mirror.url}
        on_aged = on_new | {"VSI_HOME": str(aged.root)}
        cost([VSI, "run", "--from", f"{periods.FIRST_MONTH:%Y-%m}"], on_new)
        backfilled = len(Archive(new.archive).entries())
        dagster_before = _megabytes(new.dagster)
        cost([VSI, "run"], on_new)
        dagster_per_run = _megabytes(new.dagster) - dagster_before

        shutil.copytree(new.root, aged.root)
        add_daily_runs(aged, Archive(new.archive).entries()[backfilled:])
        cost([VSI, "run"], on_aged)  # This loads the ten years, and is not timed.
        pairs = [(cost([VSI, "run"], on_new), cost([VSI, "run"], on_aged)) for _ in range(_ROUNDS)]

    ((entries, values),) = query(aged, "SELECT (SELECT count(*) FROM store.log), count(*) FROM store.observations")
    name = f"A refresh after {YEARS} years: {entries:,} log entries, {values:,} observations"
    yield ratio(name, median(old.seconds for _, old in pairs), "new", median(young.seconds for young, _ in pairs), 1.5)
    peak = max(old.megabytes for _, old in pairs)
    yield Figure("Its peak memory", f"{peak:.0f} MB", "600 MB", peak < 600)
    archive_growth = (_megabytes(aged.archive) - _megabytes(new.archive)) / YEARS
    database_growth = (_megabytes(aged.warehouse) - _megabytes(new.warehouse)) / YEARS
    sizes = f"archive {archive_growth:.0f} MB, each database {database_growth:.0f} MB"
    sizes += f", Dagster {365 * dagster_per_run:.0f} MB"
    yield Figure("Disk for a year, without the boards' reports", sizes)


def add_daily_runs(data_dir: DataDirectory, entries_of_one_run: list[LogEntry]) -> None:
    """Logs the downloads of one run again for each past day. The Bank's weekly rates are a new document each week."""
    archive = Archive(data_dir.archive)
    entries = []
    for age in range(365 * YEARS, 0, -1):
        time = periods.now() - timedelta(days=age)
        if age % 7 == 0 or not entries:
            weeks = documents.wednesdays(_FIRST_RATE, time.date())
            reply = documents.valet({name: realistic.rates(name, weeks) for name in (POSTED_5_YEAR, PRIME)})
            weekly_sha256 = archive.store(saved(data_dir.root.parent, reply, "reply"), data_dir.root)
        for entry in entries_of_one_run:
            sha256 = weekly_sha256 if entry.expected in (POSTED_5_YEAR, PRIME) else entry.sha256
            entries.append(replace(entry, sha256=sha256, retrieved_at=time, logged_at=time))
    archive.append(*entries)


def _megabytes(path: Path) -> float:
    return sum(file.stat().st_size for file in (path, *path.rglob("*")) if file.is_file()) / 1e6
