"""Times a backfill of all history from a loopback server, and the everyday commands on its result."""

import json
import sys
from collections.abc import Iterator
from datetime import date
from pathlib import Path
from statistics import median
from typing import NamedTuple

import dagster as dg

from assets.definitions import definitions, defs
from assets.months import range_tags
from assets.resources import Store
from benchmarks.measuring import VSI, Figure, cost, ratio
from pipeline.model import periods
from pipeline.storage.data_directory import DataDirectory
from tests.support import cities
from tests.support.live import serve_as_the_real_hosts_do
from tests.support.mirror import Mirror
from tests.support.stored import configure, query

_BACKFILL = [VSI, "run", "--from", f"{periods.FIRST_MONTH:%Y-%m}"]
_REFRESH = [VSI, "run"]
_BACKFILL_ROUNDS = 3
_REFRESH_ROUNDS = 5


class _Timings(NamedTuple):
    """The medians, in seconds, with the last round's data directory and its environment."""

    backfill: float
    empty_backfill: float
    refresh: float
    empty_refresh: float
    peak_megabytes: float
    data_dir: DataDirectory
    environment: dict[str, str]


def figures(folder: Path) -> Iterator[Figure]:
    last = periods.trailing_months(periods.today())[-1]
    with Mirror() as mirror:
        serve_as_the_real_hosts_do(mirror, last, stalls=False)
        times = _time_runs(folder, mirror, settings="")
        ours = times.environment
        show = median(cost([VSI, "show"], ours).seconds for _ in range(5))
        ours["VSI_REMOTE_URL"] = (folder / "remote").as_uri()
        cost([VSI, "sync"], ours)
        elsewhere = {"VSI_HOME": str(folder / "worker"), "DAGSTER_HOME": str(times.data_dir.dagster)}
        worker = cost(_REFRESH, ours | elsewhere)

    ((rows,),) = query(times.data_dir, "SELECT count(*) FROM vsi")
    months = len(periods.months_between(periods.FIRST_MONTH, last))
    name = f"Backfill of {months} months, {rows:,} VSI rows"
    yield ratio(name, times.backfill, "empty graph", times.empty_backfill, 1.5)
    yield ratio("A refresh with nothing new", times.refresh, "empty graph", times.empty_refresh, 1.4)
    yield Figure("Peak memory of either", f"{times.peak_megabytes:.0f} MB", "600 MB", times.peak_megabytes < 600)
    yield ratio("That refresh on an empty worker", worker.seconds, "with its own disk", times.refresh, 2)
    yield ratio("vsi show", show, "empty graph", times.empty_refresh, 0.2)


def figures_for_three_markets(folder: Path) -> Iterator[Figure]:
    last = periods.trailing_months(periods.today())[-1]
    with Mirror() as mirror:
        serve_as_the_real_hosts_do(mirror, last, stalls=False)
        cities.serve(mirror, last)
        cities.serve_real_files(mirror)
        times = _time_runs(folder, mirror, cities.SETTING)

    yield ratio("Backfill of three markets", times.backfill, "empty graph", times.empty_backfill, 2)
    yield ratio("Their refresh with nothing new", times.refresh, "empty graph", times.empty_refresh, 1.5)
    yield Figure("Peak memory of either", f"{times.peak_megabytes:.0f} MB", "1,000 MB", times.peak_megabytes < 1_000)
    for report in sorted(times.data_dir.report.parent.glob("report*.html")):
        megabytes = report.stat().st_size / 1e6
        yield Figure(f"Size of {report.name}", f"{megabytes:.1f} MB", "6 MB", megabytes < 6)


def _time_runs(folder: Path, mirror: Mirror, settings: str) -> _Timings:
    recent = periods.trailing_months(periods.today())
    # The two take turns, so that a slow spell of the machine affects both. Each round starts from nothing.
    backfills = []
    empty_backfills = []
    for number in range(_BACKFILL_ROUNDS):
        round_folder = folder / f"round-{number}"
        round_folder.mkdir()
        data_dir = DataDirectory.at(round_folder / "data")
        configure(data_dir, settings)
        graph = definitions(Store(home=str(data_dir.root)))
        ours = {"VSI_HOME": str(data_dir.root), "VSI_MIRROR_URL": mirror.url}
        backfills.append(cost(_BACKFILL, ours))
        empty_backfills.append(time_empty_graph(round_folder, periods.FIRST_MONTH, recent[-1], graph))

    # The refreshes use the last round's data directories and Dagster instances.
    refreshes = []
    empty_refreshes = []
    for _ in range(_REFRESH_ROUNDS):
        refreshes.append(cost(_REFRESH, ours))
        empty_refreshes.append(time_empty_graph(round_folder, recent[0], recent[-1], graph))

    return _Timings(
        median(run.seconds for run in backfills),
        median(empty_backfills),
        median(run.seconds for run in refreshes),
        median(empty_refreshes),
        max(run.megabytes for run in [*backfills, *refreshes]),
        data_dir,
        ours,
    )


def time_empty_graph(folder: Path, first: date, last: date, graph: dg.Definitions = defs) -> float:
    """Returns the seconds that a graph with the product's shape, but no work, takes to run over these months."""
    steps = []
    for definition in graph.assets:
        spec = next(iter(definition.specs), None)
        steps.append(
            {
                "name": definition.op.name,
                "asset": spec.key.path if spec else None,
                "deps": [dep.asset_key.path for dep in spec.deps] if spec else [],
                "is_monthly": bool(spec and spec.partitions_def),
                "checks": [(check.asset_key.path, check.name, check.blocking) for check in definition.check_specs],
            }
        )
    shape = {
        "steps": steps,
        "first_month": str(periods.FIRST_MONTH),
        "tags": range_tags(first, last),
        "instance": str(folder / "empty"),
    }
    return cost([sys.executable, "-m", "benchmarks.empty_graph", json.dumps(shape)], {}).seconds
