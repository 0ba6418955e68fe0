"""The public Python interface. It reads the published views, and computes a VSI or a highest price from your numbers.

>>> from pipeline import api
>>> round(api.compute_vsi(price=1_098_000, rate_pct=4.85, income=102_000).vsi)
145
"""

import math
import os
from collections.abc import Collection
from dataclasses import dataclass, fields
from datetime import date
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from pipeline.catalog import default_catalog
from pipeline.indices import affordability, buyer, households, transfer_tax
from pipeline.indices.affordability import MortgageTerms, Rates
from pipeline.indices.purchase import Household
from pipeline.model import periods
from pipeline.model.errors import UsageError, VsiError
from pipeline.model.facts import PlaceValue
from pipeline.model.home_types import PROPERTY_TYPES, TYPES_WITHOUT_FEE
from pipeline.model.names import did_you_mean
from pipeline.model.scenarios import (
    BUILT_IN_SCENARIOS,
    DEFAULT_SCENARIO,
    INCOME_BOUNDS,
    MONTHLY_DEBTS_BOUNDS,
    MONTHLY_STRATA_BOUNDS,
    RATE_CHANGE_BOUNDS,
    SAVINGS_BOUNDS,
    WHAT_IF_PRICE_BOUNDS,
    validate_dollars,
)
from pipeline.model.series import Bounds
from pipeline.publish.index_records import indices_shown_in
from pipeline.publish.latest_prices import ASSUMED_TYPE, CurrentTerms, HighestPrice
from pipeline.publish.selection import require_scenario_applies
from pipeline.publish.snapshot import open_snapshot
from pipeline.settings import load_settings
from pipeline.sources import starter
from pipeline.storage.data_directory import DataDirectory
from pipeline.storage.dictionary import VIEWS

__all__ = ["Affordability", "HighestPrice", "VsiError", "compute_vsi", "highest_price", "read_view", "views"]

_MONTHLY_RENT = Bounds(100, 100_000)
# `compute_vsi` takes no board, so it always uses this market's transfer tax and income brackets.
_MARKET = default_catalog().markets.default


def views() -> dict[str, str]:
    """Returns the name of each published view, with a line that describes it."""
    return {name: view.about for name, view in VIEWS.items()}


def read_view(
    name: str = "vsi",
    *,
    as_of: date | str | None = None,
    include_retracted: bool = False,
    home: str | os.PathLike[str] | None = None,
) -> pd.DataFrame:
    """Returns a published view as a DataFrame, with its rows in a stable order.

    With `as_of`, only the documents that had been retrieved by the end of that day (UTC) are used. `include_retracted`
    adds those of them that were retracted later. `home` is the data directory, and defaults to `$VSI_HOME`.
    Raises VsiError if the view is unknown or nothing has been published.
    """
    _check_name("view", name, VIEWS)
    day = _parse_day(as_of)
    data_dir = DataDirectory.at(home)
    settings = load_settings(data_dir.settings)
    with open_snapshot(
        data_dir, settings, as_of=day, include_retracted=include_retracted, indices=indices_shown_in(name)
    ) as warehouse:
        return warehouse.frame(VIEWS[name].select)


def highest_price(
    income: float,
    savings: float,
    *,
    debts: float = 0,
    first_time_buyer: bool | None = None,
    board: str | None = None,
    property_type: str = ASSUMED_TYPE,
    strata_monthly: float | None = None,
    scenario: str = DEFAULT_SCENARIO,
    rate_pct: float | None = None,
    rate_change: float = 0,
    years: int | None = None,
    as_of: date | str | None = None,
    home: str | os.PathLike[str] | None = None,
) -> HighestPrice | None:
    """Returns the highest price that a household could pay, as `vsi afford` gives it, or None if it can buy nothing.

    The result also has the monthly payment, the down payment and the closing costs, and `limited_by` says whether
    income, savings or debts are the limit. It uses the latest stored mortgage rates and the board's property tax rate.
    `debts` are the monthly payments on other debts. `rate_change` moves every rate by that many points.
    The default board is the first in the settings.
    `first_time_buyer`, `rate_pct` and `years` default to the scenario's. `as_of` and `home` are as in `read_view`.
    Raises VsiError if a value is impossible or no recent rate is stored.
    """
    data_dir = DataDirectory.at(home)
    settings = load_settings(data_dir.settings)
    _check_name("scenario", scenario, settings.all_scenarios)
    markets = settings.catalog.markets
    board = markets.default_board if board is None else board
    _check_name("board", board, markets.boards)
    require_scenario_applies(scenario, markets, board)
    _check_name("property type", property_type, PROPERTY_TYPES)
    assumptions = settings.all_scenarios[scenario].with_options(
        rate=rate_pct, years=years, first_time_buyer=first_time_buyer
    )
    household = Household(
        income=0.0 if income == 0 else validate_dollars("income", income, INCOME_BOUNDS),
        savings=validate_dollars("savings", savings, SAVINGS_BOUNDS),
        first_time_buyer=assumptions.first_time_buyer,
        debts=validate_dollars("debts", debts, MONTHLY_DEBTS_BOUNDS),
    )
    if not RATE_CHANGE_BOUNDS.contains(rate_change):
        raise UsageError(f"rate_change cannot be {rate_change}. It takes points from {RATE_CHANGE_BOUNDS}.")
    if strata_monthly is not None:
        strata_monthly = validate_dollars("strata_monthly", strata_monthly, MONTHLY_STRATA_BOUNDS)
    day = _parse_day(as_of)
    with open_snapshot(data_dir, settings, as_of=day, indices=()) as warehouse:
        terms = CurrentTerms(warehouse, markets, assumptions, day, strata_monthly, rate_change=rate_change)
        return terms.highest_price(household, board, property_type)


