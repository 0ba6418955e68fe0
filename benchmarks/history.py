"""Times a backfill of all history from a loopback server, and the everyday commands on its result."""

import json
import sys
from collections.abc import Iterator
from datetime import date
from pathlib import Path
from statistics import median

from assets.definitions import defs
from assets.months import range_tags
from benchmarks.measuring import VSI, Figure, cost, ratio
from pipeline.model import periods
from pipeline.storage.data_directory import DataDirectory
from tests.support.live import serve_as_the_real_hosts_do
from tests.support.mirror import Mirror
from tests.support.stored import query

_BACKFILL = [VSI, "run", "--from", f"{periods.FIRST_MONTH:%Y-%m}"]
_REFRESH = [VSI, "run"]
_BACKFILL_ROUNDS = 3
_REFRESH_ROUNDS = 5


def figures(folder: Path) -> Iterator[Figure]:
    recent = periods.trailing_months(periods.today())
    with Mirror() as mirror:
        serve_as_the_real_hosts_do(mirror, recent[-1], stalls=False)

        # The two take turns, so that a slow spell of the machine affects both. Each round starts from nothing.
        backfills = []
        empty_backfills = []
        for number in range(_BACKFILL_ROUNDS):
            round_folder = folder / f"round-{number}"
            round_folder.mkdir()
            data_dir = DataDirectory.at(round_folder / "data")
            ours = {"VSI_HOME": str(data_dir.root), "VSI_MIRROR_URL": mirror.url}
            backfills.append(cost(_BACKFILL, ours))
            empty_backfills.append(time_empty_graph(round_folder, periods.FIRST_MONTH, recent[-1]))

        # The refreshes use the last round's data directories and Dagster instances.
        refreshes = []
        empty_refreshes = []
        for _ in range(_REFRESH_ROUNDS):
            refreshes.append(cost(_REFRESH, ours))
            empty_refreshes.append(time_empty_graph(round_folder, recent[0], recent[-1]))

        show = median(cost([VSI, "show"], ours).seconds for _ in range(5))
        ours["VSI_REMOTE_URL"] = (folder / "remote").as_uri()
        cost([VSI, "sync"], ours)
        worker = cost(_REFRESH, ours | {"VSI_HOME": str(folder / "worker"), "DAGSTER_HOME": str(data_dir.dagster)})

    ((rows,),) = query(data_dir, "SELECT count(*) FROM vsi")
    months = len(periods.months_between(periods.FIRST_MONTH, recent[-1]))
    backfill = median(run.seconds for run in backfills)
    refresh = median(run.seconds for run in refreshes)
    empty_refresh = median(empty_refreshes)
    peak = max(run.megabytes for run in [*backfills, *refreshes])
    yield ratio(
        f"Backfill of {months} months, {rows:,} VSI rows", backfill, "empty graph", median(empty_backfills), 1.5
    )
    yield ratio("A refresh with nothing new", refresh, "empty graph", empty_refresh, 1.4)
    yield Figure("Peak memory of either", f"{peak:.0f} MB", "600 MB", peak < 600)
    yield ratio("That refresh on an empty worker", worker.seconds, "with its own disk", refresh, 2)
    yield ratio("vsi show", show, "empty graph", empty_refresh, 0.2)


def time_empty_graph(folder: Path, first: date, last: date) -> float:
    """Returns the seconds that a graph with the product's shape, but no work, takes to run over these months."""
    steps = []
    for definition in defs.assets:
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
