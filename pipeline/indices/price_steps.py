"""Compares each price with the month before, and finds the breaks.

A *step* is the move of a series' price from one month to the next. The *workbook* is CREA's.

The work is done on one long table, the *price table*. It has a row for every series in every month, in order of month.
A month with no price has a row too, so a series' previous row is always the previous month. The main columns are:

    series                  The number of the series.
    item                    Its name in the lineage, in the form "BOARD/AREA/detached".
    board_item              The name of the board-wide series of the same property type.
    composite_item          The name of the board-wide composite, which covers all property types.
    benchmark_price         The price as published. Where the board has none, it is the workbook's.
    change_1m_pct           The one-month change that the board printed. The longer changes have columns too.
    workbook_price          The workbook's price.
    is_board_price          Whether there is a price, and it is the board's own rather than the workbook's.
    price_move              The price divided by the previous month's.
    market_move             How far the market moved, also as a ratio.
    break_kind              The kind of break that leads to this month, or "" if there is none.
    break_factor            The part of `price_move` that the break explains.
"""

from itertools import product

import pandas as pd

from pipeline.model import breaks
from pipeline.model.facts import CHANGE_COLUMNS, RESTATEMENT_THRESHOLD_POINTS
from pipeline.model.home_types import USUAL_TYPES

SERIES_COLUMNS = ["board", "area", "property_type"]
"""The columns that identify a price series."""


def measure_steps(published: pd.DataFrame, workbook: pd.DataFrame) -> pd.DataFrame:
    """Builds the price table from the `benchmarks` and `restated_benchmarks` views."""
    table = _join_prices(published, workbook)
    table["price_move"] = table["benchmark_price"] / previous_month(table, "benchmark_price")

    # The market's move is the change that the board printed, or else the workbook's move.
    printed_move = 1 + table["change_1m_pct"] / 100
    workbook_move = table["workbook_price"] / previous_month(table, "workbook_price")
    table["market_move"] = printed_move.fillna(workbook_move)

    table["break_kind"] = _classify_breaks(table)
    table["break_factor"] = _measure_breaks(table)
    return table


def list_price_breaks(table: pd.DataFrame) -> pd.DataFrame:
    """Returns the rows of the `breaks` view for prices: one for each board, month and kind of break.

    A row counts the series that have the break. If the board-wide composite is one of them, the row also gives the
    composite's prices and changes.
    """
    # A restatement across a gap is measured from the last price before the gap.
    before = table.groupby("series")[["benchmark_price", "retrieval_id"]].ffill().groupby(table["series"]).shift()
    before = before.where(table["price_move"].notna(), axis=0)
    figures = pd.DataFrame(
        {
            "previous_price": before["benchmark_price"],
            "benchmark_price": table["benchmark_price"],
            "printed_change_pct": table["change_1m_pct"],
            "published_change_pct": 100 * (table["price_move"] - 1),
            "link_factor": table["break_factor"],
            "previous_retrieval_id": before["retrieval_id"],
            "market_change_pct": 100 * (table["market_move"] - 1),
        }
    )
    is_composite = table["item"] == table["composite_item"]
    rows = table[["board", "month", "retrieval_id"]].assign(kind=table["break_kind"], is_composite=is_composite)
    rows = rows[rows["kind"] != ""].join(figures[is_composite])

    break_key = ["board", "month", "kind"]
    rows["series_count"] = rows.groupby(break_key)["kind"].transform("size")
    composite_first = rows.sort_values("is_composite", ascending=False, kind="stable")
    return composite_first.drop_duplicates(break_key).drop(columns="is_composite")


def previous_month(table: pd.DataFrame, column: str) -> pd.Series:
    """Returns, for each row of the price table, the value that its series had in the previous month."""
    return table.groupby("series")[column].shift()


def look_up(table: pd.DataFrame, values: pd.Series, in_series: pd.Series) -> pd.Series:
    """Returns, for each row of the price table, the value that another series has in the same month.

    `values` has a value for each row, and `in_series` names the other series by its `item`. The result is NaN where
    there is no such series.
    """
    wanted = pd.DataFrame({"month": table["month"], "item": in_series})
    available = table[["month", "item"]].assign(value=values)
    found = wanted.merge(available, on=["month", "item"], how="left")
    return found["value"].set_axis(table.index)


