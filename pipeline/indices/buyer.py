"""Measures from the buyer's side: the highest price that a household qualifies for, and the cash that it needs.

Every function accepts either single values or NumPy arrays with one value per row.
"""

from typing import Any

import numpy as np

from pipeline.indices import lending_rules
from pipeline.indices.affordability import MortgageTerms
from pipeline.indices.lending_rules import DOWN_PAYMENT_TIERS_PCT, Flags, Numbers, Values
from pipeline.model.lender_limits import DEBT_SERVICE_LIMIT

SAVING_RATE_PCT = 10
"""The share of its income before tax that a household is assumed to save."""


def closing_costs(price: Values, transfer_tax: Values, is_insured: Flags | bool) -> Numbers:
    """Returns the cash needed beyond the down payment: the transfer tax, or what an insurer asks for if more."""
    insurers_minimum = np.where(is_insured, np.multiply(price, lending_rules.INSURED_CLOSING_COSTS_PCT) / 100, 0)
    return np.asarray(np.maximum(transfer_tax, insurers_minimum))


def cash_needed(price: Values, down_payment: Values, transfer_tax: Values, income: Values) -> dict[str, Any]:
    """Returns the cash needed to close a purchase and the months needed to save it, as columns of the `vsi` view."""
    costs = closing_costs(price, transfer_tax, lending_rules.is_insured(np.divide(down_payment, price) * 100))
    saved_each_month = np.multiply(income, SAVING_RATE_PCT / 100) / 12
    return {
        "transfer_tax": transfer_tax,
        "cash_to_close": down_payment + transfer_tax,
        "months_to_save": (down_payment + costs) / saved_each_month,
        "closing_costs": costs,
        "cash_needed": down_payment + costs,
    }


def own_to_rent(annual_carrying_cost: Values, rent_monthly: Values) -> Numbers:
    """Returns the monthly cost of owning as a multiple of the rent."""
    return np.asarray(np.divide(annual_carrying_cost, 12) / rent_monthly)


def affordable_price(terms: MortgageTerms, income: Values, down_payment_pct: float) -> Numbers:
    """Returns the highest price that the income qualifies for with this percentage down, or NaN if there is none.

    With 100% down there is no loan, so the income sets no highest price.
    """
    if down_payment_pct >= 100:
        return np.full(np.shape(income), np.nan)
    down_share = down_payment_pct / 100
    yearly_cost_per_dollar = (1 - down_share) * terms.qualifying_payments_per_dollar(
        down_payment_pct
    ) + terms.qualifying_upkeep_per_dollar
    with np.errstate(divide="ignore", invalid="ignore"):
        price = _yearly_budget(terms, income) / yearly_cost_per_dollar
    if lending_rules.is_insured(down_payment_pct):
        price = np.minimum(price, lending_rules.highest_insured_price(terms.day, terms.years))
        price = np.minimum(price, lending_rules.highest_price_for_down_payment(terms.day, share=down_share))
    return _positive_or_nan(price)


def affordable_price_with_dollars_down(terms: MortgageTerms, income: Values, down_payment: float) -> Numbers:
    """Returns the highest price that the income qualifies for with this many dollars down, or NaN if it is unknown.

    The same dollars are a smaller percentage of a higher price, which changes the rate and the insurance premium. So
    each tier of down payment covers a range of prices. The tiers are tried in turn, from the lowest prices up.
    """
    budget = _yearly_budget(terms, income)
    upkeep = terms.qualifying_upkeep_per_dollar
    highest_insured = np.minimum(
        lending_rules.highest_insured_price(terms.day, terms.years),
        lending_rules.highest_price_for_down_payment(terms.day, dollars=down_payment),
    )
    best_price = np.zeros_like(budget)
    tier_start = 0.0
    for tier_pct in DOWN_PAYMENT_TIERS_PCT:
        tier_end = 100 * down_payment / tier_pct
        payments = terms.qualifying_payments_per_dollar(tier_pct)
        with np.errstate(divide="ignore", invalid="ignore"):
            # This solves `(price - down_payment) * payments + price * upkeep = budget` for the price.
            limit_with_loan = (budget + down_payment * payments) / (payments + upkeep)
        # Up to the down payment itself, a home is bought outright, which needs no income.
        limit_from_income = np.maximum(limit_with_loan, down_payment)
        limit_from_rules = highest_insured if lending_rules.is_insured(tier_pct) else np.inf
        price = np.minimum(limit_from_income, np.minimum(limit_from_rules, tier_end))

        # If this tier's rate is unknown and the household could have reached the tier, the answer is unknown too.
        reaches_tier = (best_price >= tier_start) & (limit_from_rules > tier_start)
        is_unknown = np.isnan(price) & reaches_tier
        best_price = np.where((price > tier_start) | is_unknown, price, best_price)
        tier_start = tier_end
    return _positive_or_nan(best_price)


def _yearly_budget(terms: MortgageTerms, income: Values) -> Numbers:
    """Returns the most that a lender allows each year for the mortgage and the costs that rise with the price."""
    return np.asarray(np.multiply(income, DEBT_SERVICE_LIMIT) - terms.qualifying_fixed_costs)


def _positive_or_nan(price: Numbers) -> Numbers:
    return np.where(np.isfinite(price) & (price > 0), price, np.nan)
