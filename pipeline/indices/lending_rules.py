"""Canada's federal mortgage rules, as they stood on any given day.

A loan with less than 20% down must be insured. The insurance adds a premium to the loan, and limits the price and the
amortization (the years over which the loan is repaid). The stress test makes a borrower qualify at a higher rate than
the contract rate, which is the rate that the borrower pays.

Every function accepts either single values or NumPy arrays with one value per row.
"""

from collections.abc import Mapping
from datetime import date
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

Numbers = NDArray[np.float64]
Values = float | Numbers
Days = np.datetime64 | NDArray[np.datetime64]
Flags = NDArray[np.bool_]

KNOWN_RIGHT_UNTIL = date(2026, 11, 27)
"""The day up to which this module's rules are known to be right. docs/methodology.md says how to update them."""

UNINSURED_FROM_PCT = 20
"""The smallest down payment that needs no mortgage insurance."""
DOWN_PAYMENT_TIERS_PCT = (UNINSURED_FROM_PCT, 15, 10, 5)
"""The smallest down payment in each tier. The premium and the stress test are the same throughout a tier."""
INSURED_CLOSING_COSTS_PCT = 1.5
"""The share of the price that an insured borrower must hold, beyond the down payment, for tax and legal fees."""
ROUNDING_TOLERANCE = 1e-6
"""A tolerance for floating-point error, so that a down payment of exactly 20%, or exactly the minimum, is enough."""


class _Premiums(NamedTuple):
    """The insurance premium, as a percentage of the loan, for each tier of down payment."""

    from_15_pct_down: float
    from_10_pct_down: float
    under_10_pct_down: float


# Each of these tables maps the day on which a rule came into force to the rule's value.
_PREMIUMS = {
    date.min: _Premiums(1.75, 2.00, 2.75),
    date(2014, 5, 1): _Premiums(1.80, 2.40, 3.15),
    date(2015, 6, 1): _Premiums(1.80, 2.40, 3.60),
    date(2017, 3, 17): _Premiums(2.80, 3.10, 4.00),
}
_INSURED_PRICE_MUST_BE_UNDER = {date.min: np.inf, date(2012, 7, 9): 1_000_000, date(2024, 12, 15): 1_500_000}
_LONGER_LOANS_FOR_FIRST_HOMES_START = date(2024, 12, 15)
_LONGEST_INSURED_YEARS = {
    date.min: np.inf,
    date(2008, 10, 15): 35,
    date(2011, 3, 18): 30,
    date(2012, 7, 9): 25,
    _LONGER_LOANS_FOR_FIRST_HOMES_START: 30,  # Only for a first-time buyer or a newly built home.
}

STANDARD_YEARS = 25
# The premium is higher, by this many percentage points, for a loan that runs for more than this many years.
_SURCHARGE_OVER_YEARS = {30: 0.40, STANDARD_YEARS: 0.20}

# The minimum down payment is one share of the price up to the threshold, plus another share of the rest.
_THRESHOLD_PRICE = 500_000
_SHARE_BELOW_THRESHOLD = 0.05
_SHARE_ABOVE_THRESHOLD = {date.min: 0.05, date(2016, 2, 15): 0.10}

# The stress test first applied to insured loans, and then to all loans. Its floor (the lowest qualifying rate) was
# the banks' posted rate, until a fixed floor replaced that.
_INSURED_TEST_START = date(2016, 10, 17)
_UNINSURED_TEST_START = date(2018, 1, 1)
_FIXED_FLOOR_START = date(2021, 6, 1)
_FIXED_FLOOR_PCT = 5.25
_STRESS_TEST_BUFFER_POINTS = 2


def _is_on_or_after(day: Days, start: date) -> Flags:
    return np.asarray(day, dtype="datetime64[D]") >= np.datetime64(start)


def in_force(day: Days, value_by_start: Mapping[date, Values]) -> Numbers:
    """Returns the value of the latest rule that had started by each day, or 0 if none had."""
    value = np.zeros(np.shape(day))
    for start in sorted(value_by_start):
        value = np.where(_is_on_or_after(day, start), value_by_start[start], value)
    return value


