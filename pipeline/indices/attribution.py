"""What moved the VSI between two rows.

Each cause gets its Shapley value: its effect averaged over every order in which the causes could be applied. The parts
then add up to the whole change, and none depends on an arbitrary order.
"""

from collections.abc import Mapping
from itertools import product
from math import factorial
from typing import Any

import numpy as np

from pipeline.indices.affordability import monthly_payment

CAUSES = ("price", "restatement", "rate", "income", "rest")


def attribute(before: Mapping[str, Any], after: Mapping[str, Any], restated_by: float) -> dict[str, float]:
    """`restated_by` is the factor of the price's change that comes from restating the index, not from the market."""
    switches = np.array(list(product((0, 1), repeat=len(CAUSES))))
    price_on, restatement_on, rate_on, income_on, rest_on = switches.T

    def either(on: Any, column: str, per_dollar: bool = False) -> Any:
        old, new = (row[column] / (row["benchmark_price"] if per_dollar else 1) for row in (before, after))
        return np.where(on, new, old)

    market = after["benchmark_price"] / before["benchmark_price"] / restated_by
    price = before["benchmark_price"] * market**price_on * restated_by**restatement_on
    loan = price * either(rest_on, "loan", True)
    payment = monthly_payment(loan, either(rate_on, "mortgage_rate_pct"), either(rest_on, "years"))
    upkeep = price * (either(rest_on, "property_tax", True) + either(rest_on, "strata", True))
    vsi = 100 * either(income_on, "median_income") / (12 * payment + upkeep + either(rest_on, "insurance"))

    count = len(CAUSES)
    weights = np.array(
        [factorial(others) * factorial(count - 1 - others) / factorial(count) for others in range(count)]
    )
    return {
        cause: float((weights[switches[on == 0].sum(axis=1)] * (vsi[on == 1] - vsi[on == 0])).sum())
        for cause, on in zip(CAUSES, switches.T, strict=True)
    }
