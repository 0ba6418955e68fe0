"""The `vsi doctor` command."""

import logging
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from pipeline.catalog import Catalog
from pipeline.cli import options
from pipeline.cli.layout import keep_together
from pipeline.cli.options import TableOrJson
from pipeline.cli.terminal import Style, Styled, print_json, print_lines, print_table
from pipeline.model.errors import SourcesFailedError, UsageError
from pipeline.settings import load_settings
from pipeline.storage.data_directory import DataDirectory

if TYPE_CHECKING:
    from pipeline.health.doctor import Diagnosis

log = logging.getLogger(__name__)

_ANSWERS = {True: Styled("yes", Style.good), False: Styled("NO", Style.bad), None: "skipped"}


def doctor(
    save: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Save what failed in a zip file for a bug report. Secrets are removed."),
    ] = None,
    output_format: options.TableOrJsonOption = TableOrJson.table,
) -> None:
    """Test that each source can be reached and read.

    It downloads and parses each source's newest document, and stores nothing. It exits with 3 if a source fails.
    """
    from pipeline.health.doctor import diagnose

    if save and (save.is_dir() or not save.parent.is_dir()):
        raise UsageError(f"--save cannot write {save}. Give a file in a folder that exists, such as doctor.zip.")
    settings = load_settings(DataDirectory.at().settings)
    log.info("Trying each source. A slow one can take a few minutes.")
    # Hide the warnings that the downloads log, because the result lists the same problems.
    logging.getLogger("pipeline").setLevel(logging.ERROR)
    diagnoses = diagnose(settings, save)

    if output_format == TableOrJson.json:
        print_json([diagnosis._asdict() for diagnosis in diagnoses])
    else:
        _print_diagnoses(diagnoses, settings.catalog)

    failed_sources = [diagnosis.source for diagnosis in diagnoses if diagnosis.problem]
    if failed_sources:
        next_step = "To save the details, run `vsi doctor --save FILE`."
        if save:
            next_step = f"The details are in {keep_together(save)}."
        raise SourcesFailedError(f"These sources failed: {', '.join(failed_sources)}. {next_step}")


def _print_diagnoses(diagnoses: Sequence["Diagnosis"], catalog: Catalog) -> None:
    """Prints a table with a line for each source, and then the cause and next step of each failure."""
    table: list[list[object]] = [["Source", "Reached", "Read", "Newest", "Provides"]]
    for diagnosis in diagnoses:
        reached = _ANSWERS[diagnosis.reached]
        read = _ANSWERS[diagnosis.read]
        contents = catalog.sources[diagnosis.source].provides
        table.append([diagnosis.source, reached, read, diagnosis.newest_period, contents])
    print_table(table, drop_order=["Provides"])

    for diagnosis in diagnoses:
        if diagnosis.problem:
            print_lines("", Styled(diagnosis.source, Style.strong), f"  {diagnosis.problem}")
