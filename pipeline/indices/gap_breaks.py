"""Finds the restatements that happened while a series had no stored price."""

from collections.abc import Mapping
from itertools import pairwise

import numpy as np
import pandas as pd

from pipeline.indices.price_steps import look_up
from pipeline.indices.printed_changes import FixedSeries, by_series, prices_implied_by, printed_moves
from pipeline.model import breaks
from pipeline.model.facts import RESTATEMENT_THRESHOLD_POINTS


def mark_gap_breaks(table: pd.DataFrame, fixed: Mapping[int, FixedSeries]) -> pd.DataFrame:
    """Returns the price table with a break on the first price after each gap that hides a restatement."""
    price_move, market_move = _moves_across_gaps(table, fixed)
    is_break = (100 * (price_move - market_move).abs() > RESTATEMENT_THRESHOLD_POINTS) & (table["break_kind"] == "")
    is_restated = is_break | (table["break_kind"] == breaks.RESTATEMENT)
    composite_is_restated = look_up(table, is_restated, in_series=table["composite_item"]).eq(True)
    kind = np.where(composite_is_restated, breaks.RESTATEMENT, breaks.AREA_RESTATEMENT)
    return table.assign(
        price_move=table["price_move"].mask(is_break, price_move),
        market_move=table["market_move"].mask(is_break, market_move),
        break_kind=table["break_kind"].mask(is_break, pd.Series(kind, table.index)),
        break_factor=table["break_factor"].mask(is_break, price_move / market_move),
    )


def _moves_across_gaps(table: pd.DataFrame, fixed: Mapping[int, FixedSeries]) -> tuple[pd.Series, pd.Series]:
    """Returns how far the published price and the market moved since the last price, for each price after a gap."""
    prices = by_series(table, "benchmark_price")
    moves = printed_moves(table)
    price_moves = np.full(prices.shape, np.nan)
    market_moves = price_moves.copy()
    for series, fixed_series in fixed.items():
        price = prices[series]
        for before, after in pairwise(np.flatnonzero(~np.isnan(price)).tolist()):
            if after == before + 1 or np.isnan(moves[series, after, 0]):
                continue
            earlier = prices_implied_by(before, price[before], moves[series, before])
            later = prices_implied_by(after, price[after], moves[series, after])
            price_moves[series, after] = price[after] / price[before]
            # The two reports themselves are the best evidence, because a chain may pass through later restatements.
            if shared_months := earlier.keys() & later.keys():
                shared = max(shared_months)
                market_moves[series, after] = price_moves[series, after] * earlier[shared] / later[shared]
            else:
                market_moves[series, after] = fixed_series.move(before, after)
    return pd.Series(price_moves.T.ravel(), table.index), pd.Series(market_moves.T.ravel(), table.index)
