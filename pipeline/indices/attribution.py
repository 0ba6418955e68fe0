"""Splits the change in the VSI or in the income needed into the part that each cause explains.

Each cause gets its Shapley value: its effect, averaged over every order in which the causes could be applied. The parts
then add up to the whole change, and none of them depends on an arbitrary order.
"""

from collections.abc import Mapping, Sequence
from itertools import product
from math import comb, prod
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pipeline.indices.affordability import MortgageTerms, Rates, assess_loan, monthly_payment
from pipeline.model.home_types import TYPES_WITHOUT_FEE
from pipeline.model.periods import month_end

CAUSES = ("price", "restatement", "source", "rate", "income", "rest")
"""A "restatement" is a board revising how it measures prices, and "source" is a figure that now comes from elsewhere.

"rest" covers the share that is borrowed, the loan's length, property tax, the strata fee and home insurance.
"""
INCOME_CAUSES = ("price", "revision", "rate", "tax", "rules")
"""The causes of a change in the income needed. A "revision" is a restatement, or a change in the price's source."""


class _Combinations:
    """Every combination of some causes, so that a figure can be computed for all of them at once."""

    def __init__(self, causes: Sequence[str], before: Mapping[str, Any], after: Mapping[str, Any]) -> None:
        self._table = np.array(list(product((False, True), repeat=len(causes))))
        self._applied = dict(zip(causes, self._table.T, strict=True))
        self._before = before
        self._after = after

    def either(self, cause: str, before: Any, after: Any) -> NDArray[Any]:
        return np.asarray(np.where(self._applied[cause], after, before))

    def choose(self, column: str, cause: str) -> NDArray[np.float64]:
        """Returns the later row's value where the cause is applied, and the earlier row's elsewhere."""
        return self.either(cause, self._before[column], self._after[column]).astype(float)

    def choose_per_dollar(self, column: str, cause: str) -> NDArray[np.float64]:
        """Does the same for an amount that is proportional to the price."""
        return self.choose(column, cause) / self.choose("benchmark_price", cause)

    def price(self, break_factors: Mapping[str, float]) -> NDArray[np.float64]:
        """Returns the prices. Each break's cause multiplied the price by its factor, and "price" explains the rest."""
        price = np.full(len(self._table), self._before["benchmark_price"])
        market_factor = self._after["benchmark_price"] / self._before["benchmark_price"] / prod(break_factors.values())
        for cause, factor in {"price": market_factor, **break_factors}.items():
            price = price * self.either(cause, 1, factor)
        return price

    def split(self, figures: NDArray[np.float64]) -> dict[str, float]:
        """Returns each cause's part of the change, given the figure for every combination."""
        parts = {}
        count = len(self._applied)
        for cause, is_applied in self._applied.items():
            # The two selections line up: each pair of combinations differs in this cause alone.
            effects = figures[is_applied] - figures[~is_applied]
            # A weight is the share of all orders in which the cause comes directly after that set of other causes.
            others_applied = self._table[~is_applied].sum(axis=1)
            weights = np.array([1 / (count * comb(count - 1, others)) for others in others_applied])
            parts[cause] = float((weights * effects).sum())
        return parts


def attribute_change(
    before: Mapping[str, Any],
    after: Mapping[str, Any],
    restatement_factor: float,
    source_factor: float = 1,
    tax_changes_source: bool = False,
) -> dict[str, float]:
    """Returns the points of the VSI that each cause explains, between two rows of the `vsi` view.

    A restatement multiplied the price by `restatement_factor`, and a change of source by `source_factor`. What remains
    of the price's change is the market's, and is the cause "price". A change in the tax rate counts as "source" if
    `tax_changes_source` is true, and as "rest" otherwise.
    """
    rows = _Combinations(CAUSES, before, after)
    price = rows.price({"restatement": restatement_factor, "source": source_factor})
    loan = price * rows.choose_per_dollar("loan", "rest")
    payment = monthly_payment(loan, rows.choose("mortgage_rate_pct", "rate"), rows.choose("years", "rest"))
    tax = price * rows.choose_per_dollar("property_tax", "source" if tax_changes_source else "rest")
    strata = price * rows.choose_per_dollar("strata", "rest")
    upkeep = tax + strata + rows.choose("insurance", "rest")
    return rows.split(100 * rows.choose("median_income", "income") / (12 * payment + upkeep))


def attribute_income_change(
    before: Mapping[str, Any], after: Mapping[str, Any], revision_factor: float
) -> dict[str, float] | None:
    """Returns the dollars of the income needed that each of `INCOME_CAUSES` explains.

    Each row also has `posted_rate_pct`. The result is None if one row's rules need a rate that the other lacks.
    """
    rows = _Combinations(INCOME_CAUSES, before, after)
    price = rows.price({"revision": revision_factor})
    rate_pct = rows.choose("contract_rate_pct", "rate")
    terms = MortgageTerms(
        day=rows.either("rules", *(np.datetime64(month_end(row["month"])) for row in (before, after))),
        years=after["years"],
        rate=Rates(rate_pct, rate_pct),
        contract_rate=Rates(rate_pct, rate_pct),
        posted_rate_pct=rows.choose("posted_rate_pct", "rate"),
        tax_pct=rows.choose("tax_pct", "tax"),
        strata_pct=100 * rows.choose_per_dollar("strata", "price"),
        insurance=after["insurance"],
        is_detached=after["property_type"] in TYPES_WITHOUT_FEE,
    )
    share_down = rows.choose_per_dollar("down_payment", "price")
    incomes = assess_loan(terms, price, price * share_down, 100 * share_down).qualifying_income
    return None if np.isnan(incomes).any() else rows.split(incomes)
