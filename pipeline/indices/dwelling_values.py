"""Brings each FSA's census dwelling value up to date, in proportion to its real estate board's benchmark price."""

from functools import cache
from typing import NamedTuple

import pandas as pd

from pipeline.indices.lineage import LineageRecorder
from pipeline.indices.price_bases import Prices
from pipeline.markets.lower_mainland import BOTH_BOARDS, postal_areas
from pipeline.model.facts import CENSUS_MONTH

_COLUMNS = ["dwelling_value_0", "price_month", "price_area", "price_stands_in", "note", "price_keys"]


class _PriceChange(NamedTuple):
    """The change in an area's benchmark price from the month of a census to its latest month."""

    area: str
    latest_month: pd.Timestamp
    ratio: float
    lineage_keys: list[str]


def update_dwelling_values(census: pd.DataFrame, prices: Prices, lineage: LineageRecorder) -> pd.DataFrame:
    """Returns a row for each FSA that has a dwelling value in a census, with these columns.

    dwelling_value_0      The latest census's value, multiplied by the change in prices since that census.
    dwelling_census_year  The year of that census.
    price_month           The month that the value was brought up to.
    price_area            The area whose prices were used.
    price_stands_in       Whether that area is other than the FSA's own board.
    note, price_keys      The note on the value in the lineage, and the lineage keys of the prices.

    If no prices go back to the census, the value is left as it is.
    """
    linked = prices.on_basis("linked", lineage)
    composite_prices = linked[linked["property_type"] == "composite"]

    @cache
    def find_price_change(areas: tuple[str, ...], census_year: int) -> _PriceChange | None:
        """Returns the change in the first of the areas whose prices go back far enough."""
        for area in areas:
            change = _measure_price_change(composite_prices, area, pd.Timestamp(census_year, CENSUS_MONTH, 1))
            if change is not None:
                return change
        return None

    # The census prints a median value of 0 where nobody owns a home.
    values = census[(census["measure"] == "dwelling_value") & (census["value"] > 0)]
    latest = values.sort_values("census_year").drop_duplicates("fsa", keep="last")
    rows = []
    for fsa, census_year, value in zip(latest["fsa"], latest["census_year"], latest["value"], strict=True):
        change = find_price_change(postal_areas.price_areas(fsa), census_year)
        rows.append(_apply_price_change(fsa, value, change))
    updated = pd.DataFrame(rows, index=pd.Index(latest["fsa"]), columns=_COLUMNS)
    updated["dwelling_census_year"] = latest["census_year"].to_numpy()
    return updated.astype({"dwelling_value_0": float, "price_month": "datetime64[us]"})


def _measure_price_change(prices: pd.DataFrame, area: str, start: pd.Timestamp) -> _PriceChange | None:
    """Returns the change in an area's price since `start`, or None unless it has a price then and a later one.

    If several boards publish a price for the area, the one whose prices end later is used.
    """
    since_start = prices[(prices["area"] == area) & (prices["month"] >= start)]
    changes = []
    for _, board_prices in since_start.groupby("board"):
        first = board_prices.iloc[0]
        last = board_prices.iloc[-1]
        if first["month"] == start and last["month"] > start:
            ratio = last["benchmark_price"] / first["benchmark_price"]
            keys = first["inputs"].split(";") + last["inputs"].split(";")
            distinct_keys = list(dict.fromkeys(keys))
            changes.append(_PriceChange(area, last["month"], ratio, distinct_keys))
    return max(changes, key=lambda change: change.latest_month, default=None)


def _apply_price_change(fsa: str, census_value: float, change: _PriceChange | None) -> dict[str, object]:
    """Returns one FSA's row of `update_dwelling_values`."""
    if change is None:
        return {"dwelling_value_0": census_value, "note": "Not moved: no price series", "price_keys": []}
    uses_other_area = change.area != postal_areas.board_of(fsa)
    note = f"Moved to {change.latest_month:%Y-%m} with the benchmark price of {BOTH_BOARDS.area_names[change.area]}"
    if uses_other_area:
        note += ", which is used instead of its own board's"
    return {
        "dwelling_value_0": census_value * change.ratio,
        "price_month": change.latest_month,
        "price_area": change.area,
        "price_stands_in": uses_other_area,
        "note": note,
        "price_keys": change.lineage_keys,
    }
