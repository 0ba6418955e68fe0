"""The commands that write: `run`, `import`, `retract` and `rebuild`."""

import logging
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from pipeline import periods
from pipeline.cli import options, views
from pipeline.cli.terminal import print_table, printable, say
from pipeline.errors import Refusal, SourcesFailed, UsageError
from pipeline.operations.selection import VsiSelection, vsi_rows
from pipeline.operations.snapshot import open_snapshot
from pipeline.outputs.formatting import number
from pipeline.outputs.provenance import inputs_of
from pipeline.settings import load_settings
from pipeline.storage.home import Home

if TYPE_CHECKING:
    from pipeline.operations.importing import Imported

log = logging.getLogger(__name__)

# Each month costs Dagster a tenth of a second to log, which an import of a long table should not wait for.
_MOST_MONTHS_SHOWN_FOR_AN_IMPORT = 48


def run(
    first: Annotated[str | None, typer.Option("--from", metavar="YYYY-MM", help="The first month.")] = None,
    last: Annotated[str | None, typer.Option("--to", metavar="YYYY-MM", help="The last month.")] = None,
    offline: Annotated[bool, typer.Option("--offline", help="Use only what is stored.")] = False,
    refetch: Annotated[bool, typer.Option("--refetch", help="Download again what is already archived.")] = False,
) -> None:
    """Fetch, compute and publish, through Dagster.

    By default it fetches the last three complete months. The indices always cover every month that has inputs.
    """
    if offline and refetch:
        raise UsageError("--refetch needs the network. Leave out --offline.")
    start, end = _months(options.month_from("--from", first), options.month_from("--to", last))
    home = Home.at()
    log.info("Running %s%s", periods.month_spans(periods.months_between(start, end)), ", offline" * offline)
    _materialize(home, [start, end], "run", offline=offline, refetch=refetch)


def _months(first: date | None, last: date | None) -> tuple[date, date]:
    latest = periods.trailing_months(periods.today())[-1]
    if first and last and first > last:
        raise UsageError(f"--from {first:%Y-%m} is after --to {last:%Y-%m}. Swap them.")
    if min(first or latest, last or latest) < periods.FIRST_MONTH:
        raise UsageError(f"The data starts in {periods.FIRST_MONTH:%Y-%m}. Give a later month.")
    if unfinished := [month for month in (first, last) if month and month > latest]:
        log.info("%s is not yet published: the last complete month is %s.", f"{unfinished[0]:%Y-%m}", f"{latest:%Y-%m}")
    end = min(last or latest, latest)
    return min(first or max(periods.add_months(end, 1 - periods.TRAILING_MONTHS), periods.FIRST_MONTH), end), end


def _materialize(home: Home, months: list[date], command: str, *, offline: bool = True, refetch: bool = False) -> None:
    from assets.launch import launch

    latest = periods.trailing_months(periods.today())[-1]
    first, last = min([*months, latest]), min(max(months, default=latest), latest)
    outcome = launch(home, first, last, command, offline=offline, refetch=refetch)
    gravest = min(outcome.failures, key=lambda failure: failure.exit_status, default=None)
    if outcome.failing_checks:
        names = ", ".join(check.split(" fails:")[0] for check in outcome.failing_checks)
        log.warning("These checks fail: %s. `vsi status` has the details.", names)
    if command == "run" and (gravest is None or isinstance(gravest, SourcesFailed)):
        _print_latest(home)
    if gravest:
        raise gravest


def _print_latest(home: Home) -> None:
    with open_snapshot(home, load_settings(home.settings)) as warehouse:
        if rows := vsi_rows(warehouse, VsiSelection()):
            print_table(views.index_table(options.Index.vsi, rows))
            views.print_sources(inputs_of(warehouse, "vsi", [row["row_id"] for row in rows]))
        else:
            say("No month has a price, a rate and an income yet.")
        views.print_other_indices(warehouse)
    say("", f"Report: {home.report}")


