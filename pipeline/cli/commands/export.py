"""The `vsi export` command."""

from pathlib import Path
from typing import Annotated

import typer

from pipeline.cli import options, parsing
from pipeline.cli.layout import keep_together
from pipeline.cli.terminal import print_lines
from pipeline.model.errors import UsageError
from pipeline.publish.selection import ALL
from pipeline.settings import load_settings
from pipeline.storage.data_directory import DataDirectory


def export(
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="The folder to write to. The default is $VSI_HOME/published/exports."),
    ] = None,
    board: options.BoardOption = None,
    scenario: options.ScenarioOption = None,
    month: Annotated[
        str | None, typer.Option(metavar="YYYY-MM", help="The month for latest.json. The default is the latest.")
    ] = None,
    as_of: options.AsOfOption = None,
    include_retracted: options.IncludeRetractedOption = False,
    lineage: Annotated[bool, typer.Option("--lineage", help="Also write lineage.parquet, which is large.")] = False,
    include_crea: options.IncludeCreaOption = False,
) -> None:
    """Write the data as JSON, CSV and Parquet files.

    It writes the full history, a data package that describes the files, and latest.json, which holds one month.
    --board, --scenario and --month apply only to latest.json.
    """
    from pipeline.outputs.export import write_exports

    data_dir = DataDirectory.at()
    settings = load_settings(data_dir.settings)
    folder = out or data_dir.exports
    if folder.exists() and not folder.is_dir():
        raise UsageError(f"{folder} is not a folder. Give the name of a folder to --out.")
    boards = [] if board in (None, ALL) else parsing.parse_boards(board, settings.catalog.markets)
    overrides = {
        "include_crea": settings.include_crea or include_crea,
        "export_board": boards[0] if boards else settings.export_board,
        "export_scenario": parsing.parse_scenario(scenario or settings.export_scenario, settings),
    }
    files = write_exports(
        data_dir,
        settings.model_copy(update=overrides),
        folder,
        month=parsing.parse_month("--month", month),
        as_of=parsing.parse_day("--as-of", as_of),
        include_retracted=include_retracted,
        with_lineage=lineage,
    )
    print_lines(f"Wrote {len(files)} files to {keep_together(folder)}")
