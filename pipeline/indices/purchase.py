"""Works out whether one household can buy a home, and the highest price that it could pay.

The functions here take single values, not arrays. The report's calculator repeats them in JavaScript, and a browser
test checks that the two agree.
"""

import math
from dataclasses import dataclass, replace
from datetime import date
from typing import Literal

import numpy as np

from pipeline.indices import buyer, lending_rules, transfer_tax
from pipeline.indices.affordability import MortgageTerms, Rates, assess_loan, monthly_payment
from pipeline.indices.lending_rules import UNINSURED_FROM_PCT
from pipeline.model.closing_taxes import ClosingTax
from pipeline.model.lender_limits import DEBT_SERVICE_LIMIT, TOTAL_DEBT_SERVICE_LIMIT
from pipeline.model.scenarios import WHAT_IF_PRICE_BOUNDS

Limit = Literal["income", "savings", "debts"]
SLIGHTLY_MORE_INCOME = 10
"""Income is what limits the highest price if this many more dollars a year would raise it."""


@dataclass(frozen=True)
class Household:
    """A would-be buyer. The income is in dollars a year before tax, and the savings are in dollars."""

    income: float
    savings: float
    first_time_buyer: bool = False
    debts: float = 0
    """The payments on its other debts, in dollars a month."""

    @property
    def is_limited_by_debts(self) -> bool:
        """Whether its debts leave less for housing than a lender would otherwise allow."""
        return TOTAL_DEBT_SERVICE_LIMIT * self.income - 12 * self.debts < DEBT_SERVICE_LIMIT * self.income


@dataclass(frozen=True)
class PurchaseTerms:
    """Everything that a purchase depends on, apart from the price and the household."""

    day: date
    """The day whose lending rules and transfer tax apply."""
    years: int
    uninsured_rate_pct: float
    insured_rate_pct: float | None
    """The rate for a loan with less than 20% down. If it is None, no such loan is offered."""
    posted_rate_pct: float
    """The banks' advertised rate. Only the stress test of 2016 to 2021 needs it, so it may be NaN on other days."""
    tax_pct: float
    """The yearly property tax, as a percentage of the price."""
    strata_pct: float
    """The yearly strata fee, as a percentage of the price. It is used if `strata_monthly` is None."""
    strata_monthly: float | None
    closing_taxes: tuple[ClosingTax, ...]


@dataclass(frozen=True)
class Purchase:
    """One way to buy a home, and what the household lacks for it. Amounts are in dollars."""

    price: float
    years: int
    can_buy: bool
    down_payment: float
    down_payment_pct: float
    transfer_tax: float
    cash_to_close: float
    """The down payment and the transfer tax."""
    insurance_premium: float
    loan: float
    """The amount borrowed, including the insurance premium."""
    contract_rate_pct: float
    qualifying_rate_pct: float
    qualifying_income: float
    monthly_payment: float
    """The payment at the contract rate."""
    purchase_allowed: bool
    """This is always true, because only down payments that the lending rules allow are tried."""
    income_short: float
    cash_short: float
    short_pct: float
    """The larger of the two shortfalls, as a percentage of what is needed."""
    insured: bool
    closing_costs: float
    """The transfer tax or, for an insured loan, 1.5% of the price if that is more."""
    cash_needed: float
    """The down payment and the closing costs."""
    unused_savings: float
    strata_monthly: float
    """The strata fee that was used. A lender counts half of it."""


def best_purchase(terms: PurchaseTerms, household: Household, price: float) -> Purchase:
    """Returns the way in which the household can buy at this price or, if there is none, the way that comes closest.

    It puts down as much as it can. But insured loans have a lower rate, so a household that does not qualify with 20%
    down may qualify with a little less.
    """
    if household.income == 0:
        return _purchase(terms, household, price, down_payment=price)

    least_uninsured_down = price * UNINSURED_FROM_PCT / 100
    uninsured = _purchase(terms, household, price, _most_down(terms, household, price, least_uninsured_down, price))
    if uninsured.can_buy or not _can_be_insured(terms, price):
        return uninsured

    years = lending_rules.insured_years_for_resale(terms.day, terms.years, household.first_time_buyer)
    terms = replace(terms, years=years)
    least_insured_down = float(lending_rules.least_insured_down_payment(np.datetime64(terms.day), price))
    insured_down = _most_down(terms, household, price, least_insured_down, least_uninsured_down - 1)
    insured = _purchase(terms, household, price, insured_down)
    if uninsured.cash_short > 0 or insured.qualifying_income < uninsured.qualifying_income:
        return insured
    return uninsured


def highest_price(terms: PurchaseTerms, household: Household) -> Purchase | None:
    """Returns the purchase at the highest whole-dollar price, or None if the household cannot pay even $10,000.

    A household that can buy at one price can buy at any lower one, so the price is found by bisection.
    """
    within_reach = int(WHAT_IF_PRICE_BOUNDS.low)
    out_of_reach = int(WHAT_IF_PRICE_BOUNDS.high)
    if not best_purchase(terms, household, within_reach).can_buy:
        return None
    while out_of_reach - within_reach > 1:
        middle = (within_reach + out_of_reach) // 2
        if best_purchase(terms, household, middle).can_buy:
            within_reach = middle
        else:
            out_of_reach = middle
    return best_purchase(terms, household, within_reach)


