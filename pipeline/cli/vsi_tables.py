"""Prints rows of the VSI for people to read. Each `_cells` function turns one row into a dict from label to text."""

from collections.abc import Sequence

from pipeline.cli import words
from pipeline.cli.terminal import Style, Styled, print_dicts, print_lines, print_table
from pipeline.model.home_types import TYPES_WITHOUT_FEE
from pipeline.model.lender_limits import LENDER_VSI
from pipeline.model.markets import Market, Markets
from pipeline.model.periods import month_label
from pipeline.model.scenarios import DEFAULT_SCENARIO
from pipeline.outputs import phrases
from pipeline.outputs.formatting import blank_if_missing, dollars, number, percent, rough_dollars, signed_percent
from pipeline.storage.warehouse import Record, Warehouse, sql_literal

_MAX_ROWS_SIDE_BY_SIDE = 2
_EARNS_LABEL = "Share of it earned"
_SHARE_LABEL = "Households who earn enough"
_PRICE_SOURCES = {
    "report": "the board's report",
    "release_sentence": "the board's news release",
    "user": "your own table",
    "starter": "the bundled figures",
    "crea": "CREA's workbook",
    "what_if": "your --price",
}
_PRINTED_CHANGES = {
    "In a month": "change_1m_pct",
    "In 3 months": "change_3m_pct",
    "In 6 months": "change_6m_pct",
    "In a year": "change_1y_pct",
    "In 3 years": "change_3y_pct",
    "In 5 years": "change_5y_pct",
    "In 10 years": "change_10y_pct",
}
_NOTES = {
    "crea_price": "the price is from CREA's workbook",
    "withdrawn": "the price is from a withdrawn table",
    "tax_unknown": "the property tax is assumed",
    "tax_carried": "using an older tax rate",
}

# The rows of the `long_run` view, by row id and then by measure.
LongRuns = dict[str, dict[str, Record]]


def print_vsi(
    warehouse: Warehouse, markets: Markets, rows: Sequence[Record], verbose: bool, usual_rows: Sequence[Record] = ()
) -> None:
    """Prints whether the household qualifies, and then the figures behind that.

    One or two rows are printed side by side, with the labels down the left. More are printed one to a line.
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
        _print_side_by_side(markets, rows, long_runs, verbose)
    else:
        projected = {markets.of(row["board"]).income_series for row in rows if row["income_status"] == "projected"}
        projected_from = phrases.first_projected_year(warehouse, projected)
        _print_one_to_a_line(rows, long_runs, _printed_changes(warehouse, rows), projected_from, verbose)
    if len(rows) <= _MAX_ROWS_SIDE_BY_SIDE or verbose or len({row["board"] for row in rows}) > 1:
        notes = [markets.of(row["board"]).board_wide_note for row in rows if row["area"] == row["board"]]
        print_lines(*filter(None, dict.fromkeys(notes)))


def subject_of(row: Record) -> tuple[object, ...]:
    """Returns what a row has in common with the same home's row in another scenario."""
    return row["board"], row["month"], row["area"], row["property_type"]


def _printed_changes(warehouse: Warehouse, rows: Sequence[Record]) -> dict[str, dict[str, str]]:
    """Returns the cells with the board's own price changes, by row id. Only a list of areas has them."""
    is_list_of_areas = "Area" in _labels_that_differ(rows) and any(row["area"] != row["board"] for row in rows)
    if not is_list_of_areas or rows[0]["price_source"] == "what_if":
        return {}
    first_month = sql_literal(min(row["month"] for row in rows))
    found = warehouse.records(
        f"""SELECT row_id, {", ".join(_PRINTED_CHANGES.values())}
        FROM main.vsi JOIN benchmarks USING (board, month, area, property_type) WHERE month >= {first_month}"""
    )
    row_ids = {row["row_id"] for row in rows}
    return {
        row["row_id"]: {
            label: "" if row[column] is None else signed_percent(row[column])
            for label, column in _PRINTED_CHANGES.items()
        }
        for row in found
        if row["row_id"] in row_ids
    }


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


def _identity_cells(row: Record) -> dict[str, str]:
    """Returns what tells one row from another. Whatever all the rows share is printed once, as the title."""
    return {
        "Month": month_label(row["month"]),
        "Area": row["area_name"],
        "Type": words.home_type(row["property_type"]),
        "Scenario": row["scenario"],
    }


def _labels_that_differ(rows: Sequence[Record]) -> list[str]:
    cells = [_identity_cells(row) for row in rows]
    return [label for label in cells[0] if len({row[label] for row in cells}) > 1]


