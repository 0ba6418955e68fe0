"""The `vsi import` command. The underscore is there because `import` is a Python keyword."""

import logging
from collections.abc import Sequence
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from pipeline.cli import parsing
from pipeline.cli.graph import materialize, raise_most_severe
from pipeline.cli.layout import keep_together, printable
from pipeline.cli.terminal import Style, Styled, print_lines
from pipeline.model import periods
from pipeline.model.errors import InvalidDocumentError
from pipeline.outputs.formatting import number
from pipeline.publish.index_records import INDICES
from pipeline.settings import load_settings
from pipeline.storage.data_directory import DataDirectory

if TYPE_CHECKING:
    from pipeline.ingest.importer import Imported, Provenance

log = logging.getLogger(__name__)

# Dagster takes a tenth of a second to log each month, so the run after a long table's import covers only its last
# months. The indices are still computed for every month.
_MAX_MONTHS_IN_RUN = 48


def import_(
    paths: Annotated[
        list[Path], typer.Argument(metavar="FILE", help="The files or folders to import.", readable=False)
    ],
    retrieved: Annotated[
        str | None, typer.Option(metavar="DATE", help="The day that the files were downloaded. The default is today.")
    ] = None,
    url: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="The URL that the files came from. Citations show it.")
    ] = None,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Say what would change, and store nothing.")] = False,
) -> None:
    """Import files that you downloaded or wrote yourself.

    The files are stored, and then the indices are updated and published.

    Files are recognized by their content. It reads the boards' reports; the Bank of Canada's JSON and CSV;
    Statistics Canada's API responses, tables, rents, census profiles and postal area boundaries; BC's Schedule
    702; Alberta's tax workbooks; CREA's workbook; and the BIS's CSV.

    It also reads your own tables, as CSV, TSV, xlsx or JSON. They can hold records of postal areas, or prices with
    the columns board, month, area, property_type and benchmark_price. An extension can add other kinds of file.
    """
    from pipeline.ingest import importer

    data_dir = DataDirectory.at()
    provenance = importer.Provenance(parsing.parse_day("--retrieved", retrieved), url)
    files = list(importer.files_in(paths, data_dir))
    results = _preview(data_dir, files, provenance) if dry_run else _import_and_publish(data_dir, files, provenance)
    _raise_if_any_rejected(results)


def _preview(data_dir: DataDirectory, files: list[Path], provenance: "Provenance") -> list["Imported"]:
    """Prints what an import of the files would do, and returns the result for each file. It stores nothing."""
    from pipeline.ingest import importer, repair

    originals = repair.find_originals(data_dir, files, None)
    _print_repairs(originals)
    other_files = [file for file in files if file not in originals]
    results = importer.preview(data_dir, other_files, provenance)
    _print_results(results)
    print_lines("Dry run: nothing was stored.")
    return results


def _import_and_publish(data_dir: DataDirectory, files: list[Path], provenance: "Provenance") -> list["Imported"]:
    """Stores the files, updates the indices, and returns the result for each file."""
    from pipeline.ingest import importer, repair
    from pipeline.ingest.workspace import open_workspace, synced_with_remote

    with synced_with_remote(data_dir, load_settings(data_dir.settings)) as remote:
        # A file whose archived copy is lost or damaged only repairs that copy. If it were imported as new, its old
        # values would replace newer ones.
        originals = repair.find_originals(data_dir, files, remote)
        repair.restore(data_dir, originals)
        _print_repairs(originals)
        other_files = [file for file in files if file not in originals]

        with open_workspace(data_dir) as workspace:
            results = importer.import_files(workspace, other_files, provenance)
            board_months = importer.board_months(workspace.warehouse, results)
        _print_results(results)

        sources = {result.entry.source for result in results if result.entry}
        if sources:
            _update_indices(data_dir, sources, board_months)
    return results


def _update_indices(data_dir: DataDirectory, sources: set[str], board_months: Sequence[tuple[str, date]]) -> None:
    """Runs Dagster offline for the imported sources, and for each board and month that the files gave prices for."""
    log.info("Updating the indices and publishing")
    catalog = load_settings(data_dir.settings).catalog
    boards = {catalog.board_sources[board].key for board, _month in board_months if board in catalog.board_sources}
    # The first import of an installation also computes the indices that only the starter figures give inputs to.
    assets = [*catalog.assets_that_read(sources | boards), "benchmarks", *INDICES]
    months = sorted({month for _board, month in board_months})
    if months:
        cutoff = periods.add_months(months[-1], -_MAX_MONTHS_IN_RUN)
        months = [month for month in months if month > cutoff]
    failures = materialize(data_dir, months, "import", assets=assets)
    raise_most_severe(failures)


def _print_repairs(originals: Sequence[Path]) -> None:
    for file in originals:
        print_lines(
            keep_together(file), "  It repairs its lost or damaged copy in the archive, and keeps its retrieval date."
        )


def _print_results(results: Sequence["Imported"]) -> None:
    """Prints the title, the contents and any warnings of each file that was accepted."""
    for result in results:
        if result.entry is None:
            continue
        retrieval = keep_together(f"retrieval {result.entry.retrieval_id}")
        print_lines(
            Styled(keep_together(result.path), Style.strong),
            f"  {result.summary['title']}",
            "  " + "; ".join(_describe_contents(result)),
            f"  already archived, {retrieval}" if result.was_archived else f"  {retrieval}",
        )
        if sheets := [sheet for sheet in result.summary.get("sheets", ()) if sheet]:
            print_lines(f"  Sheets used: {', '.join(sheets)}. The others are for no market that is on.")
        for warning in result.warnings:
            log.warning("%s: %s", keep_together(result.path), warning)


def _describe_contents(result: "Imported") -> list[str]:
    """Returns phrases such as ["2026-01 to 2026-04", "4 values", "3 new, 1 revised"]."""
    summary = result.summary
    phrases = []

    months = [f"{day:%Y-%m}" for day in (summary["period_start"], summary["period_end"]) if day]
    if months:
        distinct_months = dict.fromkeys(months)
        phrases.append(" to ".join(distinct_months))

    noun = "values" if summary["fact_count"] > 1 else "value"
    phrases.append(f"{number(summary['fact_count'])} {noun}")

    counts = {
        "new": summary["new"],
        "revised": summary["revised"],
        "superseded by a later retrieval": summary["outranked"],
    }
    changes = [f"{number(count)} {label}" for label, count in counts.items() if count]
    if changes:
        phrases.append(", ".join(changes))
    elif result.was_archived or summary["period_end"]:
        # Changes are counted only for dated values, so a count of zero says nothing about a new file without dates.
        phrases.append("nothing changed")
    return phrases


def _raise_if_any_rejected(results: Sequence["Imported"]) -> None:
    rejected = [result for result in results if result.problem]
    if not rejected:
        return
    lines = [f"{keep_together(result.path)}: {printable(result.problem)}" for result in rejected]
    if len(results) > 1:
        lines.append(f"{len(rejected)} of {len(results)} files were rejected.")
    raise InvalidDocumentError("\n".join(lines))
