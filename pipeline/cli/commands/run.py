"""The `vsi run` command."""

import logging
from contextlib import ExitStack
from datetime import date
from typing import Annotated

import typer

from pipeline.cli import index_tables, parsing
from pipeline.cli.downloads import download_in_background, print_downloads
from pipeline.cli.graph import alert_on_error, latest_months_with_reports, materialize, raise_most_severe
from pipeline.cli.layout import keep_together
from pipeline.cli.terminal import print_lines
from pipeline.model import periods
from pipeline.model.errors import SourcesFailedError, UsageError
from pipeline.model.markets import Markets
from pipeline.publish.snapshot import open_snapshot
from pipeline.settings import load_settings
from pipeline.storage.data_directory import DataDirectory
from pipeline.storage.warehouse import Warehouse

log = logging.getLogger(__name__)


def run(
    first: Annotated[str | None, typer.Option("--from", metavar="YYYY-MM", help="The first month to fetch.")] = None,
    last: Annotated[str | None, typer.Option("--to", metavar="YYYY-MM", help="The last month to fetch.")] = None,
    offline: Annotated[bool, typer.Option("--offline", help="Download nothing, and use only stored data.")] = False,
    refetch: Annotated[bool, typer.Option("--refetch", help="Download archived documents again.")] = False,
) -> None:
    """Fetch new data, compute the indices and publish them.

    By default, it fetches the last three complete months. The indices always cover every month that has inputs.
    The work is done in a Dagster run.
    """
    if offline and refetch:
        raise UsageError("--refetch needs the network, so it cannot be used with --offline. Leave out one of them.")
    months = _months_to_run(parsing.parse_month("--from", first), parsing.parse_month("--to", last))
    data_dir = DataDirectory.at()

    started_at = periods.now()
    downloads = []
    with alert_on_error(data_dir), ExitStack() as stack:
        if offline and first is None and last is None:
            months = latest_months_with_reports(data_dir)
        log.info("Running %s%s", periods.format_month_ranges(months), ", offline" if offline else "")
        if not offline:
            # All downloads start now. In the Dagster run, each source's asset waits for its own and stores them.
            downloads = stack.enter_context(download_in_background(data_dir, months, refetch=refetch))
        failures = materialize(data_dir, months, command="run", offline=offline, refetch=refetch)

    # A run has published if nothing failed, or if only sources failed. There are then figures to show.
    if all(isinstance(failure, SourcesFailedError) for failure in failures):
        attempts = [download.result() for download in downloads if download.done()]
        settings = load_settings(data_dir.settings)
        with open_snapshot(data_dir, settings) as warehouse:
            if attempts:
                print_downloads(warehouse, settings.catalog, attempts, started_at)
            _print_headline(warehouse, settings.catalog.markets)
        print_lines("", keep_together(f"Report: {data_dir.report}"))
    raise_most_severe(failures)


def _months_to_run(first: date | None, last: date | None) -> list[date]:
    """Returns the months from `first` to `last`, going no further than the last complete month.

    `last` defaults to the last complete month. `first` defaults to the month that makes the range three months long.
    """
    if first and last and first > last:
        raise UsageError(f"--from {first:%Y-%m} is after --to {last:%Y-%m}. Swap them.")
    given_months = [month for month in (first, last) if month is not None]
    if any(month < periods.FIRST_MONTH for month in given_months):
        raise UsageError(f"The data starts in {periods.FIRST_MONTH:%Y-%m}. Give a later month.")

    last_complete = periods.trailing_months(periods.today())[-1]
    too_recent = [month for month in given_months if month > last_complete]
    if too_recent:
        log.info(f"{too_recent[0]:%Y-%m} is not yet published: the last complete month is {last_complete:%Y-%m}.")

    if last is None or last > last_complete:
        last = last_complete
    if first is None:
        first = max(periods.add_months(last, 1 - periods.TRAILING_MONTHS), periods.FIRST_MONTH)
    return periods.months_between(min(first, last), last)


def _print_headline(warehouse: Warehouse, markets: Markets) -> None:
    """Prints the latest figures. If they all come from the package, it says how to get newer ones."""
    index_tables.print_summary(warehouse, markets)
    if warehouse.value("SELECT bool_and(origin = 'starter') FROM citations"):
        print_lines(
            "",
            "These figures are bundled with the package. They are real, and cited.",
            "To get live data, test the sources with `vsi doctor`, and then run `vsi run`.",
        )