def _title(row: Record, leave_out: Sequence[str]) -> str:
    """Describes a row without the labels in `leave_out`, as in `October 2026, all home types`."""
    cells = _identity_cells(row)
    if phrases.is_what_if(row):
        cells["Scenario"] = "what-if"
    elif row["scenario"] == DEFAULT_SCENARIO:
        del cells["Scenario"]
    else:
        cells["Scenario"] = words.scenario_name(row["scenario"])
    if row["price_basis"] != "published" and "Scenario" not in leave_out:
        cells["Basis"] = f"prices {phrases.ADJUSTED}" if row["price_basis"] == "linked" else "restated prices"
    return ", ".join(text for label, text in cells.items() if label not in leave_out)


def _print_side_by_side(markets: Markets, rows: Sequence[Record], long_runs: LongRuns, verbose: bool) -> None:
    differing = _labels_that_differ(rows) or ["Area"]
    names = [", ".join(_identity_cells(row)[label] for label in differing) for row in rows]
    labelled_by = markets.of(rows[0]["board"])

    def cells_of(row: Record) -> dict[str, str]:
        if verbose:
            return _detailed_cells(labelled_by, markets.of(row["board"]), row, long_runs.get(row["row_id"], {}))
        return _main_cells(row)

    columns = [cells_of(row) for row in rows]
    usual_columns = [cells_of(row["usual"]) if row["usual"] else {} for row in rows]
    table = [["", *names]]
    for label in columns[0]:
        cells = [column[label] for column in columns]
        usual_cells = [column.get(label, "") for column in usual_columns]
        if any(cells):
            table.append([label, *cells])
            if any(usual and usual != cell for usual, cell in zip(usual_cells, cells, strict=True)):
                table.append(["  without what-if", *usual_cells])
    print_lines(_title(rows[0], leave_out=differing))
    print_table(table)

    sentences = _history_sentences(rows, names, long_runs)
    start = phrases.history_start(runs["vsi"] for runs in long_runs.values() if "vsi" in runs)
    if verbose and start:
        sentences.append(start)
    sentences += _note_sentences(rows, names)
    print_lines("" if verbose else _band_sentence(rows))
    if sentences:
        print_lines(" ".join(sentences))


def _band_sentence(rows: Sequence[Record]) -> str:
    bands = " and ".join(dict.fromkeys(f'"{row["band"]}"' for row in rows))
    return f"The VSI calls this {bands}. A lender needs a VSI of about {LENDER_VSI}."


def _main_cells(row: Record) -> dict[str, str]:
    income_needed = rough_dollars(row["qualifying_income"])
    if not row["purchase_allowed"]:
        income_needed = "purchase not allowed"
    elif row["qualifying_income"] is None:
        income_needed = "unknown"
    elif row["qualifying_income"] > 0:
        income_needed += f" ({phrases.income_margin(row, rough_dollars)})"

    rate = blank_if_missing(percent(row["contract_rate_pct"], 2)) if row["loan"] else ""
    if row["loan"] and row["mortgage_rate_pct"] != row["contract_rate_pct"]:
        rate = f"{rate or 'unknown'} ({percent(row['mortgage_rate_pct'], 2)} for the VSI)"
    income = rough_dollars(row["median_income"])
    if row["income_status"] != "observed":
        income += f" ({row['income_status']})"
    return {
        "Income needed": income_needed,
        "Cash needed": rough_dollars(row["cash_needed"]),
        "Owning takes": f"{percent(row['cost_share_pct'])} of income (VSI {number(row['vsi'])})",
        "Price": dollars(row["benchmark_price"]),
        "Mortgage rate": rate,
        "Household income": income,
    }


