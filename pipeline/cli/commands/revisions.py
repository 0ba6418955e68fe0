"""The `vsi revisions` command."""

import re
from collections.abc import Sequence
from datetime import date
from itertools import groupby
from operator import itemgetter
from typing import Annotated

import typer

from pipeline.cli import options, parsing, words
from pipeline.cli.terminal import Format, Style, Styled, print_csv, print_json, print_lines, print_table
from pipeline.cli.views import read_view
from pipeline.model.errors import UsageError
from pipeline.model.markets import Markets
from pipeline.model.scenarios import DEFAULT_SCENARIO
from pipeline.outputs.formatting import count_of, exact, humanize, number
from pipeline.settings import load_settings
from pipeline.storage.data_directory import DataDirectory
from pipeline.storage.warehouse import Record

_MOST_ROWS_PRINTED = 10
_HEADLINE_ROW = re.compile(rf"{DEFAULT_SCENARIO}/(?P<board>[^/]+)/[^/]+/(?P=board)/composite")
_FIELD_NAMES = {"benchmark_price": "price", "change_1m_pct": "monthly change", "rate_per_1000": "tax per $1,000"}


def revisions(
    item: Annotated[
        str, typer.Option(metavar="TEXT", help="List only items whose name contains this, such as fraser-valley.")
    ] = "",
    month: Annotated[str | None, typer.Option(metavar="YYYY-MM", help="List only the values for this month.")] = None,
    since: Annotated[
        str | None, options.text_option("DATE", "List the results that differ between this day and now, and why.")
    ] = None,
    as_of: options.AsOfOption = None,
    include_retracted: options.IncludeRetractedOption = False,
    output_format: options.FormatOption = Format.table,
) -> None:
    """List the values that a later download or import changed, or with --since the results that changed."""
    selected_month = parsing.parse_month("--month", month)
    since_day = parsing.parse_day("--since", since)

    def is_wanted(name: str, period: date) -> bool:
        return item.lower() in name.lower() and selected_month in (None, period.replace(day=1))

    if since_day is None:
        rows, markets = read_view("revisions", as_of, include_retracted)
        rows = [row for row in rows if is_wanted(row["item"], row["period"])]
    elif as_of or include_retracted:
        raise UsageError("--since compares that day, as it was, with now. Leave out --as-of and --include-retracted.")
    else:
        from pipeline.outputs.changed_results import changed_results

        data_dir = DataDirectory.at()
        rows = changed_results(data_dir, load_settings(data_dir.settings), since_day, is_wanted)

    if output_format == Format.json:
        print_json(rows)
    elif output_format == Format.csv:
        print_csv(rows)
    elif since_day:
        _print_changed_results(rows, since_day)
    elif rows:
        _print_revisions(rows, markets)
    elif item or selected_month:
        print_lines("No revised value matches --item and --month. Leave them out to list every revision.")
    else:
        print_lines("No value has been revised.", "A result can still change when a late input arrives. See --since.")


def _print_changed_results(changes: Sequence[Record], since: date) -> None:
    """Prints the first few rows that changed. The headline figures come first."""
    by_row = [list(group) for _row_id, group in groupby(changes, key=itemgetter("row_id"))]
    if not by_row:
        print_lines(f"No result that there was on {since} has changed.")
        return
    print_lines(Styled(f"Since {since}, the results of {count_of(len(by_row), 'row')} have changed.", Style.strong))
    by_row.sort(key=lambda group: not _HEADLINE_ROW.fullmatch(group[0]["row_id"]))
    for group in by_row[:_MOST_ROWS_PRINTED]:
        print_lines("", Styled(f"{group[0]['index']} {group[0]['row_id']}", Style.strong))
        for change in group:
            places = 3 if change["field"] == "hai" else 2 if (change["old_value"] or 0) < 1_000 else 0
            old, new = (number(change[name], places) for name in ("old_value", "new_value"))
            print_lines(f"  {humanize(change['field'])}: {old} to {new}")
        print_lines(f"  Changed by {group[0]['changed_by']}.", hanging_indent=2)
    if len(by_row) > _MOST_ROWS_PRINTED:
        print_lines("", "Narrow the list with --item and --month, or add --format csv for all of it.")


def _print_revisions(rows: Sequence[Record], markets: Markets) -> None:
    table = [["Dataset", "Item", "Period", "Figure", "Old", "Retrieved", "New", "Revised"]]
    for row in rows:
        figure = _FIELD_NAMES.get(row["field"], humanize(row["field"]))
        old = [exact(row["old_value"]), row["old_retrieved_at"].date()]
        new = [exact(row["new_value"]), row["new_retrieved_at"].date()]
        table.append([row["dataset"], _item_name(row, markets), row["period"], figure, *old, *new])
    print_table(table, drop_order=["Dataset", "Retrieved", "Revised"])


def _item_name(row: Record, markets: Markets) -> str:
    """Returns a price's item in words. Any other item is left as it is."""
    if row["dataset"] not in ("benchmarks", "restated_benchmarks"):
        return str(row["item"])
    parts = row["item"].split("/")
    name = f"{words.area_name(markets, parts[0], parts[1])}, {words.home_type(parts[-1])}"
    return f"{name} (CREA)" if row["dataset"] == "restated_benchmarks" else name
