"""Marks the restatements of a board whose composite prints no one-month change, so that their size is not known.

The known ones are in the market's file. A later one shows as a yearly change that stops agreeing with the published
prices. Prices from before such a break get no linked price, unless CREA's workbook measures it.
"""

from collections.abc import Mapping, Sequence
from datetime import date

import pandas as pd

from pipeline.model import breaks
from pipeline.model.periods import add_months

Restatements = Mapping[str, Sequence[date]]
"""The months in which each such board is known to have restated."""

# These are gaps between a printed yearly change and the published prices, in per cent. Real ones are up to 0.3 in a
# year with no restatement, and drift by up to 0.6 in the year after one.
_LARGEST_USUAL_GAP = 0.5
_LARGEST_USUAL_DRIFT = 2


def mark_unmeasured_breaks(table: pd.DataFrame, known: Restatements) -> pd.DataFrame:
    """Returns the price table with each restatement marked on every series' first price from that month on.

    It adds `is_cut_off`, which is true for the months that cannot be linked to the latest one.
    """
    kinds = table["break_kind"].copy()
    is_cut_off = pd.Series(False, table.index)
    for board, months in known.items():
        rows = table[(table["board"] == board) & table["benchmark_price"].notna()]
        prints_monthly_change = rows["change_1m_pct"].notna().groupby(rows["series"]).transform("any")
        previous = rows.groupby("series")[["month", "is_board_price", "workbook_price"]].shift()
        is_measured = prints_monthly_change | (rows["workbook_price"].notna() & previous["workbook_price"].notna())
        for month in map(pd.Timestamp, [*months, *_later_restatements(rows, months)]):
            crosses = (previous["month"] < month) & (month <= rows["month"])
            is_marked = crosses & rows["is_board_price"] & previous["is_board_price"].eq(True)
            # Across a gap, a series that prints its own changes is judged by those.
            kinds[rows.index[is_marked & (~prints_monthly_change | rows["price_move"].notna())]] = breaks.RESTATEMENT
            is_cut_off |= table["series"].isin(rows.loc[crosses & ~is_measured, "series"]) & (table["month"] < month)
    is_new = kinds != table["break_kind"]
    factor = table["break_factor"].mask(is_new, table["price_move"] / table["market_move"])
    return table.assign(break_kind=kinds, break_factor=factor, is_cut_off=is_cut_off)


def _later_restatements(rows: pd.DataFrame, known: Sequence[date]) -> list[date]:
    """Returns the restatements after the known ones. `rows` are one board's prices."""
    gaps = _yearly_gaps(rows)
    found = [max(known)]
    for month, gap in gaps.items():
        year_before = add_months(month, -12)
        if month <= found[-1]:
            continue
        if found[-1] <= year_before:
            is_restated = abs(gap) > _LARGEST_USUAL_GAP
        else:
            # The last restatement explains a gap for a year, but not a jump in it.
            jump = gap - gaps.get(add_months(month, -1), gap)
            is_restated = abs(jump) > _LARGEST_USUAL_DRIFT and year_before not in (*known, *found)
        if is_restated:
            found.append(month)
    return found[1:]


def _yearly_gaps(rows: pd.DataFrame) -> dict[date, float]:
    """Returns the composite's gap in each month that has one, or else the mean size of the other types' gaps."""
    own = rows[(rows["item"] == rows["board_item"]) & rows["is_board_price"]]
    year_before = own[["item", "benchmark_price"]].assign(month=own["month"] + pd.DateOffset(years=1))
    pairs = own.dropna(subset="change_1y_pct").merge(year_before, on=["item", "month"], suffixes=("", "_before"))
    move = pairs["benchmark_price"] / pairs["benchmark_price_before"]
    gap = 100 * (move / (1 + pairs["change_1y_pct"].astype(float) / 100) - 1)
    composite = gap.where(pairs["property_type"] == "composite").groupby(pairs["month"]).first()
    by_month = composite.fillna(gap.abs().groupby(pairs["month"]).mean())
    return dict(zip(pd.DatetimeIndex(by_month.index).date, by_month, strict=True))