def limited_by(terms: PurchaseTerms, household: Household, highest: Purchase) -> Limit:
    """Returns what keeps the household from paying more than its highest price."""
    with_more_income = replace(household, income=household.income + SLIGHTLY_MORE_INCOME)
    can_pay_more = best_purchase(terms, with_more_income, highest.price + 1).can_buy
    if not can_pay_more:
        return "savings"
    return "debts" if household.is_limited_by_debts else "income"


def _can_be_insured(terms: PurchaseTerms, price: float) -> bool:
    if terms.insured_rate_pct is None:
        return False
    return bool(lending_rules.can_be_insured(np.datetime64(terms.day), price, terms.years))


def _most_down(terms: PurchaseTerms, household: Household, price: float, lowest: float, highest: float) -> float:
    """Returns the largest down payment in the range that leaves enough for the closing costs, or else the lowest.

    Some closing costs grow with the loan. So it starts from the top, and puts down less until the costs are covered.
    """
    down_payment = highest
    while down_payment > lowest:
        tax = _closing_tax(terms, household, price, down_payment)
        is_insured = lending_rules.is_insured(100 * down_payment / price)
        left = household.savings - float(buyer.closing_costs(price, tax, is_insured))
        if down_payment <= left:
            break
        # Whole cents keep the later steps from getting ever smaller.
        down_payment = max(left if down_payment == highest else math.floor(100 * left) / 100, lowest)
    return float(down_payment)


def _closing_tax(terms: PurchaseTerms, household: Household, price: float, down_payment: float) -> float:
    borrowed = price - down_payment
    premium_pct = lending_rules.premium_pct(np.datetime64(terms.day), 100 * down_payment / price, terms.years)
    premium = borrowed * float(premium_pct) / 100
    all_figures = [
        transfer_tax.figures_in_force(tax, terms.day, household.first_time_buyer) for tax in terms.closing_taxes
    ]
    return sum(float(transfer_tax.amount_under(figures, price, borrowed + premium, premium)) for figures in all_figures)


def _purchase(terms: PurchaseTerms, household: Household, price: float, down_payment: float) -> Purchase:
    """Tests the household's income and savings against a purchase with this down payment."""
    tax = _closing_tax(terms, household, price, down_payment)
    down_payment_pct = 100 * down_payment / price
    insured = bool(lending_rules.is_insured(down_payment_pct))
    rates = Rates(terms.uninsured_rate_pct, terms.insured_rate_pct or 0.0)  # Without a rate, no such loan is tried.
    strata_monthly = price * terms.strata_pct / 100 / 12 if terms.strata_monthly is None else terms.strata_monthly
    mortgage = MortgageTerms(
        day=np.datetime64(terms.day),
        years=terms.years,
        rate=rates,
        contract_rate=rates,
        posted_rate_pct=terms.posted_rate_pct,
        tax_pct=terms.tax_pct,
        strata_pct=0,
        strata_dollars=12 * strata_monthly,
        insurance=0,
    )
    premium, loan, qualifying_income = map(float, assess_loan(mortgage, price, down_payment, down_payment_pct))
    if loan > 0:
        all_payments = DEBT_SERVICE_LIMIT * qualifying_income + 12 * household.debts
        qualifying_income = max(qualifying_income, all_payments / TOTAL_DEBT_SERVICE_LIMIT)
    rate_pct = float(rates.at(down_payment_pct))

    closing_costs = float(buyer.closing_costs(price, tax, insured))
    cash_needed = down_payment + closing_costs
    income_short = _excess(qualifying_income, household.income)
    cash_short = _excess(cash_needed, household.savings)
    income_share_short = income_short / qualifying_income if income_short else 0.0
    return Purchase(
        price=price,
        years=terms.years,
        can_buy=income_short == 0 and cash_short == 0,
        down_payment=down_payment,
        down_payment_pct=down_payment_pct,
        transfer_tax=tax,
        cash_to_close=down_payment + tax,
        insurance_premium=premium,
        loan=loan,
        contract_rate_pct=rate_pct,
        qualifying_rate_pct=float(mortgage.qualifying_rate(down_payment_pct)),
        qualifying_income=qualifying_income,
        monthly_payment=float(monthly_payment(loan, rate_pct, terms.years)),
        purchase_allowed=True,
        income_short=income_short,
        cash_short=cash_short,
        short_pct=100 * max(income_share_short, cash_short / cash_needed),
        insured=insured,
        closing_costs=closing_costs,
        cash_needed=cash_needed,
        unused_savings=_excess(household.savings, cash_needed),
        strata_monthly=strata_monthly,
    )


def _excess(amount: float, limit: float) -> float:
    """Returns how far the amount is above the limit, or 0 if it is not above it by more than floating-point error."""
    excess = amount - limit
    return excess if excess > lending_rules.ROUNDING_TOLERANCE else 0.0
