"""Corrects linked prices with all the changes that a report prints, from one month to ten years.

A report's changes are all on that report's own basis, so each one *fixes* the price of the month that it points to.
The reports are taken from newest to oldest, and a change is used unless newer ones have already related its two months.
Months that are related in this way form a *chain*. A chain can pass through a month that has no stored price.

Only a row that prints a one-month change and a longer one takes part. Yearly changes alone would make twelve separate
chains, one for each month of the year. Months are numbered as in the price table, and can be negative.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from pipeline.indices.lending_rules import Numbers
from pipeline.model.facts import CHANGE_COLUMNS, CHANGE_MONTHS

_MONTHS_BACK = np.array(list(CHANGE_MONTHS.values()))

Chain = dict[int, float]
"""The price of each month, on a scale of the chain's own."""


class Change(NamedTuple):
    """A printed change, as the price in the report's month divided by the price in an earlier month."""

    month: int
    earlier_month: int
    move: float


@dataclass
class FixedSeries:
    """The months of one series that its printed changes fix."""

    chain_by_month: dict[int, Chain]
    changes_used: list[Change]

    @classmethod
    def of(cls, moves: Numbers, workbook_prices: Numbers) -> "FixedSeries":
        """`moves` has a row for each month and a column for each period. CREA's prices are a chain from the start."""
        covered = np.flatnonzero(~np.isnan(workbook_prices))
        workbook = dict(zip(covered.tolist(), workbook_prices[covered].tolist(), strict=True))
        chain_by_month = dict.fromkeys(workbook, workbook)
        changes_used = []
        for month, earlier_month, move in _newest_first(moves):
            chain = chain_by_month.setdefault(month, {month: 1.0})
            other = chain_by_month.get(earlier_month) or {earlier_month: 1.0}
            if other is chain:
                continue
            scale = chain[month] / move / other[earlier_month]
            if len(other) > len(chain):
                chain, other, scale = other, chain, 1 / scale
            for other_month, price in other.items():
                chain[other_month] = price * scale
                chain_by_month[other_month] = chain
            changes_used.append(Change(month, earlier_month, move))
        return cls(chain_by_month, changes_used)

    def priced_chains(self, prices: Numbers) -> list[Chain]:
        """Returns each chain with only its months that have a price. The chain with the newest month comes first."""
        chains: dict[int, Chain] = {}
        for month in reversed(np.flatnonzero(~np.isnan(prices)).tolist()):
            if chain := self.chain_by_month.get(month):
                chains.setdefault(id(chain), {})[month] = chain[month]
        return list(chains.values())

    def move(self, earlier_month: int, month: int) -> float:
        """Returns how far the market moved between two months, or NaN if no chain has both."""
        chain = self.chain_by_month.get(month, {})
        return chain[month] / chain[earlier_month] if earlier_month in chain else np.nan


def printed_moves(table: pd.DataFrame) -> Numbers:
    """Returns the price table's changes as ratios, indexed by series, month and period."""
    moves: Numbers = 1 + table[CHANGE_COLUMNS].to_numpy(float) / 100
    moves[(moves <= 0) | np.isnan(moves[:, :1]) | table[["withdrawn"]].eq(True).to_numpy()] = np.nan
    return moves.reshape(-1, table["series"].nunique() or 1, len(CHANGE_COLUMNS)).swapaxes(0, 1)


def by_series(table: pd.DataFrame, column: str) -> Numbers:
    """Returns a copy of a column of the price table, indexed by series and then by month."""
    return table[column].to_numpy(float, copy=True).reshape(-1, table["series"].nunique() or 1).T


def fix_months(table: pd.DataFrame) -> dict[int, FixedSeries]:
    """Returns the result for each series of the price table that prints a longer change, by the series' number."""
    workbook_prices = by_series(table, "workbook_price")
    return {
        series: FixedSeries.of(moves, workbook_prices[series])
        for series, moves in enumerate(printed_moves(table))
        if not np.isnan(moves[:, 1:]).all()
    }


def correct_prices(linked: pd.DataFrame, fixed: Mapping[int, FixedSeries]) -> pd.DataFrame:
    """Corrects the `linked_price` column of the result of `link_prices`, and adds these columns:

    is_fixed    Whether a chain gives the month's price. In the other months, the correction is interpolated.
    fixed_from  The first month that is in the newest chain or that CREA's workbook covers. It is null with no chain.
    """
    prices = by_series(linked, "linked_price")
    is_anchored = by_series(linked.assign(is_anchored=linked["anchor_item"].notna()), "is_anchored")
    is_fixed = np.zeros(prices.shape, dtype=bool)
    first_months = {}
    months = linked["month"].unique()
    for series, fixed_series in fixed.items():
        chains = fixed_series.priced_chains(prices[series])
        prices[series] *= _corrections(prices[series], chains)
        is_fixed[series, [month for chain in chains for month in chain]] = True
        first_months[series] = months[min([*chains[0], *np.flatnonzero(is_anchored[series])])]
    return linked.assign(
        linked_price=prices.T.ravel(),
        is_fixed=is_fixed.T.ravel(),
        fixed_from=pd.to_datetime(linked["series"].map(first_months)),
    )


def _newest_first(moves: Numbers) -> Iterator[tuple[int, int, float]]:
    """Yields the fields of each `Change`. Within a report, the shortest period comes first."""
    months = np.flatnonzero(~np.isnan(moves[:, 1:]).all(axis=1))[::-1]
    rows, periods = np.nonzero(~np.isnan(moves[months]))
    months = months[rows]
    earlier_months = months - _MONTHS_BACK[periods]
    return zip(months.tolist(), earlier_months.tolist(), moves[months, periods].tolist(), strict=True)


def _corrections(prices: Numbers, chains: Sequence[Chain]) -> Numbers:
    """Returns what to multiply each month's price by. A chain's newest month keeps the correction that it had."""
    months = np.arange(len(prices))
    logarithms = np.zeros(len(prices))
    is_fixed = np.zeros(len(prices), dtype=bool)
    for chain in chains:
        chain_months = list(chain)
        gaps = np.log(np.array(list(chain.values())) / prices[chain_months])
        logarithms[chain_months] = logarithms[chain_months[0]] + gaps - gaps[0]
        is_fixed[chain_months] = True
        logarithms = np.interp(months, months[is_fixed], logarithms[is_fixed])
    return np.exp(logarithms)


def prices_implied_by(month: int, price: float, moves: Numbers) -> Chain:
    """Returns the prices that one report gives for its own month and for the months that its changes point to."""
    earlier = zip((month - _MONTHS_BACK).tolist(), (price / moves).tolist(), strict=True)
    return {month: price} | {earlier_month: value for earlier_month, value in earlier if not np.isnan(value)}
