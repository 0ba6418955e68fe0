"""The formulas for the VSI and for the income that a lender requires.

The VSI is 100 times a household's income divided by the yearly cost of owning the home, so higher is more affordable.
The qualifying income is the lowest income at which a lender would grant the mortgage. A lender tests that income at
the qualifying rate, which the federal stress test sets at or above the rate that the borrower pays.

Every function accepts either single values or NumPy arrays with one value per row.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pipeline.indices import lending_rules
from pipeline.indices.lending_rules import Days, Flags, Numbers, Values
from pipeline.model.lender_limits import DEBT_SERVICE_LIMIT

BANDS = {"comfortable": 110, "borderline": 100, "stressed": 80, "severe": 0}
"""The lowest rounded VSI in each band, from the best band to the worst."""
YEARLY_HEATING_COST = 1_800
"""The yearly heating cost, in dollars, that a lender is assumed to count."""


def annuity(loan: Values, monthly_rate: Values, payments: Values) -> Numbers:
    """Returns the equal monthly payment that repays a loan. The rate is a fraction, such as 0.004."""
    rate = np.asarray(monthly_rate, dtype=float)
    count = np.asarray(payments, dtype=float)
    with np.errstate(divide="ignore", invalid="ignore"):
        payment_per_dollar = np.where(rate == 0, 1 / count, rate / (1 - (1 + rate) ** -count))
        return np.asarray(np.multiply(loan, payment_per_dollar))


def monthly_payment(loan: Values, rate_pct: Values, years: Values) -> Numbers:
    """Returns the monthly payment on a Canadian fixed-rate mortgage, whose interest compounds twice a year."""
    half_year_rate = np.divide(rate_pct, 200)
    monthly_rate = (1 + half_year_rate) ** (1 / 6) - 1
    return annuity(loan, monthly_rate, np.multiply(years, 12))


def band(vsi: Values) -> NDArray[Any]:
    """Returns the name of the band that the VSI falls in once it is rounded half up."""
    rounded = np.floor(np.add(vsi, 0.5))
    names = np.array(list(BANDS), dtype=object)
    position = np.select([rounded >= lowest for lowest in BANDS.values()], range(len(names)), default=len(names) - 1)
    return np.asarray(names[position], dtype=object)


class Rates(NamedTuple):
    """A mortgage rate in per cent, for uninsured loans and for insured ones (those with less than 20% down)."""

    uninsured: Values
    insured: Values

    def at(self, down_payment_pct: Values) -> Numbers:
        """Returns the rate that applies to a loan with this down payment."""
        return np.where(lending_rules.is_insured(down_payment_pct), self.insured, self.uninsured)


@dataclass(frozen=True)
class MortgageTerms:
    """Everything that the cost of a home depends on, apart from the price and the down payment."""

    day: Days
    """The day whose lending rules apply."""
    years: Values
    rate: Rates
    """The rate at which the VSI's mortgage payment is computed."""
    contract_rate: Rates
    """The rate that the lender charges, which the stress test starts from."""
    posted_rate_pct: Values
    """The banks' advertised five-year rate, which was the stress test's floor from 2016 to 2021."""
    tax_pct: Values
    """The yearly property tax, as a percentage of the price."""
    strata_pct: Values
    """The yearly strata (condominium) fees, as a percentage of the price."""
    insurance: Values
    """The yearly cost of home insurance, in dollars."""
    strata_dollars: Values = 0
    """A yearly strata fee that does not depend on the price. It is added to that of `strata_pct`."""
    is_detached: Flags | bool = False
    """A detached house has no strata fee, so a lender counts none. The VSI's definition counts one for every home."""

    def qualifying_rate(self, down_payment_pct: Values) -> Numbers:
        """Returns the rate at which a borrower with this down payment must qualify."""
        contract_pct = self.contract_rate.at(down_payment_pct)
        return lending_rules.qualifying_rate(self.day, contract_pct, self.posted_rate_pct, down_payment_pct)

    def qualifying_payments_per_dollar(self, down_payment_pct: Values) -> Numbers:
        """Returns a year's payments at the qualifying rate per dollar borrowed, including its insurance premium."""
        dollar_with_premium = 1 + lending_rules.premium_pct(self.day, down_payment_pct, self.years) / 100
        return 12 * monthly_payment(dollar_with_premium, self.qualifying_rate(down_payment_pct), self.years)

    @property
    def qualifying_upkeep_per_dollar(self) -> Numbers:
        """The other yearly costs that a lender counts, per dollar of the price: tax and half of the strata fees."""
        return np.asarray(np.add(self.tax_pct, self.strata_share_counted * self.strata_pct) / 100)

    @property
    def qualifying_fixed_costs(self) -> Numbers:
        """The yearly costs that a lender counts whatever the price is: heat, and half of a fee in dollars."""
        return np.asarray(YEARLY_HEATING_COST + self.strata_share_counted * self.strata_dollars)

    @property
    def strata_share_counted(self) -> Numbers:
        return np.where(self.is_detached, 0, 0.5)


