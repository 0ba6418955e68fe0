"""Writes out the arithmetic behind each figure in a row of the `vsi` view, as lines that a reader can check by hand.

The functions take the row and its inputs. The inputs come from `provenance.inputs_of`, and each has a `role` that says
what it is used for.
"""

from collections import defaultdict
from datetime import date

from pipeline.indices import affordability, buyer, lending_rules, rule_dates, transfer_tax
from pipeline.indices.vsi_inputs import INCOME_GROWTH_PCT
from pipeline.model import breaks
from pipeline.model.home_types import TYPES_WITHOUT_FEE
from pipeline.model.lender_limits import DEBT_SERVICE_LIMIT
from pipeline.model.markets import Market
from pipeline.outputs import phrases
from pipeline.outputs.formatting import dollars, exact, number, percent
from pipeline.storage.warehouse import Record


def steps_by_figure(
    market: Market, row: Record, inputs: list[Record], long_runs: dict[str, Record], region_income: float | None
) -> dict[str, list[str]]:
    """Returns the lines for each figure, with the figures in the order in which they build on one another.

    `long_runs` is the row's entry from `phrases.long_runs`. `region_income` is the whole region's median income, which
    differs from the row's own if its scenario uses a local or an assumed income.
    """
    return {
        "vsi": _vsi_steps(market, row, inputs),
        "qualifying": _qualifying_income_steps(row, market.province.fee_word),
        "households": _qualifying_households_steps(market, row, inputs, region_income),
        "cash": _cash_to_close_steps(market, row, inputs),
        "rent": _own_to_rent_steps(market, row),
        "long_run": _long_run_steps(row, long_runs),
        "breaks": [f"break: {breaks.DESCRIPTIONS[kind]}" for kind in breaks.parse_kinds(row["break_kinds"])],
        "rules": [rule_dates.describe(rule_dates.known_right_until([market]))],
    }


def _vsi_steps(market: Market, row: Record, inputs: list[Record]) -> list[str]:
    """Goes from the price to the yearly cost of owning the home, and from that to the VSI."""
    price = dollars(row["benchmark_price"])
    loan = dollars(row["loan"])
    payment = dollars(row["monthly_payment"], 2)
    tax = dollars(row["property_tax"])
    strata = dollars(row["strata"])
    insurance = dollars(row["insurance"])
    cost = dollars(row["annual_carrying_cost"])
    income = dollars(row["median_income"])

    withdrawn_note = ", from a table that the board later withdrew" if row["withdrawn"] else ""
    plus_premium = f" + {dollars(row['insurance_premium'])} premium" if row["insurance_premium"] else ""

    # The interest on a Canadian fixed-rate mortgage compounds twice a year.
    rate_pct = row["mortgage_rate_pct"]
    monthly_rate = (1 + rate_pct / 200) ** (1 / 6) - 1
    payment_count = 12 * row["years"]
    annuity_formula = f"* i / (1 - (1 + i)^-{payment_count})" if rate_pct else f"/ {payment_count}"

    carried_rates = [f"note: {note}" for note in phrases.carried_rates(row)]
    adjusted_note = f", {phrases.ADJUSTED}" if row["price_basis"] == "linked" else ""
    return [
        f"price = {price}, on the {row['price_basis']} basis{adjusted_note}{withdrawn_note}",
        f"loan = {price} - {dollars(row['down_payment'])} down{plus_premium} = {loan}",
        f"i = (1 + {percent(rate_pct, 2)} / 2)^(1/6) - 1 = {monthly_rate:.8f} a month",
        f"payment = {loan} {annuity_formula} = {payment}",
        f"tax = {price} * {percent(row['tax_pct'], 4)} = {tax}",
        f"cost = 12 * {payment} + {tax} tax + {strata} {market.province.fee_word} + {insurance} insurance = {cost}",
        *_income_steps(market, row, inputs),
        f"VSI = 100 * {income} / {cost} = {number(row['vsi'], 2)}, which rounds to {number(row['vsi'])}: {row['band']}",
        f"cost share = {cost} / {income} = {percent(row['cost_share_pct'], 1)}",
        *carried_rates,
    ]


def _income_steps(market: Market, row: Record, inputs: list[Record]) -> list[str]:
    """Shows how the census income was brought up to the row's year. An assumed income has no steps.

    The census income grows with a yearly income series, and then at a fixed rate for the years after that series ends.
    """
    cited_by_role = {item["role"]: item for item in inputs if item["retrieval_id"]}
    if "income" not in cited_by_role:
        return []
    latest = cited_by_role["income"]
    base = cited_by_role["income_base"]
    ratio = f"{number(latest['value'])} ({latest['period'].year}) / {number(base['value'])} ({base['period'].year})"

    yearly_growth = 1 + INCOME_GROWTH_PCT / 100
    projected_years = row["month"].year - latest["period"].year
    projection = f" * {yearly_growth}^{projected_years}" if projected_years else ""

    if "local_income" in cited_by_role:
        # The row does not store the area's own census income, so it is worked back from the result.
        total_growth = latest["value"] / base["value"] * yearly_growth**projected_years
        census_income = f"{dollars(row['median_income'] / total_growth)} local median"
    else:
        census_income = dollars(market.census.median_income)
    return [f"income = {census_income} * {ratio}{projection} = {dollars(row['median_income'])}"]


