"""The `vsi report` command."""

from pathlib import Path
from typing import Annotated

import typer

from pipeline.cli import options, parsing
from pipeline.cli.layout import keep_together
from pipeline.cli.terminal import print_lines
from pipeline.model.errors import UsageError
from pipeline.settings import load_settings
from pipeline.storage.data_directory import DataDirectory


def report(
    out: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="The file to write. The default is $VSI_HOME/published/report.html."),
    ] = None,
    as_of: options.AsOfOption = None,
    include_retracted: options.IncludeRetractedOption = False,
    include_crea: options.IncludeCreaOption = False,
) -> None:
    """Write the report, an HTML page that works offline.

    With several markets, each other market's report is written beside it.
    """
    from pipeline.outputs.report import write_report

    data_dir = DataDirectory.at()
    target = out or data_dir.report
    if target.exists() and not target.is_file():
        raise UsageError(f"{target} is not a file. Give a name such as {target / 'report.html'}.")
    settings = load_settings(data_dir.settings)
    settings = settings.model_copy(update={"include_crea": settings.include_crea or include_crea})
    paths = write_report(data_dir, settings, target, parsing.parse_day("--as-of", as_of), include_retracted)
    print_lines(*map(keep_together, paths))
