"""Explains how a row of the `vsi` view changed since the month before and since the year before.

The market's effect is kept apart from that of breaks.
"""

from datetime import date
from math import nan, prod
from typing import NamedTuple

import numpy as np

from pipeline.indices.affordability import MortgageTerms, Rates, assess
from pipeline.indices.attribution import attribute_change, attribute_income_change
from pipeline.model import breaks
from pipeline.model.facts import RESTATEMENT_THRESHOLD_POINTS
from pipeline.model.home_types import TYPES_WITHOUT_FEE
from pipeline.model.periods import add_months, month_end
from pipeline.model.series import POSTED_5_YEAR
from pipeline.outputs.formatting import percent
from pipeline.storage.warehouse import Record, Warehouse

_SAME_SERIES = "board = $board AND area = $area AND property_type = $property_type"


class _PriceBreak(NamedTuple):
    """The part of a price's change that the market did not cause."""

    factor: float
    """What breaks multiplied the price by. It is 1 if the whole change is the market's."""
    note: str | None
    """A sentence that tells the reader how that is known."""
    is_measured: bool = True
    """If it is false, the factor is 1, and the market's part holds the break."""


_NO_PRICE_BREAK = _PriceBreak(1, None)


def explain_changes(warehouse: Warehouse, row: Record) -> dict[str, Record | None]:
    """Returns the changes since `last_month` and `last_year`. Either is None if that earlier month has no row."""
    key = {name: row[name] for name in ("board", "area", "property_type", "month")}
    past_year = warehouse.records(
        f"""SELECT * FROM derived.vsi
        WHERE {_SAME_SERIES} AND scenario = $scenario AND month BETWEEN $month - INTERVAL 1 YEAR AND $month
        ORDER BY month""",
        key | {"scenario": row["scenario"]},
    )
    # A board's report prints its own one-month and one-year change beside each price.
    (printed,) = warehouse.records(f"SELECT * FROM benchmarks WHERE {_SAME_SERIES} AND month = $month", key)
    return {
        "last_month": _change_since(warehouse, add_months(row["month"], -1), past_year, printed["change_1m_pct"]),
        "last_year": _change_since(warehouse, add_months(row["month"], -12), past_year, printed["change_1y_pct"]),
    }


def _change_since(
    warehouse: Warehouse, start: date, past_year: list[Record], printed_change_pct: float | None
) -> Record | None:
    """Splits the VSI's change from the month `start` to the last row of `past_year` into its causes."""
    rows = [row for row in past_year if row["month"] >= start]
    before = rows[0]
    after = rows[-1]
    if before["month"] != start:
        return None

    # A break is marked on the first row after it, so any break on the starting row happened before this period.
    crossed_breaks = []
    for row in rows[1:]:
        for kind in breaks.parse_kinds(row["break_kinds"]):
            crossed_breaks.append({"month": row["month"], "kind": kind})
    break_kinds = {crossed["kind"] for crossed in crossed_breaks}

    price_break = _find_price_break(warehouse, rows, printed_change_pct)
    if _price_source_changed(before, after):
        restatement_factor = 1.0
        source_factor = price_break.factor
    else:
        restatement_factor = price_break.factor
        source_factor = 1.0
    parts = attribute_change(
        before, after, restatement_factor, source_factor, tax_changes_source=breaks.TAX in break_kinds
    )

    notes = [price_break.note] if price_break.note else []
    for crossed in crossed_breaks:
        if crossed["kind"] not in breaks.PRICE_KINDS:
            notes.append(f"{crossed['month']:%Y-%m}: {breaks.DESCRIPTIONS[crossed['kind']]}.")

    return {
        "month": before["month"],
        "vsi": before["vsi"],
        "change": after["vsi"] - before["vsi"],
        "parts": parts,
        "note": " ".join(notes) or None,
        "breaks": crossed_breaks,
        "price_is_comparable": price_break.is_measured,
        "qualifying_income": _qualifying_income_change(warehouse, before, after, price_break.factor, break_kinds),
    }


def _price_source_changed(before: Record, after: Record) -> bool:
    """Returns whether one row uses CREA's price and the other the board's, with no linking to reconcile them."""
    only_one_is_crea = (before["price_source"] == "crea") != (after["price_source"] == "crea")
    return bool(only_one_is_crea and after["price_basis"] == "published")


def _months_with_price_break(rows: list[Record]) -> list[date]:
    return [row["month"] for row in rows[1:] if breaks.parse_kinds(row["break_kinds"], breaks.PRICE_KINDS)]


def _find_price_break(warehouse: Warehouse, rows: list[Record], printed_change_pct: float | None) -> _PriceBreak:
    """Finds how much of the price's change from the first row to the last was not the market's."""
    before = rows[0]
    after = rows[-1]
    if after["price_basis"] != "published":
        return _break_left_by_linking(rows)
    # Neither price is a board's: CREA's workbook is on one basis throughout, and a what-if price is the user's own.
    if {before["price_source"], after["price_source"]} <= {"crea", "what_if"}:
        return _NO_PRICE_BREAK
    if printed_change_pct is not None:
        return _break_from_printed_change(before, after, printed_change_pct)
    return _break_from_linked_prices(warehouse, rows)


def _break_left_by_linking(rows: list[Record]) -> _PriceBreak:
    """Linking removes most breaks. Each row's `break_factor` holds whatever it could not remove."""
    factor = prod(row["break_factor"] or 1 for row in rows[1:])
    months = _months_with_price_break(rows)
    return _PriceBreak(factor, f"Linking leaves a break in {months[0]:%Y-%m}." if months else None)