def _detailed_cells(labelled_by: Market, market: Market, row: Record, long_runs: dict[str, Record]) -> dict[str, str]:
    """Returns every figure of a row, to the dollar. One that it lacks is empty. `market` is the row's own."""
    transfer_tax = dollars(row["transfer_tax"])
    if row["first_time_buyer"]:
        transfer_tax += ", first-time buyer"
    earns = ""
    if row["qualifying_index"] is not None:
        earns = f"{percent(phrases.share_of_income_needed(row))} of the income needed"
    rent = ""
    own_to_rent = ""
    if row["rent_monthly"]:
        rent = f"{dollars(row['rent_monthly'])} ({phrases.rent_name(market, row)})"
        if row["rent_status"] == "carried":
            rent += ", from an earlier period"
    if ratio := row["own_to_rent_at_contract_rate"]:
        own_to_rent = f"{number(ratio, 2)} times the rent, at {percent(row['contract_rate_pct'], 2)}"
    strata = f"{dollars(row['strata'] / 12)} a month"
    if row["property_type"] in TYPES_WITHOUT_FEE:
        strata += ", in the VSI only"
    years_to_save = row["months_to_save"] and row["months_to_save"] / 12

    return {
        "Household qualifies": phrases.qualifies(row),
        "Income needed": blank_if_missing(dollars(row["qualifying_income"])),
        "Household income": f"{dollars(row['median_income'])} ({row['income_status']})",
        "Household earns": earns,
        "Price it qualifies for": blank_if_missing(dollars(row["affordable_price"])),
        _SHARE_LABEL: blank_if_missing(phrases.households(row)),
        "Price": dollars(row["benchmark_price"]),
        "  from": _PRICE_SOURCES[row["price_source"]],
        "Down payment": dollars(row["down_payment"]),
        labelled_by.closing_tax_name.capitalize(): transfer_tax,
        "Cash needed": dollars(row["cash_needed"]),
        "Years to save it": number(years_to_save, 0 if (years_to_save or 0) >= 10 else 1),
        "Mortgage rate": blank_if_missing(percent(row["contract_rate_pct"], 2)),
        "Stress test rate": blank_if_missing(percent(row["qualifying_rate_pct"], 2)),
        "VSI": f"{number(row['vsi'])} {row['band']}",
        "  at the adjusted price": number(long_runs["vsi"]["value"]) if "vsi" in long_runs else "",
        "  over time": blank_if_missing(phrases.long_run_range(long_runs.get("vsi"))),
        "  its mortgage rate": percent(row["mortgage_rate_pct"], 2),
        "  its monthly payment": dollars(row["monthly_payment"]),
        "  its yearly cost": f"{dollars(row['annual_carrying_cost'])}, {percent(row['cost_share_pct'])} of income",
        "Property tax": percent(row["tax_pct"], 3),
        f"{labelled_by.province.fee_word.capitalize()} fee": strata,
        "Two-bedroom rent": rent,
        "Owning costs": own_to_rent,
    }


def _history_sentences(rows: Sequence[Record], names: Sequence[str], long_runs: LongRuns) -> list[str]:
    """Compares each row that has enough history with its average, and says which prices that is based on."""
    sentences = []
    data_used = []
    for row, name in zip(rows, names, strict=True):
        runs = long_runs[row["row_id"]]
        if "vsi" in runs:
            sentences.append(
                f"{name} is {phrases.compare_with_history(runs)} ({phrases.history_figures(runs['vsi'])})."
            )
            data = phrases.history_data(runs["vsi"])
            data_used.append(f"{data}, at an assumed rate" if row["rate_status"] == "assumed" else data)
    if data_used:
        prices = f"on {' and on '.join(dict.fromkeys(data_used))}, as adjusted."
        if len(sentences) == 1:
            return [f"{sentences[0].removesuffix('.')}, {prices}"]
        sentences.append(f"Both are {prices}")
    return sentences


def _note_sentences(rows: Sequence[Record], names: Sequence[str]) -> list[str]:
    """Returns the rows' notes: first those that they share, and then each row's own."""
    shared = _shared_notes(rows)
    sentences = [f"Notes: {'; '.join(shared)}."] if shared else []
    for row, name in zip(rows, names, strict=True):
        own = [note for note in _notes(row) if note not in shared]
        if own:
            sentences.append(f"{name}: {'; '.join(own)}.")
    return sentences


def _notes(row: Record) -> list[str]:
    """Returns a phrase for each reason to treat the row's figures with care."""
    notes = phrases.rate_notes(row) if row["loan"] else []
    notes += phrases.words_for(row, _NOTES)
    if row["cash_needed"] is None:
        notes.append("the closing taxes are not known")
    elif row["closing_costs"] > row["transfer_tax"]:
        notes.append("the cash includes the closing costs that an insurer asks for")
    return notes + phrases.break_labels(row)


def _shared_notes(rows: Sequence[Record]) -> list[str]:
    return [note for note in _notes(rows[0]) if all(note in _notes(row) for row in rows)]


