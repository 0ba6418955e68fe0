"""Prints rows of the indices for people to read.

Each `_cells` function turns one row into a dict from label to text.
"""

from collections.abc import Sequence

from pipeline.cli.citations import print_citations
from pipeline.cli.options import Index
from pipeline.cli.terminal import Style, Styled, print_dicts, print_lines, print_table
from pipeline.cli.vsi_tables import print_vsi
from pipeline.model.markets import Markets
from pipeline.model.periods import quarter_label
from pipeline.outputs import phrases
from pipeline.outputs.formatting import blank_if_missing, humanize, number, percent, rough_dollars
from pipeline.outputs.provenance import inputs_of
from pipeline.outputs.rankings import ranking_cautions
from pipeline.publish.selection import VsiSelection, vsi_rows
from pipeline.storage.dictionary import RANKINGS
from pipeline.storage.warehouse import Record, Warehouse

_TOP_FSAS_IN_SUMMARY = 3


def print_summary(warehouse: Warehouse, markets: Markets) -> None:
    """Prints the headline of a run: each board's latest VSI, as `vsi show` prints it."""
    rows = vsi_rows(warehouse, VsiSelection(list(markets.default.boards)))
    if rows:
        print_vsi(warehouse, markets, rows, verbose=False)
        print_lines("`vsi show --help` lists the other results, and `vsi explain` gives the sources.")
    else:
        print_lines("No month has a price, a rate and an income yet.")


def print_index(
    warehouse: Warehouse,
    markets: Markets,
    index: Index,
    rows: Sequence[Record],
    verbose: bool,
    usual_rows: Sequence[Record],
) -> None:
    """Prints one or more rows of an index, with the answer first. `verbose` adds every figure and the citations."""
    if index == Index.vsi:
        print_vsi(warehouse, markets, rows, verbose, usual_rows)
    elif index == Index.boc_hai:
        _print_national(rows, verbose)
    else:
        _print_ranking(rows, index.name, verbose)

    if verbose:
        view = "fsa_indices" if index.name in RANKINGS else index.name
        print_citations(inputs_of(warehouse, view, [row["row_id"] for row in rows]))
        print_lines("", "`vsi explain` gives the arithmetic and the source of each value.")
    else:
        print_lines("Add --verbose for more, or run `vsi explain` for the sources.")


def _print_cells(rows: Sequence[dict[str, str]], drop_order: Sequence[str]) -> None:
    """Prints dicts from label to text as a table. A single row is printed with its labels down the left."""
    if len(rows) == 1:
        print_table([[label, text] for label, text in rows[0].items() if text])
    else:
        print_dicts(rows, drop_order)


def _print_national(rows: Sequence[Record], verbose: bool) -> None:
    computed = [row for row in rows if row["hai"] is not None]
    if computed:
        latest = computed[-1]
        answer = (
            f"In {quarter_label(latest['quarter'])}, a new mortgage took {percent(100 * latest['hai'])} of a Canadian "
            "worker's disposable income."
        )
    else:
        answer = "An input of the national index is incomplete, so only the Bank of Canada's own figure is shown."
    print_lines(Styled(answer, Style.strong), "")
    drop_order = () if verbose else ("Income per worker", "House price", "Blended rate")
    _print_cells([_national_cells(row) for row in rows], drop_order)
    print_lines("", "Higher is less affordable. The Bank's own index has a newer definition.")


def _national_cells(row: Record) -> dict[str, str]:
    notes = ["provisional"] if row["provisional"] else []
    notes += phrases.break_labels(row)
    cells = {
        "Quarter": quarter_label(row["quarter"]),
        "Index": number(row["hai"], 3),
        "Bank's own": number(row["bank_published"], 3),
        "House price": rough_dollars(row["house_price"]),
        "Blended rate": percent(row["blended_rate_pct"], 2),
        "Income per worker": rough_dollars(row["income_per_worker"]),
        "Notes": ", ".join(notes),
    }
    return {label: blank_if_missing(text) for label, text in cells.items()}


def _print_ranking(rows: Sequence[Record], index_name: str, verbose: bool) -> None:
    from pipeline.indices.fsa_scores import WEIGHTS  # This loads pandas.

    # The components are listed with the heaviest first, so the lightest are the first to be left out.
    components = list(WEIGHTS[index_name])
    drop_order = [] if verbose else ["Complete", *(_component_label(name) for name in reversed(components))]
    cells = [_ranking_cells(row, index_name, components) for row in rows]
    print_lines(Styled(_ranking_answer(rows, index_name), Style.strong), "")
    _print_cells(cells, drop_order)

    data = "the census" if rows[0]["dataset"] == "census" else "your imported records"
    print_lines("", f"Scores run from 0 to 100. They are based on {data}, in the {rows[0]['calibration']} calibration.")
    if any(text.endswith("*") for row in cells for text in row.values()):
        print_lines("A score marked * is the median of the other postal areas, for lack of data.")
    for caution in ranking_cautions(rows, index_name):
        print_lines(caution)


def _ranking_answer(rows: Sequence[Record], index_name: str) -> str:
    title = humanize(index_name).title()
    ranked = [row for row in rows if row[f"{index_name}_rank"]]
    if not ranked:
        return f"{rows[0]['fsa'] if len(rows) == 1 else 'Each postal area'} has no rank in the {title} index."
    if len(rows) == 1:
        return f"{rows[0]['fsa']} ranks number {rows[0][f'{index_name}_rank']} in the {title} index."
    top = ", ".join(row["fsa"] for row in ranked[:_TOP_FSAS_IN_SUMMARY])
    return f"Top of {len(ranked)} postal areas in the {title} index: {top}."


def _component_label(component: str) -> str:
    return humanize(component).capitalize()


def _ranking_cells(row: Record, index_name: str, components: Sequence[str]) -> dict[str, str]:
    """Returns an FSA's rank, its score, and the score of each component. An asterisk marks an imputed component."""
    cells = {
        "Postal area": row["fsa"],
        "Rank": number(row[f"{index_name}_rank"]),
        "Score": number(row[index_name], 1),
    }
    imputed_components = (row["imputed"] or "").split(",")
    for component in components:
        score = row[f"{component}_score"]
        asterisk = "*" if component in imputed_components and score is not None else ""
        cells[_component_label(component)] = number(score) + asterisk
    cells["Complete"] = percent(row[f"{index_name}_complete_pct"])

    notes = [row["flag"]] if row["flag"] else []
    # Hot Growth does not use prices, so it does not matter to it whose prices were used.
    if row["price_stands_in"] and index_name != "hot_growth":
        notes.append("other prices")
    cells["Notes"] = ", ".join(notes)
    return {label: blank_if_missing(text) for label, text in cells.items()}
