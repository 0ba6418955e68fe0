"""Explains one row of an index, for `vsi explain` and the report.

Every explanation holds the row itself (`value`), its arithmetic as lines of text (`steps`), and its cited `inputs`.
"""

from typing import Any

from pipeline.indices import fsa_scores, national
from pipeline.model import breaks
from pipeline.model.markets import Market
from pipeline.outputs import arithmetic, phrases
from pipeline.outputs.changes import explain_changes
from pipeline.outputs.formatting import dollars, humanize, number, percent
from pipeline.outputs.provenance import inputs_of
from pipeline.outputs.rankings import ranking_cautions
from pipeline.storage.warehouse import Record, Warehouse


def explain_vsi(warehouse: Warehouse, market: Market, row: Record) -> dict[str, Any]:
    """Explains a row of the `vsi` view, including its recent changes and how it compares with its history."""
    row_id = row["row_id"]
    inputs = inputs_of(warehouse, "vsi", [row_id])
    long_runs = phrases.long_runs(warehouse, [row])[row_id]
    region_income = warehouse.value("SELECT region_income FROM derived.vsi WHERE row_id = ?", [row_id])
    steps_by_figure = arithmetic.steps_by_figure(market, row, inputs, long_runs, region_income)
    all_steps = []
    for steps in steps_by_figure.values():
        all_steps += steps
    return {
        "value": row,
        "steps": all_steps,
        "inputs": inputs,
        "changes": explain_changes(warehouse, row),
        "long_run": long_runs,
        "steps_by_figure": steps_by_figure,
    }


def explain_national(warehouse: Warehouse, row: Record) -> dict[str, Any]:
    """Explains a row of the `boc_hai` view, which recomputes the Bank of Canada's housing affordability index."""
    steps = _national_steps(row)
    if row["break_kinds"]:
        steps.append(_national_break_step(warehouse, row))
    return {"value": row, "steps": steps, "inputs": inputs_of(warehouse, "boc_hai", [row["row_id"]])}


def _national_steps(row: Record) -> list[str]:
    if row["hai"] is None:
        return ["No index: an input for the quarter is incomplete. Only the Bank's own figure is stored."]
    variable_share_pct = row["variable_share_pct"]
    payment = dollars(row["monthly_payment"], 2)
    income = dollars(row["income_per_worker"])
    return [
        f"rate = {percent(variable_share_pct, 1)} * {percent(row['prime_rate_pct'], 3)} prime + "
        f"{percent(100 - variable_share_pct, 1)} * {percent(row['posted_rate_pct'], 3)} posted = "
        f"{percent(row['blended_rate_pct'], 3)}",
        f"price = {dollars(national.BASE_PRICE)} * the mean of both price indices over their 1990Q1 values = "
        f"{dollars(row['house_price'])}",
        f"payment = annuity on {national.LOAN_TO_VALUE_PCT}% of the price, over {national.PAYMENT_COUNT} months at "
        f"rate / 12 = {payment}",
        f"income = disposable income / employment = {income} a year",
        f"index = 3 * {payment} / ({income} / 4) = {number(row['hai'], 3)}",
    ]


def _national_break_step(warehouse: Warehouse, row: Record) -> str:
    """Says what the index would be if the share of variable-rate borrowers had not changed its source this quarter."""
    query = "SELECT arg_max(variable_share_pct, quarter) FROM boc_hai WHERE quarter < ?"
    earlier_share_pct = warehouse.value(query, [row["quarter"]])
    rate_pct = national.blended_rate(earlier_share_pct, row["prime_rate_pct"], row["posted_rate_pct"])
    # The index is proportional to the payment.
    index_without_break = row["hai"] * national.mortgage_payment(row["house_price"], rate_pct) / row["monthly_payment"]
    return (
        f"break: {breaks.DESCRIPTIONS[breaks.VARIABLE_SHARE]}. At the earlier {percent(earlier_share_pct, 1)} the "
        f"index would be {number(index_without_break, 3)}; the difference is not the market's"
    )


def explain_ranking(warehouse: Warehouse, row: Record, index: str) -> dict[str, Any]:
    """Explains one index in a row of the `fsa_indices` view. Each index is a weighted average of component scores."""
    missing_components = (row["missing"] or "").split(",")
    steps = [
        f"in {row['base_year']}: {number(row['households'])} households, income {dollars(row['median_income'])}, "
        f"dwelling value {dollars(row['dwelling_value'])}"
    ]
    used_weights = []
    for component, weight in fsa_scores.WEIGHTS[index].items():
        if component in missing_components:
            steps.append(f"{humanize(component)}: dropped, since it cannot be scored for any FSA")
        else:
            steps.append(_component_step(row, component, weight))
            used_weights.append(weight)
    steps.append(f"{humanize(index)} = the sum / {sum(used_weights):.2f} = {number(row[index], 2)}")
    steps += ranking_cautions([row], index)
    return {"value": row, "steps": steps, "inputs": inputs_of(warehouse, "fsa_indices", [row["row_id"]])}


def _component_step(row: Record, component: str, weight: float) -> str:
    score = row[f"{component}_score"]
    if score is None:
        return f"{humanize(component)}: none, since the FSA has no households or no income to divide by"
    imputed_components = (row["imputed"] or "").split(",")
    imputed_note = " (from the set's median)" if component in imputed_components else ""
    return f"{humanize(component)}: {number(score, 2)}{imputed_note} * {weight:.2f} = {number(score * weight, 2)}"
