"""Links prices: puts every price on the basis of the latest month, so that each step is the market's.

The boards restate their index from time to time, which makes a *break* between two published prices. CREA's *workbook*
has board-wide prices that are all on one basis, but it has no areas and it ends at some month. So there are two stages:

1. In the months that the workbook covers, a board-wide price is replaced with the workbook's. An area's price is scaled
   by the ratio of the workbook's price to the board's.
2. At each step that the workbook does not cover, all earlier prices are multiplied by a *link factor*, which takes out
   the part of the step that is not the market's.

`printed_changes.py` then corrects the result.

Every function takes the price table that `price_steps.py` builds, which has a row for every series in every month.
"""

import pandas as pd

from pipeline.indices.price_steps import look_up, previous_month
from pipeline.model import breaks
from pipeline.model.facts import RESTATEMENT_THRESHOLD_POINTS


def link_prices(table: pd.DataFrame) -> pd.DataFrame:
    """Returns the price table with these columns added.

    anchor_item       The series whose ratio of workbook price to published price scales this price, if any.
    scale             That ratio, or 1 if there is no anchor.
    follows_workbook  Whether this month and the previous one have the same anchor, so that the workbook sets the step.
    link_item         The series whose step gives the link factor.
    link_factor       The factor that this month applies to all the earlier prices of the series.
    linked_price      The price on the basis of the latest month.
    """
    table = _add_link_factors(_add_workbook_scales(table))
    scaled_price = table["workbook_price"].fillna(table["benchmark_price"] * table["scale"])
    return table.assign(linked_price=scaled_price.mask(table["is_cut_off"]) * _multiply_later_links(table))


def find_remaining_breaks(linked: pd.DataFrame) -> pd.DataFrame:
    """Returns the `break_kind` and `break_factor` of each row after linking. `linked` comes from `correct_prices`.

    Two kinds of break remain. The workbook has no areas, so it cannot take out the part of an area's restatement that
    goes beyond its board's, unless printed changes fix both months. And a change of source cannot be linked if nothing
    says how far the market moved.
    """
    factor = linked["break_factor"].fillna(1)
    factor_beyond_board = factor / look_up(linked, factor, in_series=linked["anchor_item"])
    points_beyond_board = 100 * (factor_beyond_board - 1).abs()
    differs_from_board = linked["follows_workbook"] & (points_beyond_board > RESTATEMENT_THRESHOLD_POINTS)
    is_fixed = linked["is_fixed"] & previous_month(linked, "is_fixed").eq(True)
    differs_from_board &= ~is_fixed

    changes_source = linked["break_kind"] == breaks.SOURCE
    cannot_be_linked = changes_source & linked["price_move"].notna() & linked["market_move"].isna()

    # An area with no break of its own still differs from its board if the board's series has one.
    anchor_kind = look_up(linked, linked["break_kind"], in_series=linked["anchor_item"])
    kind = linked["break_kind"].where(linked["break_kind"] != "", anchor_kind)
    return pd.DataFrame(
        {
            "break_kind": kind.where(differs_from_board | cannot_be_linked, ""),
            "break_factor": factor_beyond_board.where(differs_from_board),
        }
    )


def _add_workbook_scales(table: pd.DataFrame) -> pd.DataFrame:
    """Adds the columns `anchor_item`, `scale` and `follows_workbook`.

    A price that the workbook has is its own anchor. Any other is anchored to the board-wide series of its property
    type, or else to the composite, if that series has both a board's price and a workbook price in the month.
    """
    ratio = table["workbook_price"] / table["benchmark_price"]
    ratio_to_board_price = ratio.where(table["is_board_price"])
    board_ratio = look_up(table, ratio_to_board_price, in_series=table["board_item"])
    composite_ratio = look_up(table, ratio_to_board_price, in_series=table["composite_item"])

    anchor_item = _first_series_with_value(table, ratio, board_ratio, composite_ratio)
    scale = ratio.fillna(board_ratio).fillna(composite_ratio)
    has_price = table["benchmark_price"].notna()
    table = table.assign(anchor_item=anchor_item.where(has_price), scale=scale.where(has_price).fillna(1))

    keeps_anchor = table["anchor_item"] == previous_month(table, "anchor_item")
    return table.assign(follows_workbook=table["anchor_item"].notna() & keeps_anchor)


def _add_link_factors(table: pd.DataFrame) -> pd.DataFrame:
    """Adds the columns `link_item` and `link_factor`.

    A series with no step of its own in a month takes the factor of the board-wide series of its property type, or else
    that of the composite. This carries its earlier prices across a restatement that happened while it had no price.
    """
    own_factor = _measure_own_links(table)
    board_factor = look_up(table, own_factor, in_series=table["board_item"])
    composite_factor = look_up(table, own_factor, in_series=table["composite_item"])
    return table.assign(
        link_item=_first_series_with_value(table, own_factor, board_factor, composite_factor),
        link_factor=own_factor.fillna(board_factor).fillna(composite_factor).fillna(1),
    )


def _measure_own_links(table: pd.DataFrame) -> pd.Series:
    """Returns the link factor that each series' own prices give, or NaN in a month where they give none."""
    # A link takes out the step's break and any change in its scale. A step that the workbook sets needs no link.
    previous_scale = previous_month(table, "scale")
    factor = table["break_factor"].fillna(1) * table["scale"] / previous_scale
    factor = factor.mask(table["follows_workbook"], 1).where(table["price_move"].notna())

    # When the board's prices resume some time after the workbook ends, they are on the basis of its last report and
    # not on the workbook's. So the first month of the gap undoes the scale.
    has_price = table["benchmark_price"].notna()
    was_in_workbook = previous_month(table, "workbook_price").notna()
    resumes_later = table.groupby("series")["benchmark_price"].bfill().notna()
    return factor.mask(was_in_workbook & ~has_price & resumes_later, 1 / previous_scale)


def _multiply_later_links(table: pd.DataFrame) -> pd.Series:
    """Returns, for each row, the product of the link factors of all the later months of its series."""
    next_factor = table.groupby("series")["link_factor"].shift(-1, fill_value=1)
    latest_first = next_factor.iloc[::-1]
    return latest_first.groupby(table["series"]).cumprod().reindex(table.index)


def _first_series_with_value(table: pd.DataFrame, own: pd.Series, board: pd.Series, composite: pd.Series) -> pd.Series:
    """Names the first series that has a value: the row's own, the board-wide one of its type, or the composite."""
    own_item = table["item"].where(own.notna())
    board_item = table["board_item"].where(board.notna())
    composite_item = table["composite_item"].where(composite.notna())
    return own_item.fillna(board_item).fillna(composite_item)