def _break_from_printed_change(before: Record, after: Record, printed_change_pct: float) -> _PriceBreak:
    """Takes the change that the board printed as the market's, and the rest as a break."""
    price_ratio = after["benchmark_price"] / before["benchmark_price"]
    actual_change_pct = 100 * (price_ratio - 1)
    is_within_rounding = abs(actual_change_pct - printed_change_pct) <= RESTATEMENT_THRESHOLD_POINTS
    if is_within_rounding and not _price_source_changed(before, after):
        return _NO_PRICE_BREAK
    note = (
        f"The published price moved {percent(actual_change_pct, 1)}, but the board printed "
        f"{percent(printed_change_pct, 1)}. The difference is {_describe_cause(before, after)}, not the market."
    )
    return _PriceBreak(price_ratio / (1 + printed_change_pct / 100), note)


def _break_from_linked_prices(warehouse: Warehouse, rows: list[Record]) -> _PriceBreak:
    """Takes the change in the linked price as the market's, and the rest as a break."""
    before = rows[0]
    after = rows[-1]
    source_changed = _price_source_changed(before, after)
    # The board may also have restated its prices in a month for which this series has no row.
    restated_months = warehouse.column(
        "SELECT month FROM breaks WHERE board = ? AND kind = ? AND month > ? AND month <= ?",
        [after["board"], breaks.RESTATEMENT, before["month"], after["month"]],
    )
    break_months = sorted({*_months_with_price_break(rows), *restated_months})
    if not break_months and not source_changed:
        return _NO_PRICE_BREAK

    price_ratio = after["benchmark_price"] / before["benchmark_price"]
    if before["linked_price"] is None:
        months = ", ".join(f"{month:%Y-%m}" for month in break_months)
        note = f"The board restated its prices in {months} and does not say by how much, so the price part holds that."
        return _PriceBreak(1, note, is_measured=False)
    market_ratio = after["linked_price"] / before["linked_price"]
    if source_changed and np.isclose(price_ratio, market_ratio, rtol=1e-9):
        # Linking had nothing to measure the change of source by, so its size is unknown.
        note = "One price is CREA's restated figure and the other is not, so the price part may hold restatements."
        return _PriceBreak(1, note)

    months = ", ".join(f"{month:%Y-%m}" for month in break_months) or "months with no row"
    note = (
        f"The published price moved {percent(100 * (price_ratio - 1), 1)}, but on one basis "
        f"{percent(100 * (market_ratio - 1), 1)}. The difference is {_describe_cause(before, after)} ({months}), "
        "not the market."
    )
    return _PriceBreak(price_ratio / market_ratio, note)


def _describe_cause(before: Record, after: Record) -> str:
    if _price_source_changed(before, after):
        return "a change of source, between CREA's workbook and the board"
    return "a restatement"


def _qualifying_income_change(
    warehouse: Warehouse, before: Record, after: Record, price_break_factor: float, break_kinds: set[str]
) -> Record | None:
    """Splits the change in the income that a lender requires by cause, and between the market and the breaks."""
    if before["qualifying_income"] is None or after["qualifying_income"] is None:
        return None
    before = _with_posted_rate(warehouse, before)
    after = _with_posted_rate(warehouse, after)
    terms = _terms_without_breaks(before, after, break_kinds)
    price = after["benchmark_price"] / price_break_factor
    down_payment_pct = 100 * after["down_payment"] / after["benchmark_price"]
    # The buyer's own income has no effect on the income that is required, so any value will do.
    without_breaks = float(assess(terms, price, down_payment_pct, income=1)["qualifying_income"])
    if np.isnan(without_breaks):
        return None  # The earlier rules would have forbidden this purchase.
    return {
        "before": before["qualifying_income"],
        "change": after["qualifying_income"] - before["qualifying_income"],
        "parts": {
            "market": without_breaks - before["qualifying_income"],
            "breaks": after["qualifying_income"] - without_breaks,
        },
        "causes": attribute_income_change(before, after, price_break_factor),
    }


def _with_posted_rate(warehouse: Warehouse, row: Record) -> Record:
    query = "SELECT arg_max(value, date) FROM observations WHERE series = ? AND date <= ?"
    return row | {"posted_rate_pct": warehouse.value(query, [POSTED_5_YEAR, month_end(row["month"])]) or nan}


def _terms_without_breaks(before: Record, after: Record, break_kinds: set[str]) -> MortgageTerms:
    """Returns the later row's mortgage terms, with anything that a break changed put back on the earlier basis."""
    rules_month = before["month"] if breaks.LENDING_RULE in break_kinds else after["month"]
    tax_pct = before["tax_pct"] if breaks.TAX in break_kinds else after["tax_pct"]
    if breaks.CONTRACT_RATE in break_kinds:
        # The contract rate changed its source, so the change in the VSI's own rate is used as the market's.
        contract_pct = before["contract_rate_pct"] + after["mortgage_rate_pct"] - before["mortgage_rate_pct"]
    else:
        contract_pct = after["contract_rate_pct"]
    return MortgageTerms(
        day=np.datetime64(month_end(rules_month)),
        years=after["years"],
        rate=Rates(uninsured=contract_pct, insured=contract_pct),
        contract_rate=Rates(uninsured=contract_pct, insured=contract_pct),
        posted_rate_pct=after["posted_rate_pct"],
        tax_pct=tax_pct,
        strata_pct=100 * after["strata"] / after["benchmark_price"],
        insurance=after["insurance"],
        is_detached=after["property_type"] in TYPES_WITHOUT_FEE,
    )
