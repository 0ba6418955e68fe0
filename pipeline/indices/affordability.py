"""The VSI's formula and the lender's view. Every function takes numbers or whole columns."""

from datetime import date
from typing import Any

import numpy as np
from numpy.typing import NDArray

Numbers = NDArray[np.float64]
Values = float | Numbers
Days = np.datetime64 | NDArray[np.datetime64]

BANDS = {"comfortable": 110, "borderline": 100, "stressed": 80, "severe": 0}
"""Each band's lowest rounded VSI."""
DEBT_SERVICE_LIMIT = 0.39
HEAT = 1_800
_UNINSURED_FROM_PCT = 20
_LONG_AMORTIZATION_SURCHARGE = 0.20
# Per cent of the loan, for loans of up to 85%, up to 90% and over 90% of the price.
_PREMIUMS = {
    date.min: (1.75, 2.00, 2.75),
    date(2014, 5, 1): (1.80, 2.40, 3.15),
    date(2015, 6, 1): (1.80, 2.40, 3.60),
    date(2017, 3, 17): (2.80, 3.10, 4.00),
}
_INSURABLE_UNDER = {date.min: np.inf, date(2012, 7, 9): 1_000_000, date(2024, 12, 15): 1_500_000}
# Keeps a down payment of exactly 20%, or exactly the minimum, on the right side despite rounding.
_SLACK = 1e-6


def annuity(loan: Values, monthly_rate: Values, payments: Values) -> Numbers:
    i, n = np.asarray(monthly_rate, dtype=float), np.asarray(payments, dtype=float)
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.asarray(np.multiply(loan, np.where(i == 0, 1 / n, i / (1 - (1 + i) ** -n))))


def monthly_payment(loan: Values, rate_pct: Values, years: Values) -> Numbers:
    """Canadian fixed rates compound half-yearly."""
    return annuity(loan, (1 + np.divide(rate_pct, 200)) ** (1 / 6) - 1, np.multiply(years, 12))


def band(vsi: Values) -> NDArray[np.str_]:
    rounded = np.floor(np.add(vsi, 0.5))
    return np.select([rounded >= lowest for lowest in BANDS.values()], list(BANDS), "severe")


def _from(day: Days, start: date) -> NDArray[np.bool_]:
    return np.asarray(day, dtype="datetime64[D]") >= np.datetime64(start)


def _in_force(day: Days, rules: dict[date, Any]) -> Numbers:
    latest_first = sorted(rules, reverse=True)
    in_force = np.select([_from(day, start) for start in latest_first], [rules[start] for start in latest_first])
    return np.asarray(in_force, dtype=float)


def is_insured(down_payment_pct: Values) -> NDArray[np.bool_]:
    return np.asarray(np.less(down_payment_pct, _UNINSURED_FROM_PCT - _SLACK))


def premium_pct(day: Days, down_payment_pct: Values, years: Values) -> Numbers:
    tier = np.less(down_payment_pct, 15 - _SLACK).astype(int) + np.less(down_payment_pct, 10 - _SLACK)
    base = _in_force(day, {start: np.take(tiers, tier) for start, tiers in _PREMIUMS.items()})
    return np.where(is_insured(down_payment_pct), base + np.greater(years, 25) * _LONG_AMORTIZATION_SURCHARGE, 0.0)


def purchase_allowed(day: Days, price: Values, down_payment_pct: Values) -> NDArray[np.bool_]:
    above = np.maximum(np.subtract(price, 500_000), 0)
    minimum = np.multiply(price, 0.05) + _from(day, date(2016, 2, 15)) * above * 0.05
    is_enough = np.multiply(price, down_payment_pct) / 100 >= minimum - _SLACK
    return np.asarray(~is_insured(down_payment_pct) | (is_enough & np.less(price, _in_force(day, _INSURABLE_UNDER))))


def needs_posted_rate(day: Days, down_payment_pct: Values) -> NDArray[np.bool_]:
    is_tested = _from(day, date(2018, 1, 1)) | (_from(day, date(2016, 10, 17)) & is_insured(down_payment_pct))
    return np.asarray(is_tested & ~_from(day, date(2021, 6, 1)))


def qualifying_rate(day: Days, contract: Values, posted: Values, down_payment_pct: Values) -> Numbers:
    """NaN where the rule needs a posted rate and none is known."""
    buffered = np.add(contract, 2)
    return np.select(
        [_from(day, date(2021, 6, 1)), needs_posted_rate(day, down_payment_pct)],
        [np.maximum(buffered, 5.25), np.maximum(np.where(is_insured(down_payment_pct), contract, buffered), posted)],
        np.asarray(contract, dtype=float),
    )


def assess(
    *,
    day: Days,
    price: Values,
    down_payment_pct: Values,
    years: Values,
    rate_pct: Values,
    contract_rate_pct: Values,
    posted_rate_pct: Values,
    income: Values,
    tax_pct: Values,
    strata_pct: Values,
    insurance: Values,
) -> dict[str, Any]:
    """The computed columns of the `vsi` view, under the lending rules in force on `day`."""
    # A home that costs less than a down payment in dollars is bought outright.
    down_payment = np.minimum(np.multiply(price, down_payment_pct) / 100, price)
    premium = (price - down_payment) * premium_pct(day, down_payment_pct, years) / 100
    loan = price - down_payment + premium
    payment = monthly_payment(loan, rate_pct, years)
    tax, strata = np.multiply(price, tax_pct) / 100, np.multiply(price, strata_pct) / 100
    cost = 12 * payment + tax + strata + insurance
    with np.errstate(divide="ignore"):
        vsi = np.where(cost > 0, np.multiply(income, 100) / cost, np.nan)
    allowed = purchase_allowed(day, price, down_payment_pct)
    tested_at = qualifying_rate(day, contract_rate_pct, posted_rate_pct, down_payment_pct)
    tested_cost = 12 * monthly_payment(loan, tested_at, years) + tax + HEAT + strata / 2
    return {
        "down_payment": down_payment,
        "insurance_premium": premium,
        "loan": loan,
        "monthly_payment": payment,
        "property_tax": tax,
        "strata": strata,
        "annual_carrying_cost": cost,
        "vsi": vsi,
        "band": band(vsi),
        "cost_share_pct": 100 * cost / income,
        "qualifying_rate_pct": tested_at,
        "qualifying_income": np.where(allowed, tested_cost / DEBT_SERVICE_LIMIT, np.nan),
        "purchase_allowed": allowed,
    }
