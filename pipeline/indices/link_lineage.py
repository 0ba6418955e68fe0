"""Cites the other prices that a linked price is based on.

The boards restate their prices from time to time, so old prices cannot be compared with new ones. A *linked price*
corrects for that. It is the published price multiplied by two things:

- A *ratio*. CREA has a workbook of comparable prices, but only for whole boards.
  The ratio is the workbook's price divided by the published price of that board-wide series, which is the *anchor*.
- The *link factor* of each later month. It takes out a jump from the month before that the market did not make.

Each ratio and each link has a lineage key, and the prices that it was computed from are cited under that key.

The `linked` table has a row for each price series in each month. These columns say which series is meant:

    series, item   The row's own series, as a number and by name.
    anchor_item    The name of its anchor. It is null if the workbook does not cover the month.
    link_item      The name of the series whose jump gives the link factor: its own, or else a board-wide one.
"""

import pandas as pd

from pipeline.indices.lineage import LineageRecorder
from pipeline.indices.price_steps import previous_month

# A link factor this close to 1 differs from it only by floating-point error, and is not cited.
_ROUNDING_ERROR = 1e-12
_RATIO_NOTE = "Scales the area's price by the ratio of CREA's workbook to the report, for its board"
# The columns of the price table that hold each kind of price, with their names in the lineage.
_PUBLISHED_PRICE = {"benchmark_price": "value", "retrieval_id": "retrieval_id", "place": "place"}
_WORKBOOK_PRICE = {"workbook_price": "value", "workbook_retrieval_id": "retrieval_id", "workbook_place": "place"}


def cite_linking(linked: pd.DataFrame, lineage: LineageRecorder) -> pd.Series:
    """Cites every link and ratio, and returns the keys that each row is based on, each with a semicolon before it.

    `linked` is the table that `linking.link_prices` returns.
    """
    link_key = _cite_links(linked, lineage)
    ratio_key = _cite_ratios(linked, lineage)
    later_link_keys = link_key.groupby(linked["series"]).transform(_join_later_keys)
    return later_link_keys.astype(object) + ratio_key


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