def is_insured(down_payment_pct: Values) -> Flags:
    """Returns whether the down payment is small enough that the loan must be insured."""
    return np.asarray(np.less(down_payment_pct, UNINSURED_FROM_PCT - ROUNDING_TOLERANCE))


def premium_pct(day: Days, down_payment_pct: Values, years: Values) -> Numbers:
    """Returns the mortgage insurance premium as a percentage of the loan. It is 0 for an uninsured loan."""
    if not is_insured(down_payment_pct).any():
        return np.zeros(np.broadcast(day, down_payment_pct, years).shape)
    is_under_10 = np.less(down_payment_pct, 10 - ROUNDING_TOLERANCE)
    is_under_15 = np.less(down_payment_pct, 15 - ROUNDING_TOLERANCE)
    premium_by_start = {}
    for start, premiums in _PREMIUMS.items():
        premium_by_start[start] = np.select(
            [is_under_10, is_under_15],
            [premiums.under_10_pct_down, premiums.from_10_pct_down],
            default=premiums.from_15_pct_down,
        )
    surcharge = np.select(
        [np.greater(years, over) for over in _SURCHARGE_OVER_YEARS], [*_SURCHARGE_OVER_YEARS.values()]
    )
    return np.where(is_insured(down_payment_pct), in_force(day, premium_by_start) + surcharge, 0.0)


def insured_years_for_resale(day: date, years: int, first_time_buyer: bool) -> int:
    """Returns the amortization of an insured loan on a resale home, for a buyer who asks for `years`."""
    is_for_first_homes = STANDARD_YEARS < years <= _LONGEST_INSURED_YEARS[_LONGER_LOANS_FOR_FIRST_HOMES_START]
    is_refused = is_for_first_homes and not first_time_buyer and day >= _LONGER_LOANS_FOR_FIRST_HOMES_START
    return STANDARD_YEARS if is_refused else years


def least_insured_down_payment(day: Days, price: Values) -> Numbers:
    """Returns the minimum down payment, in dollars, for an insured loan."""
    part_below = np.minimum(price, _THRESHOLD_PRICE)
    part_above = price - part_below
    return np.asarray(_SHARE_BELOW_THRESHOLD * part_below + in_force(day, _SHARE_ABOVE_THRESHOLD) * part_above)


def barred_by(day: Days, price: Values, down_payment_pct: Values, years: Values) -> NDArray[Any]:
    """Returns the name of the first insurance rule that forbids the purchase, or None if the purchase is allowed."""
    down_payment = np.multiply(price, down_payment_pct) / 100
    is_broken = {
        "price": np.greater_equal(price, in_force(day, _INSURED_PRICE_MUST_BE_UNDER)),
        "down_payment": down_payment < least_insured_down_payment(day, price) - ROUNDING_TOLERANCE,
        "amortization": np.greater(years, in_force(day, _LONGEST_INSURED_YEARS)),
    }
    insured = is_insured(down_payment_pct)
    names = np.array([None, *is_broken], dtype=object)
    position = np.select([insured & broken for broken in is_broken.values()], range(1, len(names)), default=0)
    return np.asarray(names[position], dtype=object)


def highest_insured_price(day: Days, years: Values) -> Numbers:
    """Returns the highest whole-dollar price that can be insured, or 0 if the loan runs too long to be insured."""
    runs_too_long = np.greater(years, in_force(day, _LONGEST_INSURED_YEARS))
    return np.where(runs_too_long, 0, in_force(day, _INSURED_PRICE_MUST_BE_UNDER) - 1)


def can_be_insured(day: Days, price: Values, years: Values) -> Flags:
    """Returns whether the price and the amortization are within the limits for an insured loan."""
    # The added dollar admits a price with cents, such as $999,999.50.
    return np.asarray(np.less(price, highest_insured_price(day, years) + 1))


