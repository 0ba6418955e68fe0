"""Cites the other prices that a linked price is based on.

The boards restate their prices from time to time, so old prices cannot be compared with new ones. A *linked price*
corrects for that. It is the published price multiplied by two things:

- A *ratio*. CREA has a workbook of comparable prices, but only for whole boards.
  The ratio is the workbook's price divided by the published price of that board-wide series, which is the *anchor*.
- The *link factor* of each later month. It takes out a jump from the month before that the market did not make.

Printed changes then correct that price. Each ratio, link and change has a lineage key, and the figures that it was
computed from are cited under that key.

The `linked` table has a row for each price series in each month. These columns say which series is meant:

    series, item   The row's own series, as a number and by name.
    anchor_item    The name of its anchor. It is null if the workbook does not cover the month.
    link_item      The name of the series whose jump gives the link factor: its own, or else a board-wide one.
"""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Mapping
from itertools import pairwise

import numpy as np
import pandas as pd

from pipeline.indices.lending_rules import Numbers
from pipeline.indices.lineage import LineageRecorder
from pipeline.indices.price_steps import previous_month
from pipeline.indices.printed_changes import Change, FixedSeries, by_series

# A link factor this close to 1 differs from it only by floating-point error, and is not cited.
_ROUNDING_ERROR = 1e-12
_RATIO_NOTE = "Scales the area's price by the ratio of CREA's workbook to the report, for its board"
# The columns of the price table that hold each kind of price, with their names in the lineage.
_PUBLISHED_PRICE = {"benchmark_price": "value", "retrieval_id": "retrieval_id", "place": "place"}
_WORKBOOK_PRICE = {"workbook_price": "value", "workbook_retrieval_id": "retrieval_id", "workbook_place": "place"}


def cite_linking(linked: pd.DataFrame, fixed: Mapping[int, FixedSeries], lineage: LineageRecorder) -> pd.Series:
    """Cites every link, ratio and change, and returns the keys that each row is based on, each after a semicolon.

    `linked` is the price table with its linked prices.
    """
    link_key = _cite_links(linked, lineage)
    ratio_key = _cite_ratios(linked, lineage)
    later_link_keys = link_key.groupby(linked["series"]).transform(_join_later_keys)
    return later_link_keys.astype(object) + ratio_key + _cite_changes(linked, fixed, lineage)


def _cite_links(linked: pd.DataFrame, lineage: LineageRecorder) -> pd.Series:
    """Cites the prices on both sides of each link. Returns ";KEY" for each row that has a link, and "" for the rest."""
    # `previous_month(table, column)` gives the value that the column had a month earlier, in the same series.
    linked = linked.assign(
        previous_month=previous_month(linked, "month"),
        previous_anchor_item=previous_month(linked, "anchor_item"),
    )
    links = linked[(linked["link_factor"] - 1).abs() > _ROUNDING_ERROR]
    links = links.assign(key=_make_keys("link", links["month"], links["link_item"]))

    # A series that takes its board's link shares the board's key, so only a series' own links need to be cited.
    own = links[links["link_item"] == links["item"]]
    notes = [
        f"Links earlier prices across {month:%Y-%m} by a factor of {factor:.5f}"
        for month, factor in zip(own["month"], own["link_factor"], strict=True)
    ]
    # A link compares two months after each is scaled by its ratio. So each month needs its price and the ratio's two.
    for month_column, anchor_column in (("previous_month", "previous_anchor_item"), ("month", "anchor_item")):
        prices = pd.DataFrame({"key": own["key"], "note": notes, "month": own[month_column], "item": own["item"]})
        anchors = prices.assign(item=own[anchor_column])
        _cite_prices(prices, linked, _PUBLISHED_PRICE, lineage)
        _cite_prices(anchors, linked, _PUBLISHED_PRICE, lineage)
        _cite_prices(anchors, linked, _WORKBOOK_PRICE, lineage)
    return (";" + links["key"]).astype(object).reindex(linked.index, fill_value="")