class Loan(NamedTuple):
    """A mortgage as a lender assesses it. Amounts are in dollars."""

    insurance_premium: Numbers
    amount: Numbers
    """What is borrowed, including the insurance premium."""
    qualifying_income: Numbers


def assess_loan(terms: MortgageTerms, price: Values, down_payment: Values, down_payment_pct: Values) -> Loan:
    """Returns the loan for a purchase and the income that it needs, whether or not the lending rules allow it."""
    borrowed = np.subtract(price, down_payment)
    premium = borrowed * lending_rules.premium_pct(terms.day, down_payment_pct, terms.years) / 100
    tested_cost = (
        borrowed * terms.qualifying_payments_per_dollar(down_payment_pct)
        + price * terms.qualifying_upkeep_per_dollar
        + terms.qualifying_fixed_costs
    )
    # With no loan there is no lender to satisfy, so no income is needed.
    return Loan(premium, borrowed + premium, np.where(borrowed > 0, tested_cost / DEBT_SERVICE_LIMIT, 0.0))


def assess(terms: MortgageTerms, price: Values, down_payment_pct: Values, income: Values) -> dict[str, Any]:
    """Computes the costs, the VSI and the qualifying income of a purchase. The keys are columns of the `vsi` view."""
    # A down payment that was given in dollars can exceed the price. The home is then bought outright.
    has_loan = np.less(down_payment_pct, 100 - lending_rules.ROUNDING_TOLERANCE)
    down_payment = np.where(has_loan, np.multiply(price, down_payment_pct) / 100, price)
    loan = assess_loan(terms, price, down_payment, down_payment_pct)

    rate_pct = terms.rate.at(down_payment_pct)
    payment = monthly_payment(loan.amount, rate_pct, terms.years)
    property_tax = np.multiply(price, terms.tax_pct) / 100
    strata = np.multiply(price, terms.strata_pct) / 100 + terms.strata_dollars
    yearly_cost = 12 * payment + property_tax + strata + terms.insurance
    with np.errstate(divide="ignore"):
        vsi = np.where(yearly_cost > 0, np.multiply(income, 100) / yearly_cost, np.nan)

    barred_by = lending_rules.barred_by(terms.day, price, down_payment_pct, terms.years)
    is_allowed = ~barred_by.astype(bool)
    income_for_loan = np.where(is_allowed & has_loan, loan.qualifying_income, np.nan)

    return {
        "down_payment": down_payment,
        "insurance_premium": loan.insurance_premium,
        "loan": loan.amount,
        "mortgage_rate_pct": rate_pct,
        "monthly_payment": payment,
        "property_tax": property_tax,
        "strata": strata,
        "annual_carrying_cost": yearly_cost,
        "vsi": vsi,
        "band": band(vsi),
        "cost_share_pct": 100 * yearly_cost / income,
        "contract_rate_pct": terms.contract_rate.at(down_payment_pct),
        "qualifying_rate_pct": terms.qualifying_rate(down_payment_pct),
        "qualifying_income": np.where(has_loan, income_for_loan, 0.0),
        "qualifying_index": np.multiply(income, 100) / income_for_loan,
        "purchase_allowed": is_allowed,
        "barred_by": barred_by,
    }
