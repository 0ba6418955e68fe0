"""Computes the Bank of Canada's Housing Affordability Index (HAI) from public inputs.

The index is a quarter's mortgage payments on a typical home, divided by that quarter's disposable income per worker. A
higher value means that housing is less affordable.
"""

from collections import defaultdict
from datetime import date
from itertools import pairwise
from statistics import fmean
from typing import Any

import pandas as pd

from pipeline.indices.affordability import annuity
from pipeline.indices.lineage import CitedValue, IndexResult, LineageRecorder, Status, cited_values, series_attribute
from pipeline.model import breaks
from pipeline.model import series as ids
from pipeline.model.periods import quarter_of

BASE_QUARTER = date(1990, 1, 1)
BASE_PRICE = 144_600
"""The price of a typical home in the base quarter."""
LOAN_TO_VALUE_PCT = 95
PAYMENT_COUNT = 300
DEFAULT_VARIABLE_SHARE_PCT = 30
"""The share of borrowers who are assumed to have a variable rate, in a quarter with no data on funds advanced."""

# "Funds advanced" are the amounts of new mortgage lending. The Bank publishes them by type of rate from this date.
_FUNDS_ADVANCED_START = date(2013, 1, 1)
# How many values a series needs for a quarter to be complete. A quarter has twelve to fourteen Wednesdays.
_VALUES_PER_QUARTER = {"weekly": 12, "monthly": 3, "quarterly": 1, "annual": 1}

_PRICE_SERIES = (ids.NEW_HOUSE_PRICES, ids.RESALE_PRICES)
_REQUIRED_SERIES = (ids.POSTED_5_YEAR, ids.PRIME, *_PRICE_SERIES, ids.DISPOSABLE_INCOME, ids.EMPLOYMENT)


class _QuarterInputs:
    """Looks up the inputs of one quarter's row. It cites each input, and collects their lineage keys in `keys`."""

    def __init__(
        self,
        quarter: date,
        values: dict[tuple[str, date], list[CitedValue]],
        series_names: dict[str, str],
        lineage: LineageRecorder,
    ) -> None:
        self.quarter = quarter
        self.keys: list[str] = []
        self._values = values
        self._series_names = series_names
        self._lineage = lineage

    def has(self, *series_ids: str, quarter: date | None = None) -> bool:
        """Returns whether all of these series are complete in the row's quarter, or in the given one."""
        return all((series, quarter or self.quarter) in self._values for series in series_ids)

    def mean(self, series: str, role: str, quarter: date | None = None) -> float:
        """Returns a series' mean in the row's quarter, or in the given one, and cites its values in this role."""
        quarter = quarter or self.quarter
        values = self._values[series, quarter]
        key = self._lineage.cite(f"{role}:{series}:{quarter}", role, values, note=self._series_names[series])
        self.keys.append(key)
        return fmean(cited.value for cited in values)

    def assume(self, name: str, values: dict[str, float], note: str) -> None:
        """Records numbers that the row uses but that come from no document."""
        self.keys.append(self._lineage.assume(name, "assumption", values, note))


def compute(observations: pd.DataFrame, variable_share_pct: float | None = None) -> IndexResult:
    """Returns a row for each quarter that has all the index's inputs, or the Bank's own value to compare it with.

    If `variable_share_pct` is given, it is the share of variable-rate borrowers in every quarter.
    """
    values = _group_complete_quarters(observations)
    series_names = series_attribute(observations, "name")
    lineage = LineageRecorder()
    rows = []
    for quarter in sorted({quarter for _, quarter in values if quarter >= BASE_QUARTER}):
        inputs = _QuarterInputs(quarter, values, series_names, lineage)
        row: dict[str, Any] = {"quarter": pd.Timestamp(quarter), "row_id": f"{quarter:%Y-%m}", "provisional": False}
        if inputs.has(*_REQUIRED_SERIES) and inputs.has(*_PRICE_SERIES, quarter=BASE_QUARTER):
            row |= _compute_index(inputs, variable_share_pct)
        if inputs.has(ids.BANK_AFFORDABILITY):
            row["bank_published"] = inputs.mean(ids.BANK_AFFORDABILITY, "comparison")
        if inputs.keys:
            row["inputs"] = ";".join(inputs.keys)
            rows.append(row)
    found_breaks = _mark_breaks(rows)
    return IndexResult(pd.DataFrame(rows), lineage.inputs(), found_breaks)


def blended_rate(variable_share_pct: float, prime: float, posted: float) -> float:
    """Returns the mean of the prime rate and the posted 5-year rate, weighted by the share of borrowers on each."""
    return (variable_share_pct * prime + (100 - variable_share_pct) * posted) / 100