def _cite_ratios(linked: pd.DataFrame, lineage: LineageRecorder) -> pd.Series:
    """Cites the two prices of each ratio. Returns ";KEY" for each row that a ratio scales, and "" for the rest."""
    # A row that has a workbook price of its own uses that price directly, and needs no ratio.
    scaled = linked[linked["anchor_item"].notna() & linked["workbook_price"].isna()]
    keys = _make_keys("ratio", scaled["month"], scaled["anchor_item"])
    anchors = pd.DataFrame({"key": keys, "note": _RATIO_NOTE, "month": scaled["month"], "item": scaled["anchor_item"]})
    anchors = anchors.drop_duplicates("key")
    _cite_prices(anchors, linked, _PUBLISHED_PRICE, lineage)
    _cite_prices(anchors, linked, _WORKBOOK_PRICE, lineage)
    return (";" + keys).astype(object).reindex(linked.index, fill_value="")


def _cite_changes(linked: pd.DataFrame, fixed: Mapping[int, FixedSeries], lineage: LineageRecorder) -> pd.Series:
    """Cites each printed change that was used. Returns the keys of those that fix each row, or the rows around it."""
    prices = by_series(linked, "benchmark_price")
    workbook_prices = by_series(linked, "workbook_price")
    keys = np.full(prices.shape, "", dtype=object)
    cited = []
    for series, fixed_series in fixed.items():
        key_by_change = {change: f"change:{series}:{n}" for n, change in enumerate(fixed_series.changes_used)}
        for change, key in key_by_change.items():
            note = (
                f"The printed {change.month - change.earlier_month}-month change, in per cent, fixes an earlier price"
            )
            cited.append((series, change.month, key, round(100 * (change.move - 1), 6), note))
        paths = _paths_to_newest_month(fixed_series, prices[series], workbook_prices[series])
        fixed_months = sorted(month for month in paths if month >= 0 and not np.isnan(prices[series, month]))
        for month in range(fixed_months[-1]):
            position = bisect_left(fixed_months, month)
            around = [month] if month in fixed_months else fixed_months[max(position - 1, 0) : position + 1]
            changes = dict.fromkeys(change for fixed_month in around for change in paths[fixed_month])
            keys[series, month] = "".join(f";{key_by_change[change]}" for change in changes)
    if cited:
        rows = pd.DataFrame(cited, columns=["series", "month_number", "key", "value", "note"])
        rows = rows.merge(linked[["series", "month_number", "month", "item", "retrieval_id", "place"]])
        lineage.cite_frame(rows.assign(period=rows["month"], role="link", status="observed"))
    return pd.Series(keys.T.ravel(), linked.index, dtype=object)


def _paths_to_newest_month(fixed: FixedSeries, prices: Numbers, workbook_prices: Numbers) -> dict[int, list[Change]]:
    """Returns the changes that lead to each fixed month from the newest month of its chain."""
    neighbours: dict[int, list[tuple[int, list[Change]]]] = defaultdict(list)
    for change in fixed.changes_used:
        neighbours[change.month].append((change.earlier_month, [change]))
        neighbours[change.earlier_month].append((change.month, [change]))
    # The workbook relates its own months, with no printed change.
    for month, next_month in pairwise(np.flatnonzero(~np.isnan(workbook_prices)).tolist()):
        neighbours[month].append((next_month, []))
        neighbours[next_month].append((month, []))

    paths: dict[int, list[Change]] = {max(chain): [] for chain in fixed.priced_chains(prices)}
    reached = list(paths)
    while reached:
        month = reached.pop()
        for neighbour, changes in neighbours[month]:
            if neighbour not in paths:
                paths[neighbour] = paths[month] + changes
                reached.append(neighbour)
    return paths


def _make_keys(prefix: str, months: pd.Series, items: pd.Series) -> pd.Series:
    """Returns keys in the form "link:2022-05:BOARD/AREA/detached"."""
    month_labels: pd.Series = months.dt.to_period("M").astype(str)
    return f"{prefix}:" + month_labels + ":" + items


def _cite_prices(wanted: pd.DataFrame, linked: pd.DataFrame, columns: dict[str, str], lineage: LineageRecorder) -> None:
    """Cites the price of each `month` and `item` in `wanted`, where there is one, with that row's `key` and `note`."""
    prices = linked[["month", "item", *columns]].rename(columns=columns).dropna(subset="value")
    found = wanted.merge(prices, on=["month", "item"])
    lineage.cite_frame(found.assign(period=found["month"], role="link", status="estimated"))


def _join_later_keys(keys: pd.Series) -> pd.Series:
    """Takes one series' keys in order of month, and returns for each month the keys of all later months, joined."""
    joined = []
    later_keys = ""
    for key in reversed(keys.tolist()):
        joined.append(later_keys)
        later_keys = key + later_keys
    return pd.Series(joined[::-1], keys.index, dtype=object)