def _print_one_to_a_line(
    rows: Sequence[Record],
    long_runs: LongRuns,
    changes: dict[str, dict[str, str]],
    projected_from: int | None,
    verbose: bool,
) -> None:
    """Prints a table with a line for each row. A note that only some rows have is numbered, like a footnote."""
    differing = _labels_that_differ(rows)
    runs = [by_measure["vsi"] for by_measure in long_runs.values() if "vsi" in by_measure]
    periods = {phrases.history_period(run) for run in runs}
    shared_period = periods.pop() if len(periods) == 1 else None
    history_label = f"Against {shared_period or 'its'} average"
    shared_notes = _shared_notes(rows)
    footnotes: dict[str, int] = {}
    incomes = {(row["month"].year, row["median_income"]) for row in rows}
    incomes_differ = len(incomes) > len(dict(incomes))

    lines = []
    for row in rows:
        identity = _identity_cells(row) | {"Month": f"{row['month']:%Y-%m}"}
        own_notes = [note for note in _notes(row) if note not in shared_notes]
        numbers = sorted(footnotes.setdefault(note, len(footnotes) + 1) for note in own_notes)
        cells = {label: identity[label] for label in differing} | {"Price": dollars(row["benchmark_price"])}
        cells |= changes.get(row["row_id"], {}) | _brief_cells(row)
        if row["usual"]:
            cells = _with_usual_figures(cells, row["usual"])
        if not incomes_differ:
            del cells["Household income"]
        cells[history_label] = _history_cell(long_runs[row["row_id"]].get("vsi"), name_period=not shared_period)
        cells["Notes"] = f"[{','.join(map(str, numbers))}]" if numbers else ""
        lines.append(cells)

    drop_order = ["Owning over rent", "Rate", _SHARE_LABEL, "Cash needed", _EARNS_LABEL, history_label, "Band"]
    drop_order = [*reversed(list(_PRINTED_CHANGES)[4:]), "In 6 months", "In 3 months", *drop_order, "In a month"]
    print_lines(_title(rows[0], leave_out=differing))
    shown = print_dicts(lines, () if verbose else drop_order)

    print_lines("")
    for note, footnote in footnotes.items():
        print_lines(f"[{footnote}] {note}")
    if projected_from:
        shared_notes.append(f"the income is projected from {projected_from} on")
    if shared_notes:
        print_lines(f"Notes: {'; '.join(shared_notes)}.")
    if any(row["usual"] for row in rows):
        print_lines("The figures in brackets are those without the what-if.")
    if any(text for cells in changes.values() for text in cells.values()):
        print_lines("The changes in price are as the board printed them.")
    if "Owning over rent" in shown:
        rents = dict.fromkeys(row["rent_name"] for row in rows if row["rent_name"])
        print_lines(f"The rent is for two bedrooms: {'; '.join(rents)}. Owning is at the rate that borrowers pay.")
    if history_label in shown:
        data_used = dict.fromkeys(phrases.history_data(run) for run in runs)
        print_lines(f"The VSI's history is based on {' and on '.join(data_used)}, {phrases.ADJUSTED}.")
        if start := phrases.history_start(runs):
            print_lines(start)


def _with_usual_figures(cells: dict[str, str], usual: Record) -> dict[str, str]:
    """Returns a what-if's cells, with the figure that it replaces after each of the main ones that differs."""
    usual_cells = {"Price": dollars(usual["benchmark_price"])} | _brief_cells(usual)
    differing = [label for label in ("Price", "Income needed", "VSI") if usual_cells[label] not in ("", cells[label])]
    return cells | {label: f"{cells[label] or 'none'} ({usual_cells[label]})" for label in differing}


def _brief_cells(row: Record) -> dict[str, str]:
    qualifies = {True: "yes", False: "no", None: "unknown"}[phrases.does_qualify(row)]
    share = blank_if_missing(percent(row["households_qualifying_pct"]))
    return {
        "Income needed": blank_if_missing(rough_dollars(row["qualifying_income"])),
        "Household income": rough_dollars(row["median_income"]),
        _EARNS_LABEL: blank_if_missing(percent(phrases.share_of_income_needed(row))),
        "Qualifies": qualifies if row["purchase_allowed"] else "not allowed",
        _SHARE_LABEL: f"about {share}" if row["households_extrapolated"] else share,
        "Cash needed": rough_dollars(row["cash_needed"]),
        "Rate": blank_if_missing(percent(row["contract_rate_pct"], 2)),
        "Owning over rent": blank_if_missing(number(row["own_to_rent_at_contract_rate"], 2)),
        "VSI": number(row["vsi"]),
        "Band": row["band"],
    }


def _history_cell(run: Record | None, name_period: bool) -> str:
    """Returns how far the VSI is from its average, as in `+7%`, with the years if the column's label lacks them."""
    if run is None:
        return ""
    gap = signed_percent(phrases.history_gap_pct(run), 0)
    return f"{gap} ({phrases.history_period(run)})" if name_period else gap