def _check_name(kind: str, name: str, known: Collection[str]) -> None:
    if name not in known:
        raise UsageError(f"There is no {kind} '{name}'. {did_you_mean(name, known)}")


def _parse_day(as_of: date | str | None) -> date | None:
    try:
        # A datetime is accepted too. Its time of day is dropped.
        return date.fromisoformat(str(as_of)[:10]) if as_of else None
    except ValueError:
        raise UsageError(f"as_of takes a day such as 2026-04-30, not {as_of!r}.") from None


@dataclass(frozen=True)
class Affordability:
    """The result of `compute_vsi`. Each field is unrounded, and means the same as that column of the `vsi` view."""

    vsi: float
    band: str
    loan: float
    monthly_payment: float
    annual_carrying_cost: float
    cost_share_pct: float
    qualifying_income: float | None
    purchase_allowed: bool
    qualifying_index: float | None = None
    affordable_price: float | None = None
    households_qualifying_pct: float | None = None
    transfer_tax: float | None = None
    cash_to_close: float | None = None
    months_to_save: float | None = None
    rent_monthly: float | None = None
    own_to_rent: float | None = None
    households_extrapolated: bool | None = None
    barred_by: str | None = None
    closing_costs: float | None = None
    cash_needed: float | None = None


def compute_vsi(
    price: float,
    rate_pct: float,
    income: float,
    *,
    down_payment_pct: float = 20,
    years: int = 25,
    tax_pct: float = 0.35,
    strata_pct: float = 0.4,
    insurance: float = 1_800,
    on: date | None = None,
    posted_rate_pct: float | None = None,
    first_time_buyer: bool = False,
    rent_monthly: float | None = None,
    region_income: float | None = None,
    property_type: str = "composite",
) -> Affordability:
    """Computes the VSI and its related measures for one purchase, without any stored data.

    Percentages are written as 4.85, not 0.0485. Raises VsiError if a value is impossible.

    The federal lending rules and the default market's transfer tax are those in force on the day `on`, which defaults
    to today. From 2016 to 2021, the stress test needs `posted_rate_pct`, the banks' advertised five-year rate.

    The share of households who qualify is based on the census income brackets that ship with the package. They are
    scaled to a median of `region_income`, which defaults to `income`.

    For a detached or semi-detached house, the strata fee is left out of the qualifying income and the affordable price.
    """
    _check_name("property type", property_type, PROPERTY_TYPES)
    # Building a scenario validates these arguments.
    scenario = BUILT_IN_SCENARIOS[DEFAULT_SCENARIO].changed(
        rate=rate_pct,
        income=validate_dollars("income", income, INCOME_BOUNDS),
        down_payment_pct=down_payment_pct,
        years=years,
        tax_pct=tax_pct,
        strata_pct=strata_pct,
        insurance=insurance,
        first_time_buyer=first_time_buyer,
    )
    price = validate_dollars("price", price, WHAT_IF_PRICE_BOUNDS)
    rent = math.nan if rent_monthly is None else validate_dollars("rent_monthly", rent_monthly, _MONTHLY_RENT)
    median_income = income if region_income is None else validate_dollars("region_income", region_income, INCOME_BOUNDS)

    rates = Rates(uninsured=rate_pct, insured=rate_pct)
    terms = MortgageTerms(
        day=np.datetime64(on or periods.today(), "D"),
        years=years,
        rate=rates,
        contract_rate=rates,
        posted_rate_pct=math.nan if posted_rate_pct is None else posted_rate_pct,
        tax_pct=tax_pct,
        strata_pct=strata_pct,
        insurance=insurance,
        is_detached=property_type in TYPES_WITHOUT_FEE,
    )
    measures = affordability.assess(terms, price, down_payment_pct, income)
    assert _MARKET.closing_tax
    tax = transfer_tax.amount_due(_MARKET.closing_tax, terms.day, price, scenario.first_time_buyer)
    measures |= buyer.cash_needed(price, measures["down_payment"], tax, income)
    measures["affordable_price"] = buyer.affordable_price(terms, income, down_payment_pct)
    measures["rent_monthly"] = rent
    measures["own_to_rent"] = buyer.own_to_rent(measures["annual_carrying_cost"], rent)

    distribution = _starter_income_distribution()
    income_ratio = measures["qualifying_income"] / median_income
    if distribution is not None and not math.isnan(income_ratio):
        measures["households_qualifying_pct"] = distribution.share_pct(income_ratio)
        measures["households_extrapolated"] = distribution.is_extrapolated(income_ratio)
    return Affordability(**{field.name: _to_python(measures.get(field.name)) for field in fields(Affordability)})


def _to_python(value: object) -> Any:
    """Converts a NumPy value to the matching Python one, and NaN to None."""
    plain = np.asarray(value).item()
    return None if pd.isna(plain) else plain


@cache
def _starter_income_distribution() -> households.IncomeDistribution | None:
    """Builds the default market's income distribution from the starter figures."""
    values = {}
    for file in default_catalog().starter_files():
        if "census" not in file.stem:
            continue
        for fact in starter.read(file).facts:
            if isinstance(fact, PlaceValue) and fact.census_year == _MARKET.census.year:
                values[fact.geography, fact.measure] = fact.value
    return households.income_distribution(_MARKET, values)