def _qualifying_income_steps(row: Record, fee_word: str) -> list[str]:
    """Shows the lowest income at which a lender would grant the mortgage, or why there is no such income."""
    if row["qualifying_income"] == 0:
        return ["qualifying income = $0, since there is no loan"]
    affordable_price_step = (
        f"affordable price = the highest that qualifies on these terms = {dollars(row['affordable_price'])}"
    )
    if not row["purchase_allowed"]:
        reason = phrases.BARRED[row["barred_by"]]
        return [
            f"qualifying income: none, since that month's lending rule forbids this purchase: {reason}",
            affordable_price_step,
        ]
    if row["qualifying_income"] is None:
        return [f"qualifying income: none, since no {phrases.missing_rate(row)} is stored for that month's stress test"]

    payment = affordability.monthly_payment(row["loan"], row["qualifying_rate_pct"], row["years"])
    tested_payment = dollars(float(payment), 2)
    qualifying_income = dollars(row["qualifying_income"])

    strata_term = f" + {dollars(row['strata'] / 2)} half of {fee_word}"
    steps = []
    if row["property_type"] in TYPES_WITHOUT_FEE:
        strata_term = ""
        steps.append(f"{fee_word}: a {row['property_type']} house has no fee, so a lender counts none")
    if row["contract_rate_status"] == "estimated":
        steps.append("contract rate: estimated from the posted rate, about two points above what borrowers paid")
    steps += [
        f"qualifying rate = {percent(row['qualifying_rate_pct'], 2)}, from a contract rate of "
        f"{percent(row['contract_rate_pct'], 2)} under that month's stress test",
        f"tested payment = the payment on {dollars(row['loan'])} over {row['years']} years at that rate = "
        f"{tested_payment}",
        f"qualifying income = (12 * {tested_payment} + {dollars(row['property_tax'])} tax + "
        f"{dollars(affordability.YEARLY_HEATING_COST)} heat{strata_term}) / "
        f"{DEBT_SERVICE_LIMIT} = {qualifying_income}",
        f"qualifying index = 100 * {dollars(row['median_income'])} / {qualifying_income} = "
        f"{number(phrases.share_of_income_needed(row, 2), 2)}; qualifies: {phrases.qualifies(row)}",
        affordable_price_step,
    ]
    down_payment_pct = 100 * row["down_payment"] / row["benchmark_price"]
    if row["years"] > 25 and row["month"] >= date(2024, 12, 1) and lending_rules.is_insured(down_payment_pct):
        steps.append("since 2024-12-15 an insured loan runs past 25 years only for a first-time buyer or a new build")
    return steps


def _qualifying_households_steps(
    market: Market, row: Record, inputs: list[Record], region_income: float | None
) -> list[str]:
    """Shows the share of households that qualify, by placing the qualifying income in the census's income brackets."""
    census_medians = [item for item in inputs if item["role"] == "brackets" and item["item"].endswith(" income")]
    if not census_medians or region_income is None or row["qualifying_income"] == 0:
        return []
    (census_median,) = census_medians
    census_area = census_median["item"].removesuffix(" income")
    income_year = market.census.income_year
    threshold = dollars(row["qualifying_income"] / region_income * census_median["value"])
    return [
        f"threshold = {dollars(row['qualifying_income'])} / {dollars(region_income)} the region's median * "
        f"{dollars(census_median['value'])} the {income_year} median of {census_area} = {threshold}",
        f"households who qualify = the share above {threshold} in its income brackets = {phrases.households(row)}; "
        "it tests income only, not savings or debts",
    ]


