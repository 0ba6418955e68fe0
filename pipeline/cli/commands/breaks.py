"""The `vsi breaks` command."""

from collections.abc import Sequence

from pipeline.cli import options, words
from pipeline.cli.terminal import Format, print_csv, print_json, print_lines, print_table
from pipeline.cli.views import read_view
from pipeline.model.markets import Markets
from pipeline.outputs.formatting import blank_if_missing, dollars, humanize, percent
from pipeline.storage.warehouse import Record

_PRICE_COLUMNS = ["Price before", "Price after", "Published change", "Market's change"]


def breaks(
    as_of: options.AsOfOption = None,
    include_retracted: options.IncludeRetractedOption = False,
    output_format: options.FormatOption = Format.table,
) -> None:
    """List the jumps that the market did not cause.

    A break is a jump in a series that comes from a board restating its prices, or from a change of source or rule.
    """
    rows, markets = read_view("breaks", as_of, include_retracted)
    if output_format == Format.json:
        print_json(rows)
    elif output_format == Format.csv:
        print_csv(rows)
    elif rows:
        _print_breaks(rows, markets)
    else:
        print_lines("No break has been found.")


def _print_breaks(rows: Sequence[Record], markets: Markets) -> None:
    """Prints a table of the breaks, and then a note on what each kind of break means."""
    table = [["Where", "Month", "Kind", "Series", *_PRICE_COLUMNS]]
    for row in rows:
        place = words.area_name(markets, row["board"], row["board"])
        table.append([place, f"{row['month']:%Y-%m}", humanize(row["kind"]), row["series_count"], *_price_cells(row)])
    print_table(table, drop_order=["Price before", "Price after", "Series"])

    notes = {f"{humanize(row['kind'])}: {row['note']}." for row in rows}
    print_lines("", *sorted(notes), hanging_indent=2)
    print_lines("", "A series is one home type in one area. The changes are those of the board's typical home.")


def _price_cells(row: Record) -> list[str]:
    """Returns how the board's composite price (all types of home together) moved, if the break affects that price."""
    if row["benchmark_price"] is None:
        return [""] * len(_PRICE_COLUMNS)
    cells = [
        dollars(row["previous_price"]),
        dollars(row["benchmark_price"]),
        percent(row["published_change_pct"], 2),
        percent(row["market_change_pct"], 1),
    ]
    return [blank_if_missing(cell) for cell in cells]
