"""The `vsi explain` command."""

from collections.abc import Sequence
from itertools import groupby
from operator import itemgetter

from pipeline.cli import options, words
from pipeline.cli.index_query import IndexQuery, RankingOptions, VsiOptions, WhatIfOptions
from pipeline.cli.layout import keep_together
from pipeline.cli.options import Index, TableOrJson
from pipeline.cli.terminal import Style, Styled, print_json, print_lines
from pipeline.cli.vsi_tables import subject_of
from pipeline.model.errors import UsageError
from pipeline.model.periods import month_label, quarter_label
from pipeline.outputs.formatting import dollars, exact, humanize, number, signed, signed_dollars, whole_parts
from pipeline.outputs.phrases import INCOME_CAUSES
from pipeline.outputs.provenance import by_document
from pipeline.publish.selection import ALL
from pipeline.settings import load_settings
from pipeline.storage.data_directory import DataDirectory
from pipeline.storage.warehouse import Record


def explain(
    board: options.BoardOption = None,
    month: options.MonthOption = None,
    area: options.AreaOption = None,
    type: options.PropertyTypeOption = None,
    scenario: options.ScenarioOption = None,
    price_basis: options.PriceBasisOption = None,
    as_of: options.AsOfOption = None,
    include_retracted: options.IncludeRetractedOption = False,
    price: options.PriceOption = None,
    rate: options.RateOption = None,
    rate_change: options.RateChangeOption = None,
    income: options.IncomeOption = None,
    down_payment: options.DownPaymentOption = None,
    years: options.YearsOption = None,
    first_time_buyer: options.FirstTimeBuyerOption = None,
    strata: options.StrataOption = None,
    index: options.IndexOption = Index.vsi,
    quarter: options.QuarterOption = None,
    fsa: options.FsaOption = None,
    dataset: options.DatasetOption = None,
    calibration: options.CalibrationOption = None,
    output_format: options.TableOrJsonOption = TableOrJson.table,
) -> None:
    """Show how one value was computed, and from which documents.

    It prints the arithmetic, the causes of recent changes, and a citation for each input. It takes the same options
    as `vsi show`. By default, it explains the first board's latest VSI.
    With --board all, JSON lists the others in `other_boards`.
    """
    from pipeline.outputs.explanation import explain_national, explain_ranking, explain_vsi

    if ALL in (month, area, type, scenario, quarter):
        raise UsageError("`vsi explain` explains one value, so it does not accept 'all'. Use `vsi show` to list them.")
    query = IndexQuery(
        index=index,
        as_of=as_of,
        vsi=VsiOptions(board, month, area, type, scenario),
        what_if=WhatIfOptions(
            price_basis, price, rate, income, down_payment, years, first_time_buyer, strata, rate_change
        ),
        quarter=quarter,
        ranking=RankingOptions(fsa, dataset, calibration),
        include_retracted=include_retracted,
    )
    with query.execute() as (warehouse, rows):
        if index == Index.vsi:
            markets = load_settings(DataDirectory.at().settings).catalog.markets
            explained_rows = rows if board == ALL else rows[:1]
            explanations = [explain_vsi(warehouse, markets.of(row["board"]), row) for row in explained_rows]
        elif index == Index.boc_hai:
            explanations = [explain_national(warehouse, rows[0])]
        else:
            explanations = [explain_ranking(warehouse, rows[0], index.name)]

    if output_format == TableOrJson.json:
        print_json(explanations[0] | ({"other_boards": explanations[1:]} if board == ALL else {}))
        return
    usual_rows = {subject_of(row): row for row in query.usual_rows()}
    for position, explanation in enumerate(explanations):
        if position:
            print_lines("")
        _print_explanation(index, explanation, usual_rows.get(subject_of(explanation["value"])) if usual_rows else None)


def _print_explanation(index: Index, explanation: Record, usual: Record | None) -> None:
    print_lines(Styled(_title(index, explanation["value"]), Style.strong), "")
    for step in explanation["steps"]:
        print_lines(f"  {step}", hanging_indent=4)
    if usual:
        figures = (
            f"the VSI is {number(usual['vsi'], 2)}, and the income needed is {dollars(usual['qualifying_income'])}"
        )
        print_lines("", f"Without the what-if, {figures}.")
    # Only the VSI is compared with earlier months.
    for since, change in explanation.get("changes", {}).items():
        _print_change(since, change)
    documents = [document for document, _roles in by_document(explanation["inputs"])]
    _print_inputs(explanation["inputs"], documents)
    _print_documents(documents)


