"""Fetching all history from hosts that take 200 ms a reply: all at once, and one document after another."""

from collections.abc import Iterator
from contextlib import closing
from pathlib import Path

from benchmarks.measuring import Figure, seconds
from pipeline.ingest.fetcher import Fetcher
from pipeline.ingest.workspace import open_workspace
from pipeline.model import periods
from pipeline.settings import Settings
from pipeline.storage.data_directory import DataDirectory
from tests.support.catalog import SOURCES
from tests.support.live import serve_as_the_real_hosts_do
from tests.support.mirror import Mirror


def figures(folder: Path) -> Iterator[Figure]:
    today = periods.today()
    months = periods.months_between(periods.FIRST_MONTH, periods.trailing_months(today)[-1])
    with Mirror() as mirror:
        serve_as_the_real_hosts_do(mirror, months[-1], stalls=False)
        mirror.delay, settings = 0.2, Settings(mirror_url=mirror.url, starter_figures=False)
        sources = (source for key, source in SOURCES.items() if key not in settings.unfetched_sources)
        wanted = [document for source in sources for document in source.download_specs(today, months)]

        def fetch(name: str, *, in_turn: bool) -> None:
            with (
                open_workspace(DataDirectory.at(folder / name), settings) as workspace,
                closing(Fetcher(workspace)) as fetcher,
            ):
                for document in wanted if in_turn else ():
                    fetcher.start([document])[0].result()
                assert all(attempt.state != "failed" for attempt in fetcher.finish(workspace, wanted))

        at_once = seconds(lambda: fetch("at once", in_turn=False), 1)
        requests = len(mirror.seen)
        in_turn = seconds(lambda: fetch("in turn", in_turn=True), 1)
    measured = f"{at_once:.1f} s; in turn {in_turn:.1f} s; {in_turn / at_once:.1f} times as fast"
    yield Figure(f"Fetching all history: {requests} requests", measured, "4 times as fast", in_turn >= 4 * at_once)
