"""Starts all of a run's downloads at once, shows their progress, and prints how they ended."""

import logging
import os
import sys
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from concurrent.futures import Future
from contextlib import contextmanager
from datetime import date, datetime
from typing import TYPE_CHECKING

from pipeline.catalog import Catalog
from pipeline.cli.terminal import Style, Styled, print_lines, print_table
from pipeline.model import periods
from pipeline.storage.attempts import Attempt
from pipeline.storage.data_directory import DataDirectory
from pipeline.storage.warehouse import Warehouse

if TYPE_CHECKING:
    from pipeline.ingest.fetcher import Progress

log = logging.getLogger("pipeline")


@contextmanager
def download_in_background(
    data_dir: DataDirectory, months: Sequence[date], *, refetch: bool
) -> Iterator[list[Future[Attempt]]]:
    """Starts every source's downloads in the background, and yields a future for each.

    Inside the block, each source asset waits for its own.
    """
    from pipeline.ingest.fetcher import Fetcher, prefetching
    from pipeline.ingest.workspace import open_workspace

    with open_workspace(data_dir) as workspace, _progress_bar() as progress:
        specs = []
        for source in workspace.catalog.sources.values():
            if source.key not in workspace.settings.unfetched_sources:
                specs += source.download_specs(periods.today(), months)
        fetcher = Fetcher(workspace, refetch=refetch, progress=progress)
        try:
            with prefetching(fetcher, specs):
                yield fetcher.start(specs)
        except KeyboardInterrupt:
            log.warning("Stopped. The documents that were downloaded are kept, and the next run continues from there.")
            raise


@contextmanager
def _progress_bar() -> Iterator["Progress | None"]:
    """On a terminal, shows a progress bar in place of a log line for each document. Yields its update function."""
    if not sys.stderr.isatty():
        yield None
        return
    from rich.console import Console
    from rich.progress import BarColumn, MofNCompleteColumn, TimeElapsedColumn
    from rich.progress import Progress as Bar

    columns = ("{task.description}", BarColumn(), MofNCompleteColumn(), TimeElapsedColumn())
    previous_level = log.level
    # During a run, Dagster redirects standard error to the run's log. So the bar gets its own handle on the terminal.
    with (
        os.fdopen(os.dup(sys.stderr.fileno()), "w") as terminal,
        Bar(*columns, console=Console(file=terminal), redirect_stdout=False, transient=True) as bar,
    ):
        task = bar.add_task("Fetching", total=None)

        def update(done: int, total: int) -> None:
            bar.update(task, completed=done, total=total, description="Fetching" if done < total else "Publishing")

        log.setLevel(logging.WARNING)
        # The run ends with a summary of the failed downloads. Dagster's log, whose handler is added later, gets each.
        handlers = list(log.handlers)
        for handler in handlers:
            handler.addFilter(_is_not_about_a_download)
        try:
            yield update
        finally:
            log.setLevel(previous_level)
            for handler in handlers:
                handler.removeFilter(_is_not_about_a_download)


def _is_not_about_a_download(record: logging.LogRecord) -> bool:
    return record.name != "pipeline.ingest.fetcher"


def print_downloads(warehouse: Warehouse, catalog: Catalog, attempts: Sequence[Attempt], started_at: datetime) -> None:
    """Prints a line for each source, which counts its new documents and its downloads that gave none."""
    # The warehouse stores times in UTC, without a time zone.
    query = "SELECT source FROM citations WHERE origin = 'fetched' AND retrieved_at >= ?"
    new_documents = Counter(warehouse.column(query, [started_at.replace(tzinfo=None)]))
    states_by_source: dict[str, Counter[str]] = defaultdict(Counter)
    for attempt in attempts:
        states_by_source[attempt.source][attempt.state] += 1

    table: list[list[object]] = [["Source", "Provides", "Downloads"]]
    for source, states in states_by_source.items():
        counts = {
            "new": new_documents[source],
            "not yet published": states["not_yet_published"],
            "not found": states["never_published"],
            "FAILED": states["failed"],
        }
        outcome = ", ".join(f"{count} {label}" for label, count in counts.items() if count) or "nothing new"
        cell = Styled(outcome, Style.bad) if states["failed"] else outcome
        table.append([source, catalog.sources[source].provides, cell])
    print_table(table, drop_order=["Provides"])
    print_lines("")