def _title(index: Index, row: Record) -> str:
    if index == Index.vsi:
        home = f"{row['area_name']}, {words.home_type(row['property_type'])}"
        title = f"VSI of {home}, {month_label(row['month'])}, {words.scenario_name(row['scenario'])}"
    elif index == Index.boc_hai:
        title = f"National affordability index, {quarter_label(row['quarter'])}"
    else:
        index_title = humanize(index.name).title()
        title = f"{index_title} of postal area {row['fsa']}, {row['dataset']} dataset, {row['calibration']} calibration"
    return f"{title} (provisional)" if row["provisional"] else title


def _print_change(since: str, change: Record | None) -> None:
    """Prints how far the VSI has moved since an earlier time, such as "last_month", and each cause's part in that."""
    if change is None:
        print_lines("", f"Since {humanize(since)}: no VSI to compare with")
        return
    starting_point = f"{month_label(change['month'])}, {number(change['vsi'], 2)}"
    # The VSI's rate need not be the lender's, on which the income needed is based.
    parts = {"the VSI's rate" if cause == "rate" else cause: points for cause, points in change["parts"].items()}
    causes = ", ".join(keep_together(f"{cause} {signed(points, 2)}") for cause, points in parts.items())
    print_lines("", f"Since {humanize(since)} ({starting_point}): {signed(change['change'], 2)} points of the VSI")
    print_lines(f"  {causes}")

    income_change = change["qualifying_income"]
    if income_change:
        parts = whole_parts(income_change["causes"] or income_change["parts"], income_change["change"])
        causes = ", ".join(
            keep_together(f"{INCOME_CAUSES.get(cause, cause)} {signed_dollars(part)}") for cause, part in parts.items()
        )
        print_lines(f"  income needed {signed_dollars(income_change['change'])}: {causes}", hanging_indent=2)
    if change["note"]:
        print_lines(f"  {change['note']}")


def _print_inputs(inputs: Sequence[Record], documents: Sequence[Record]) -> None:
    """Prints the input values, grouped by what they were used for. Each cites one of `documents` by its number."""
    footnotes = {document["retrieval_id"]: footnote for footnote, document in enumerate(documents, start=1)}
    print_lines("", Styled("Inputs", Style.strong))
    for (role, status, note), items in groupby(inputs, key=itemgetter("role", "status", "note")):
        status_in_words = "from an earlier date" if status == "carried" else status
        # The heading "assumption, assumed" would say the same thing twice.
        heading = status if role == "assumption" else f"{humanize(role)}, {status_in_words}"
        print_lines(f"  {heading}: {note}" if note else f"  {heading}", hanging_indent=4)
        for item in items:
            line = f"    {item['item']} {item['period'] or ''}".rstrip()
            if item["value"] is not None:
                line += f" = {exact(item['value'])}"
            if item["retrieval_id"]:
                line += "  " + keep_together(f"[{footnotes[item['retrieval_id']]}] ") + item["place"]
            print_lines(line, hanging_indent=2)


def _print_documents(documents: Sequence[Record]) -> None:
    """Prints a numbered citation for each document, with its hash and the path of its archived copy."""
    data_dir = DataDirectory.at()
    print_lines("", Styled("Documents", Style.strong) if documents else "No document is used.")
    for footnote, document in enumerate(documents, start=1):
        retrieved = f"retrieved {document['retrieved_at']:%Y-%m-%d} ({words.origin(document)})"
        confirmed = f"last confirmed {document['last_confirmed_at']:%Y-%m-%d}"
        print_lines(f"  [{footnote}] {document['org']}: {words.title(document)}", hanging_indent=4)
        print_lines(
            f"      {document['url'] or 'no address was given'}",
            f"      {retrieved}, {confirmed}",
            f"      retrieval {document['retrieval_id']}",
            f"      SHA-256 {document['sha256']}",
            f"      {keep_together(data_dir.root / document['archived_file'])}",
        )
