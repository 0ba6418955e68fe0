"""Estimates the share of a market's households whose income reaches a threshold, from the census's income brackets.

The census describes a single year. Incomes are assumed to keep the same spread as they grow, so a threshold in any
year is given as an income ratio: a multiple of that year's median income.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from pipeline.indices.lending_rules import Flags, Numbers, Values
from pipeline.model.facts import INCOME_BRACKETS
from pipeline.model.markets import Market

BRACKET_MEASURES = [f"bracket_{bound}" for bound in INCOME_BRACKETS]
"""The names of the census measures that count the households in each bracket, from the lowest income up."""
_LOWER_BOUNDS = np.array(INCOME_BRACKETS, dtype=float)


@dataclass(frozen=True)
class IncomeDistribution:
    """The household incomes of one place in the census."""

    geography: str
    median: float
    share_above: Numbers
    """For each bracket, the share of households whose income is at or above its lower bound."""

    def share_pct(self, income_ratio: Values) -> Numbers:
        """Returns the percentage of households whose income is at least this multiple of the median."""
        threshold = self._in_census_dollars(income_ratio)
        bracket = self.bracket_index(income_ratio)
        low = _LOWER_BOUNDS[bracket]
        high = _LOWER_BOUNDS[bracket + 1]
        share_at_low = self.share_above[bracket]
        share_at_high = self.share_above[bracket + 1]
        # Within a bracket, the share follows a straight line on log-log axes, which fits the tail of incomes.
        with np.errstate(divide="ignore", invalid="ignore"):
            slope = np.log(share_at_high / share_at_low) / np.log(high / low)
            log_log_share = share_at_low * (threshold / low) ** slope
        # The first bracket starts at 0, which has no logarithm, so it is interpolated linearly.
        linear_share = share_at_low + (share_at_high - share_at_low) * threshold / high
        share = np.where(bracket == 0, linear_share, log_log_share)
        # The census's rounded counts need not add up to its total, but every household has an income of at least 0.
        return np.asarray(100 * np.where(threshold == 0, 1, share))

    def bracket_index(self, income_ratio: Values) -> NDArray[np.intp]:
        """Returns the position of the bracket to interpolate in.

        The top bracket has no upper bound, so an income in it is extrapolated from the bracket below.
        """
        position = np.searchsorted(_LOWER_BOUNDS, self._in_census_dollars(income_ratio), side="right") - 1
        return np.clip(position, 0, len(_LOWER_BOUNDS) - 2)

    def is_extrapolated(self, income_ratio: Values) -> Flags:
        """Returns whether the income is inside the open-ended top bracket."""
        return np.asarray(self._in_census_dollars(income_ratio) > _LOWER_BOUNDS[-1])

    def _in_census_dollars(self, income_ratio: Values) -> Numbers:
        return np.asarray(np.multiply(income_ratio, self.median))


def income_distribution(market: Market, values: Mapping[tuple[str, str], float]) -> IncomeDistribution | None:
    """Builds a market's distribution from the census's values, which are keyed by (geography, measure).

    If any figure for its metropolitan area is missing, the province's are used. Returns None if neither is complete.
    """
    for geography in (market.census_geography, market.province.name):
        counts = np.array([values.get((geography, measure), np.nan) for measure in BRACKET_MEASURES])
        median = values.get((geography, "income"))
        if median and counts[-1] > 0 and not np.isnan(counts).any():
            count_above = np.cumsum(counts[::-1])[::-1]
            total = values.get((geography, "bracket_total")) or count_above[0]
            # The census rounds each count at random, so the brackets can add up to a little more than the total.
            return IncomeDistribution(geography, median, np.minimum(count_above / total, 1))
    return None