def highest_price_for_down_payment(day: Days, *, dollars: Values = 0, share: Values = 0) -> Numbers:
    """Returns the highest price at which a down payment still meets the minimum, or infinity if it always does.

    Give the down payment either in dollars or as a share of the price, such as 0.05.
    """

    def highest_price(required_share: Values, discount: Values) -> Numbers:
        """Solve `dollars + share * price = required_share * price - discount` for the price."""
        missing_share = np.subtract(required_share, share)
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.where(missing_share > ROUNDING_TOLERANCE / 100, (dollars + discount) / missing_share, np.inf)

    # The minimum is the larger of two straight lines in the price, so the down payment must reach both. The second
    # line takes the higher share of the whole price, less a discount for the part that is below the threshold.
    share_above = in_force(day, _SHARE_ABOVE_THRESHOLD)
    discount = (share_above - _SHARE_BELOW_THRESHOLD) * _THRESHOLD_PRICE
    return np.asarray(np.minimum(highest_price(_SHARE_BELOW_THRESHOLD, 0.0), highest_price(share_above, discount)))


def needs_posted_rate(day: Days, down_payment_pct: Values) -> Flags:
    """Returns whether the loan faces a stress test whose floor is the banks' posted rate."""
    is_tested_as_insured = _is_on_or_after(day, _INSURED_TEST_START) & is_insured(down_payment_pct)
    is_tested = is_tested_as_insured | _is_on_or_after(day, _UNINSURED_TEST_START)
    return np.asarray(is_tested & ~_is_on_or_after(day, _FIXED_FLOOR_START))


def qualifying_rate(day: Days, contract_pct: Values, posted_pct: Values, down_payment_pct: Values) -> Numbers:
    """Returns the rate at which the borrower must qualify. It is NaN if the rule needs a posted rate that is NaN."""
    buffered = np.add(contract_pct, _STRESS_TEST_BUFFER_POINTS)
    with_fixed_floor = np.maximum(buffered, _FIXED_FLOOR_PCT)
    # While the posted rate was the floor, only uninsured loans had the buffer.
    with_posted_floor = np.maximum(np.where(is_insured(down_payment_pct), contract_pct, buffered), posted_pct)
    return np.select(
        [_is_on_or_after(day, _FIXED_FLOOR_START), needs_posted_rate(day, down_payment_pct)],
        [with_fixed_floor, with_posted_floor],
        default=np.asarray(contract_pct, dtype=float),
    )


def figures_in_force(day: date) -> dict[str, Any]:
    """Returns the rules of a day since 2021-06-01 as plain numbers, for the report's calculator."""
    on_day = np.datetime64(day)
    premiums = [[tier, float(premium_pct(on_day, tier, STANDARD_YEARS))] for tier in DOWN_PAYMENT_TIERS_PCT]
    return {
        "uninsured_from_pct": UNINSURED_FROM_PCT,
        "premium_pct_by_tier": premiums,
        "standard_years": STANDARD_YEARS,
        "surcharge_over_years": list(_SURCHARGE_OVER_YEARS.items()),
        "insured_price_must_be_under": float(in_force(on_day, _INSURED_PRICE_MUST_BE_UNDER)),
        "longest_insured_years": float(in_force(on_day, _LONGEST_INSURED_YEARS)),
        "longer_loans_are_for_first_homes": day >= _LONGER_LOANS_FOR_FIRST_HOMES_START,
        "threshold_price": _THRESHOLD_PRICE,
        "share_below_threshold": _SHARE_BELOW_THRESHOLD,
        "share_above_threshold": float(in_force(on_day, _SHARE_ABOVE_THRESHOLD)),
        "insured_closing_costs_pct": INSURED_CLOSING_COSTS_PCT,
        "stress_test_buffer_points": _STRESS_TEST_BUFFER_POINTS,
        "stress_test_floor_pct": _FIXED_FLOOR_PCT,
        "rounding_tolerance": ROUNDING_TOLERANCE,
    }


def days_of_change(insured: bool) -> list[date]:
    """Returns the days on which the stress test or the premium of such a loan changed."""
    if insured:
        return [*_PREMIUMS, _INSURED_TEST_START, _FIXED_FLOOR_START]
    return [_UNINSURED_TEST_START, _FIXED_FLOOR_START]


def rules_version(day: Days, down_payment_pct: Values) -> Numbers:
    """Returns a version number for the rules on such a loan. It rises whenever the stress test or premium changes."""
    insured_version, uninsured_version = (
        sum(_is_on_or_after(day, start).astype(int) for start in days_of_change(insured)) for insured in (True, False)
    )
    return np.where(is_insured(down_payment_pct), insured_version, uninsured_version)