def import_(
    paths: Annotated[list[Path], typer.Argument(metavar="FILE...", help="Files or folders.", readable=False)],
    retrieved: Annotated[
        str | None, typer.Option(metavar="DATE", help="When they were downloaded. Default: now.")
    ] = None,
    url: Annotated[str | None, typer.Option(metavar="ADDRESS", help="Where they came from, for the citation.")] = None,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Say what would change, and store nothing.")] = False,
) -> None:
    """Store files that you downloaded or typed, then update the indices and publish.

    Files are recognized by content: GVR and FVREB reports; the Bank of Canada's JSON and CSV; Statistics Canada's
    replies, tables, census profiles and FSA boundaries; BC's Schedule 702; CREA's workbook; the BIS's CSV; and your own
    prices (board, month, area, property_type, benchmark_price) or FSA records, as CSV, TSV, xlsx or JSON.
    """
    from pipeline.operations import importing
    from pipeline.operations.workspace import open_workspace, writer_lock

    home, provenance = Home.at(), importing.Provenance(options.day_from("--retrieved", retrieved), url)
    if dry_run:
        results = importing.preview(home, paths, provenance)
        _print_imported(results)
        say("Dry run: nothing was stored.")
    else:
        with writer_lock(home):
            with open_workspace(home) as workspace:
                results = importing.import_files(workspace, paths, provenance)
                months = sorted({month for _, month in importing.board_months(workspace.warehouse, results)})
            _print_imported(results)
            if any(result.entry for result in results):
                log.info("Updating the indices and publishing")
                earliest = periods.add_months(max(months, default=periods.today()), -_MOST_MONTHS_SHOWN_FOR_AN_IMPORT)
                _materialize(home, [month for month in months if month > earliest], "import")
    if refused := [result for result in results if result.problem]:
        summary = [f"{len(refused)} of {len(results)} files were refused."] * (len(results) > 1)
        raise Refusal("\n".join([*(printable(f"{result.path}: {result.problem}") for result in refused), *summary]))


def _print_imported(results: list["Imported"]) -> None:
    for result in results:
        if result.entry is None:
            continue
        found = result.summary
        period = " to ".join(
            dict.fromkeys(f"{day:%Y-%m}" for day in (found["period_start"], found["period_end"]) if day)
        )
        counts = {
            "new": found["new"],
            "revised": found["revised"],
            "outranked by a later retrieval": found["outranked"],
        }
        changed = ", ".join(f"{number(count)} {what}" for what, count in counts.items() if count)
        if result.was_archived or found["period_end"]:
            changed = changed or "nothing changed"
        say(
            f"{result.path}: {found['title']}",
            "  "
            + "; ".join(filter(None, (period, f"{number(found['fact_count'])} values", changed)))
            + f"; {'already archived, ' * result.was_archived}retrieval {result.entry.retrieval_id}",
        )
        for warning in result.warnings:
            log.warning("%s: %s", result.path, warning)


def retract(
    retrieval: Annotated[str, typer.Argument(help="Its id, its document's hash, or an imported file's name.")],
    reason: Annotated[str, typer.Option(metavar="TEXT", help="Why; it is kept in the archive.")],
) -> None:
    """Withdraw a retrieval, so that the earlier values return."""
    from pipeline.operations import retracting
    from pipeline.operations.workspace import open_workspace, writer_lock

    home = Home.at()
    with writer_lock(home):
        with open_workspace(home) as workspace:
            for citation in retracting.retract(workspace, retrieval, reason):
                say(f"Retracted {citation['retrieval_id']}: {citation['title']}")
        _materialize(home, [], "retract")


def rebuild() -> None:
    """Make the warehouse again from the archive alone, with no network."""
    from pipeline.operations import rebuilding
    from pipeline.outputs.export import write_exports
    from pipeline.outputs.report import write_report

    home = Home.at()
    documents = rebuilding.rebuild(home)
    settings = load_settings(home.settings)
    write_exports(home, settings, home.exports)
    write_report(home, settings, home.report)
    say(f"Rebuilt from {documents} documents, and published.")
