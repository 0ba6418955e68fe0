"""The `vsi revisions` command."""

from collections.abc import Sequence
from typing import Annotated

import typer

from pipeline.cli import options, parsing, words
from pipeline.cli.terminal import Format, print_csv, print_json, print_lines, print_table
from pipeline.cli.views import read_view
from pipeline.model.markets import Markets
from pipeline.outputs.formatting import exact, humanize
from pipeline.storage.warehouse import Record

_FIELD_NAMES = {"benchmark_price": "price", "change_1m_pct": "monthly change", "rate_per_1000": "tax per $1,000"}


def revisions(
    item: Annotated[
        str, typer.Option(metavar="TEXT", help="List only items whose name contains this, such as fraser-valley.")
    ] = "",
    month: Annotated[str | None, typer.Option(metavar="YYYY-MM", help="List only the values for this month.")] = None,
    as_of: options.AsOfOption = None,
    output_format: options.FormatOption = Format.table,
) -> None:
    """List the values that a later download or import changed."""
    selected_month = parsing.parse_month("--month", month)
    rows, markets = read_view("revisions", as_of)
    rows = [row for row in rows if item.lower() in row["item"].lower()]
    if selected_month:
        rows = [row for row in rows if row["period"].replace(day=1) == selected_month]

    if output_format == Format.json:
        print_json(rows)
    elif output_format == Format.csv:
        print_csv(rows)
    elif rows:
        _print_revisions(rows, markets)
    elif item or selected_month:
        print_lines("No revised value matches --item and --month. Leave them out to list every revision.")
    else:
        print_lines("No value has been revised.")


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
