"""Prints rows of the VSI for people to read. Each `_cells` function turns one row into a dict from label to text."""

from collections.abc import Sequence

from pipeline.cli.terminal import Style, Styled, print_lines
from pipeline.cli.vsi_tables.one_to_a_line import print_one_to_a_line
from pipeline.cli.vsi_tables.side_by_side import print_side_by_side
from pipeline.model.markets import Markets
from pipeline.outputs import phrases
from pipeline.storage.warehouse import Record, Warehouse

_MAX_ROWS_SIDE_BY_SIDE = 2


def print_vsi(
    warehouse: Warehouse, markets: Markets, rows: Sequence[Record], verbose: bool, usual_rows: Sequence[Record] = ()
) -> None:
    """Prints whether the household qualifies, and then the figures behind that.

    For a what-if, `usual_rows` are the rows that it replaces.
    """
    long_runs = phrases.long_runs(warehouse, rows)
    usual_by_subject = {subject_of(row): row for row in usual_rows}
    rows = [row.copy() for row in rows]
    for row in rows:
        row["usual"] = usual_by_subject.get(subject_of(row))
        row["rent_name"] = row["rent_source"] and phrases.rent_name(markets.of(row["board"]), row)
    print_lines(Styled(_answer(rows), Style.strong))
    if len(rows) <= _MAX_ROWS_SIDE_BY_SIDE:
        print_side_by_side(markets, rows, long_runs, verbose)
    else:
        print_one_to_a_line(warehouse, markets, rows, long_runs, verbose)
    if len(rows) <= _MAX_ROWS_SIDE_BY_SIDE or verbose or len({row["board"] for row in rows}) > 1:
        notes = [markets.of(row["board"]).board_wide_note for row in rows if row["area"] == row["board"]]
        print_lines(*filter(None, dict.fromkeys(notes)))


def subject_of(row: Record) -> tuple[object, ...]:
    """Returns what a row has in common with the same home's row in another scenario."""
    return row["board"], row["month"], row["area"], row["property_type"]


def _answer(rows: Sequence[Record]) -> str:
    """Returns a sentence that says whether the household qualifies for a mortgage on the rows' homes."""
    household = "The household" if any(row["income_status"] == "assumed" for row in rows) else "The median household"
    home = "this home" if rows[0]["price_source"] == "what_if" else "a typical home"
    outcomes = {phrases.does_qualify(row) for row in rows}
    barring_rules = {row["barred_by"] for row in rows}
    if all(row["qualifying_income"] == 0 for row in rows):
        return "There is no mortgage, so no income is needed to qualify."
    if len(barring_rules) == 1 and None not in barring_rules:
        return f"This purchase is not allowed, because {phrases.BARRED[rows[0]['barred_by']]}."
    if outcomes == {None}:
        return f"Whether the household qualifies is unknown, because no {phrases.missing_rate(rows[0])} is stored."
    if outcomes == {True}:
        return f"{household} qualifies for a mortgage on {home}."
    if outcomes == {False}:
        return f"{household} does not qualify for a mortgage on {home}."
    if outcomes == {True, None}:
        return f"{household} qualifies for a mortgage in every case that is known."
    if True in outcomes:
        return f"{household} qualifies for a mortgage in only some of these cases."
    return f"{household} does not qualify for a mortgage in any case that is known."