def _join_prices(published: pd.DataFrame, workbook: pd.DataFrame) -> pd.DataFrame:
    """Returns a row for every series in every month, with its published price and the workbook's price."""
    key = [*SERIES_COLUMNS, "month"]
    published = published.reindex(
        columns=[*key, "benchmark_price", *CHANGE_COLUMNS, "price_source", "withdrawn", "retrieval_id", "place"]
    )
    workbook = workbook[[*key, "benchmark_price", "retrieval_id", "place"]].rename(
        columns={
            "benchmark_price": "workbook_price",
            "retrieval_id": "workbook_retrieval_id",
            "place": "workbook_place",
        }
    )
    table = _list_months(published).merge(_list_series(published), how="cross")
    table = table.merge(published, on=key, how="left")
    table = table.merge(workbook, on=key, how="left")
    table = table.astype({"benchmark_price": float, "change_1m_pct": float, "workbook_price": float})
    table["is_board_price"] = table["benchmark_price"].notna() & (table["price_source"] != "crea")
    return table


def _list_months(published: pd.DataFrame) -> pd.DataFrame:
    """Returns every month from the first price to the last, numbered from 0."""
    months = pd.DatetimeIndex([])
    if len(published):
        months = pd.date_range(published["month"].min(), published["month"].max(), freq="MS")
    return pd.DataFrame({"month": months}).reset_index(names="month_number")


def _list_series(published: pd.DataFrame) -> pd.DataFrame:
    """Returns each series with its number and its names. The board-wide series come first."""
    board_wide = []
    for board, property_type in product(published["board"].unique(), USUAL_TYPES):
        board_wide.append({"board": board, "area": board, "property_type": property_type})
    series = (
        pd.concat([pd.DataFrame(board_wide, columns=SERIES_COLUMNS), published[SERIES_COLUMNS]])
        .astype(str)
        .drop_duplicates(ignore_index=True)
    )

    series["item"] = series["board"] + "/" + series["area"] + "/" + series["property_type"]
    series["board_item"] = series["board"] + "/" + series["board"] + "/" + series["property_type"]
    series["composite_item"] = series["board"] + "/" + series["board"] + "/composite"
    return series.reset_index(names="series")


def _classify_breaks(table: pd.DataFrame) -> pd.Series:
    """Returns the kind of break that leads to each row, or "" where there is none. The kinds are:

    SOURCE            The price switches between the board's own figure and the workbook's.
    RESTATEMENT       The board's composite moved unlike the change printed beside it. This marks all of its series.
    AREA_RESTATEMENT  This series moved unlike its printed change, although the composite did not.
    UNCONFIRMED       No change is printed, and the price moved unlike the workbook's.
    """
    # The source is compared with that of the series' previous price, even if months are missing in between.
    priced = table.loc[table["benchmark_price"].notna(), ["series", "is_board_price"]]
    was_board_price = priced.groupby("series")["is_board_price"].shift()
    changes_source = was_board_price.notna() & (priced["is_board_price"] != was_board_price)
    changes_source = changes_source.reindex(table.index, fill_value=False)

    # The other kinds of break are between two of the board's own prices, in consecutive months.
    is_board_step = table["is_board_price"] & table["price_move"].notna() & ~changes_source
    points_from_market = 100 * (table["price_move"] - table["market_move"]).abs().where(is_board_step)
    is_restated = table["change_1m_pct"].notna() & (points_from_market > RESTATEMENT_THRESHOLD_POINTS)
    composite_is_restated = look_up(table, is_restated, in_series=table["composite_item"])
    differs_from_workbook = table["change_1m_pct"].isna() & (points_from_market > breaks.CREA_TOLERANCE_POINTS)

    # The first condition that holds decides the kind.
    return pd.Series("", table.index).case_when(
        [
            (changes_source, breaks.SOURCE),
            (is_board_step & composite_is_restated, breaks.RESTATEMENT),
            (is_restated, breaks.AREA_RESTATEMENT),
            (differs_from_workbook, breaks.UNCONFIRMED),
        ]
    )


def _measure_breaks(table: pd.DataFrame) -> pd.Series:
    """Returns the part of each break's move that is not the market's, or NaN where there is no break.

    When a board restates its index, a series whose market move is unknown takes the factor of the board-wide series of
    its property type, or else that of the composite.
    """
    own_factor = (table["price_move"] / table["market_move"]).where(table["break_kind"] != "")
    board_factor = look_up(table, own_factor, in_series=table["board_item"])
    composite_factor = look_up(table, own_factor, in_series=table["composite_item"])
    restatement_factor = own_factor.fillna(board_factor).fillna(composite_factor)
    return restatement_factor.where(table["break_kind"] == breaks.RESTATEMENT, own_factor)
