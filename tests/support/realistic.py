"""Made-up prices and rates that follow the starter figures. Beside those, any others would hold back publishing."""

from collections import defaultdict
from functools import cache

import numpy as np

from pipeline.catalog import load_catalog
from pipeline.markets import BUILT_IN
from pipeline.model.facts import Observation, Price
from pipeline.model.places import GREATER_VANCOUVER, LOWER_MAINLAND
from pipeline.sources import starter
from tests.support import reports
from tests.support.catalog import MARKETS


@cache
def _starter_series():
    """Returns the starter values by day, for each series' id and for each area and property type."""
    values = defaultdict(dict)
    for file in load_catalog(BUILT_IN).starter_files():
        for fact in starter.read(file).facts:
            if isinstance(fact, Observation):
                values[fact.series][fact.date] = fact.value
            elif isinstance(fact, Price):
                values[fact.area, fact.property_type][fact.month] = fact.benchmark_price
    return dict(values)


def _interpolate(values, days):
    known = sorted(values)
    ordinals = [day.toordinal() for day in known]
    return np.interp([day.toordinal() for day in days], ordinals, [values[day] for day in known])


def rates(series, days):
    values = _interpolate(_starter_series()[series], days)
    return {day: round(float(value), 2) for day, value in zip(days, values, strict=True)}


@cache
def price(area, kind, month):
    is_board_wide = area == LOWER_MAINLAND or area in MARKETS.boards
    return (board_price if is_board_wide else reports.price)(area, kind, month)


@cache
def board_price(area, kind, month):
    """A board-wide price follows its board's composite, at the ratio to it that the nearest starter figures have."""
    composite = _starter_series()[GREATER_VANCOUVER if area == LOWER_MAINLAND else area, "composite"]
    own = _starter_series()[area, kind]
    ratios = dict(zip(own, np.array(list(own.values())) / _interpolate(composite, own), strict=True))
    return round(_interpolate(composite, [month])[0] * _interpolate(ratios, [month])[0] / 100) * 100


def report(board, month, drawing=None):
    return reports.report(board, month, drawing or reports.Drawing(), reports.table(board, month, price))