def _cash_to_close_steps(market: Market, row: Record, inputs: list[Record]) -> list[str]:
    """Shows the cash that a buyer needs on the day of the purchase, and how long it takes to save."""
    if row["transfer_tax"] is None:
        return ["cash needed: unknown, since the market's closing taxes for that month are not known"]
    figures_by_law: dict[str, dict[str, float]] = defaultdict(dict)
    for item in inputs:
        if item["role"] == "transfer_tax":
            figures_by_law[item["note"]][item["item"]] = item["value"]
    terms = " + ".join(_closing_tax_terms(row, figures) for figures in figures_by_law.values())
    tax = dollars(row["transfer_tax"])
    cash = dollars(row["cash_to_close"])
    steps = [
        f"{market.closing_tax_name} = {terms} = {tax}",
        f"cash to close = {dollars(row['down_payment'])} down + {tax} = {cash}; legal fees are left out",
    ]
    if row["area"] == row["board"] and market.board_wide_note:
        steps.append(market.board_wide_note)
    if row["closing_costs"] > row["transfer_tax"]:
        share = percent(lending_rules.INSURED_CLOSING_COSTS_PCT, 1)
        steps.append(
            f"cash needed = {dollars(row['down_payment'])} down + {dollars(row['closing_costs'])} = "
            f"{dollars(row['cash_needed'])}, since an insurer asks for {share} of the price for closing costs"
        )
    steps.append(
        f"months to save = {dollars(row['cash_needed'])} / ({buyer.SAVING_RATE_PCT}% * "
        f"{dollars(row['median_income'])} / 12) = {number(row['months_to_save'], 1)}, with no interest"
    )
    return steps


def _closing_tax_terms(row: Record, figures: transfer_tax.Figures) -> str:
    """Returns one tax as a sum, such as `1% of $200,000 + 2% of $898,000`."""
    price = row["benchmark_price"]
    bands = transfer_tax.bands_of(figures)
    ends = [start for start, _rate_pct in bands[1:]] + [price]
    terms = [
        f"{exact(rate_pct)}% of {dollars(min(price, end) - start)}"
        for (start, rate_pct), end in zip(bands, ends, strict=False)
        if price > start
    ]
    if "qualifying_value" in figures:
        terms[-1] += " - any first-time buyer's exemption"
    if "first_time_rebate" in figures:
        terms[-1] += f" - a first-time buyer's rebate of up to {dollars(figures['first_time_rebate'])}"
    for base, amount in (("price", price), ("loan", row["loan"])):
        if amount and f"{base}_fee_step" in figures:
            flat, per_step, step = (exact(figures[f"{base}_fee_{name}"]) for name in ("flat", "per_step", "step"))
            steps = f" + ${per_step} for each ${step} or part" if figures[f"{base}_fee_per_step"] else " on account"
            terms.append(f"${flat}{steps} of the {base}")
    if row["insurance_premium"] and "premium_tax_pct" in figures:
        terms.append(f"{exact(figures['premium_tax_pct'])}% of the {dollars(row['insurance_premium'])} premium")
    return " + ".join(terms) or "$0"


def _own_to_rent_steps(market: Market, row: Record) -> list[str]:
    """Shows the monthly cost of owning as a multiple of the rent."""
    if row["rent_monthly"] is None:
        return []
    rent = dollars(row["rent_monthly"])
    steps = [
        f"own to rent = {dollars(row['annual_carrying_cost'])} / 12 / {rent} ({phrases.rent_name(market, row)}, "
        f"two bedrooms, {row['rent_status']}) = {number(row['own_to_rent'], 2)}; "
        "the cost includes principal, and leaves out the return on the down payment"
    ]
    ratio = row["own_to_rent_at_contract_rate"]
    if ratio is not None and row["contract_rate_pct"] != row["mortgage_rate_pct"]:
        steps.append(
            f"at the {percent(row['contract_rate_pct'], 2)} that borrowers paid, own to rent = "
            f"{dollars(ratio * row['rent_monthly'])} a month / {rent} = {number(ratio, 2)}"
        )
    return steps


def _long_run_steps(row: Record, long_runs: dict[str, Record]) -> list[str]:
    """Compares the VSI with its own history. That uses linked prices, which are adjusted for restatements."""
    if phrases.is_what_if(row):
        return ["long run: none for a what-if, since its assumptions did not hold in the past"]
    if "vsi" not in long_runs:
        return [f"long run: none, since this is not one of {phrases.LONG_RUN_MONTHS} or more comparable months"]
    run = long_runs["vsi"]
    steps = [
        f"VSI at the linked price = {number(run['value'], 2)}, against an average of "
        f"{number(run['average'], 2)} and a range of {number(run['lowest'], 1)} to {number(run['highest'], 1)} in "
        f"{run['months']} months from {run['first_month']:%Y-%m} to {run['last_month']:%Y-%m}: "
        f"{phrases.compare_with_history(long_runs)}",
        f"that history is based on {phrases.history_data(run)}",
    ]
    if run["fixed_from"]:
        steps.append(
            f"the linked prices, {phrases.ADJUSTED}, are fixed by published figures from {run['fixed_from']:%Y-%m}"
        )
    if row["rate_status"] == "assumed":
        steps.append("the scenario's assumed rate is applied to every month, so the comparison ignores real rates")
    return steps
