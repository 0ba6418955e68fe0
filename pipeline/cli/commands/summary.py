"""The `vsi summary` command."""

from enum import StrEnum
from typing import TYPE_CHECKING, Annotated

import typer

from pipeline.cli import options, parsing
from pipeline.cli.terminal import Style, Styled, print_json, print_lines, print_table
from pipeline.model.scenarios import DEFAULT_SCENARIO
from pipeline.publish.selection import VsiSelection, no_vsi_rows_error, vsi_rows
from pipeline.publish.snapshot import open_snapshot
from pipeline.settings import load_settings
from pipeline.storage.data_directory import DataDirectory

if TYPE_CHECKING:
    from pipeline.outputs.summary_text import SummaryText


class SummaryFormat(StrEnum):
    table = "table"
    markdown = "markdown"
    json = "json"


def summary(
    month: Annotated[str | None, options.text_option("YYYY-MM", "A month. The default is the latest.")] = None,
    board: options.BoardOption = None,
    as_of: options.AsOfOption = None,
    include_retracted: options.IncludeRetractedOption = False,
    output_format: Annotated[SummaryFormat, typer.Option("--format", help="The output format.")] = SummaryFormat.table,
) -> None:
    """Sum up a month, in words that are fit to pass on.

    It says what happened to prices, why the income needed changed, and how sales compare with the homes for sale.
    By default, it sums up the first board's latest month. JSON is a list, with one item for each board.
    """
    from pipeline.outputs.summary import summarize_month
    from pipeline.outputs.summary_markdown import to_markdown
    from pipeline.outputs.summary_text import describe

    data_dir = DataDirectory.at()
    settings = load_settings(data_dir.settings)
    markets = settings.catalog.markets
    boards = parsing.parse_boards(board or markets.default_board, markets)
    selection = VsiSelection(boards, parsing.parse_month("--month", month))
    day = parsing.parse_day("--as-of", as_of)
    with open_snapshot(
        data_dir,
        settings,
        as_of=day,
        include_retracted=include_retracted,
        include_crea=settings.include_crea,
        indices=["vsi"],
    ) as warehouse:
        rows = vsi_rows(warehouse, selection)
        if not rows:
            raise no_vsi_rows_error(warehouse, markets, selection, settings.all_scenarios[DEFAULT_SCENARIO], day)
        summaries = [summarize_month(warehouse, markets.boards[row["board"]], row, is_latest=not month) for row in rows]

    if output_format == SummaryFormat.json:
        print_json(summaries)
    elif output_format == SummaryFormat.markdown:
        print("\n".join(to_markdown(describe(figures)) for figures in summaries), end="")
    else:
        for position, figures in enumerate(summaries):
            if position:
                print_lines("")
            _print_summary(describe(figures))


def _print_summary(text: "SummaryText") -> None:
    print_lines(Styled(text.title, Style.strong))
    if text.lead:
        print_lines(text.lead)
    for table in (text.figures, text.causes):
        if table:
            print_lines("")
            print_table(table)
    for paragraph in (text.market, *text.movers, text.notes):
        if paragraph:
            print_lines("", paragraph)
    print_lines("", "Sources", *(f"  {source}" for source in text.sources), hanging_indent=2)