def mortgage_payment(price: float, rate_pct: float) -> float:
    """Returns the monthly mortgage payment on a home. The Bank's definition compounds the rate monthly."""
    loan = price * LOAN_TO_VALUE_PCT / 100
    monthly_rate = rate_pct / (12 * 100)
    return float(annuity(loan, monthly_rate, PAYMENT_COUNT))


def _group_complete_quarters(observations: pd.DataFrame) -> dict[tuple[str, date], list[CitedValue]]:
    """Groups the values by series and quarter, and leaves out the quarters in which a series lacks some."""
    grouped: dict[tuple[str, date], list[CitedValue]] = defaultdict(list)
    for cited in cited_values(observations, "series", "date", "value"):
        grouped[cited.item, quarter_of(cited.period)].append(cited)

    frequencies = series_attribute(observations, "frequency")
    complete = {}
    for (series, quarter), values in grouped.items():
        if len(values) >= _VALUES_PER_QUARTER[frequencies[series]]:
            complete[series, quarter] = values
    return complete


def _compute_index(inputs: _QuarterInputs, fixed_share_pct: float | None) -> dict[str, Any]:
    """Returns one quarter's index and the figures behind it, as columns of the `boc_hai` view."""
    terms: dict[str, float] = {
        "base_price": BASE_PRICE,
        "loan_to_value_pct": LOAN_TO_VALUE_PCT,
        "payments": PAYMENT_COUNT,
    }
    inputs.assume("terms", terms, "The Bank's definition")

    share_pct, share_status = _find_variable_share(inputs, fixed_share_pct)
    posted_rate = inputs.mean(ids.POSTED_5_YEAR, "rate")
    prime_rate = inputs.mean(ids.PRIME, "rate")
    rate = blended_rate(share_pct, prime_rate, posted_rate)

    price_ratios = []
    for series in _PRICE_SERIES:
        price_ratios.append(inputs.mean(series, "price") / inputs.mean(series, "price_base", BASE_QUARTER))
    price = BASE_PRICE * fmean(price_ratios)

    monthly_payment = mortgage_payment(price, rate)
    yearly_income = inputs.mean(ids.DISPOSABLE_INCOME, "income") / inputs.mean(ids.EMPLOYMENT, "income")
    expects_funds_advanced = fixed_share_pct is None and inputs.quarter >= _FUNDS_ADVANCED_START
    return {
        "hai": 3 * monthly_payment / (yearly_income / 4),
        "house_price": price,
        "posted_rate_pct": posted_rate,
        "prime_rate_pct": prime_rate,
        "variable_share_pct": share_pct,
        "blended_rate_pct": rate,
        "monthly_payment": monthly_payment,
        "income_per_worker": yearly_income,
        "variable_share_status": share_status,
        "provisional": expects_funds_advanced and share_status == "assumed",
    }


def _find_variable_share(inputs: _QuarterInputs, fixed_share_pct: float | None) -> tuple[float, Status]:
    """Returns the percentage of borrowers who have a variable rate, and whether it was observed or assumed."""
    if fixed_share_pct is not None:
        inputs.assume("share", {"variable_share_pct": fixed_share_pct}, "The setting variable_share_pct")
        return fixed_share_pct, "assumed"
    if inputs.has(*ids.FUNDS_TOTAL, *ids.FUNDS_VARIABLE):
        total_funds = sum(inputs.mean(series, "variable_share") for series in ids.FUNDS_TOTAL)
        if total_funds:
            variable_funds = sum(inputs.mean(series, "variable_share") for series in ids.FUNDS_VARIABLE)
            return 100 * variable_funds / total_funds, "observed"
    inputs.assume("share", {"variable_share_pct": DEFAULT_VARIABLE_SHARE_PCT}, "No funds advanced are stored for it")
    return DEFAULT_VARIABLE_SHARE_PCT, "assumed"


def _mark_breaks(rows: list[dict[str, Any]]) -> pd.DataFrame:
    """Sets `break_kinds` on each row where the variable share changes between assumed and observed.

    The index moves there for a reason that is not the market's. Returns those quarters as rows of the `breaks` view.
    """
    rows_with_index = [row for row in rows if "hai" in row]
    quarters = []
    for previous, row in pairwise(rows_with_index):
        if row["variable_share_status"] != previous["variable_share_status"]:
            row["break_kinds"] = breaks.VARIABLE_SHARE
            quarters.append(row["quarter"])
    return pd.DataFrame({"month": quarters}).assign(board=breaks.NATIONAL, kind=breaks.VARIABLE_SHARE, series_count=1)
