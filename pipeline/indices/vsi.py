"""Builds the rows of the `vsi` view: one for each scenario, board, month, area and property type."""

from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pipeline.indices import affordability, break_flags, buyer
from pipeline.indices.input_lookup import UNKNOWN, InputColumn, InputValue, RowGroups, Texts
from pipeline.indices.lending_rules import DOWN_PAYMENT_TIERS_PCT, Numbers, Values
from pipeline.indices.lineage import LineageRecorder
from pipeline.indices.scenario_inputs import ScenarioInputs
from pipeline.indices.vsi_inputs import ObservedInputs
from pipeline.model import breaks
from pipeline.model.lender_limits import DEBT_SERVICE_LIMIT
from pipeline.model.scenarios import Scenario, WhatIf

_COLUMNS_FROM_PRICES = [
    "board", "month", "area", "area_name", "property_type", "benchmark_price", "price_source", "withdrawn",
    "linked_price", "fixed_from", "break_factor",
]  # fmt: skip


class _Measures(NamedTuple):
    """Some columns of the `vsi` view, with the inputs that they add to each row's lineage."""

    columns: dict[str, Any]
    inputs_used: list[InputColumn]


def compute(
    name: str, scenario: Scenario, prices: pd.DataFrame, observed: ObservedInputs, what_if: WhatIf
) -> pd.DataFrame:
    """Returns the scenario's rows. A price whose rate or income is unknown gets no row.

    `prices` must be on the scenario's price basis, and sorted by series and then by month.
    """
    inputs = ScenarioInputs(name, scenario, prices, observed, what_if)
    if what_if.price is not None:
        prices = _replace_price(prices, inputs.assume("price", "benchmark_price", what_if.price))
    price = prices["benchmark_price"].to_numpy()
    down_payment_pct = _down_payment_pct(price, scenario, what_if)

    core = _core_measures(prices, down_payment_pct, inputs, what_if)
    rent = _look_up_rent(prices, inputs, observed)
    measures = [
        core,
        _affordable_price(inputs, what_if),
        _households_who_qualify(core.columns["qualifying_income"], inputs, observed),
        _cash_needed(price, core.columns, inputs),
        _rent_measures(core.columns, scenario.years, rent),
    ]

    columns: dict[str, Any] = {column: prices[column] for column in _COLUMNS_FROM_PRICES}
    columns |= {
        "row_id": _row_ids(name, prices),
        "scenario": name,
        "price_basis": scenario.price_basis,
        "years": scenario.years,
        "insurance": scenario.insurance,
        "first_time_buyer": scenario.first_time_buyer,
    }
    inputs_used = []
    for measure in measures:
        columns |= measure.columns
        inputs_used += measure.inputs_used
    assumptions_key = _record_assumptions(name, scenario, what_if, observed.lineage)
    columns["inputs"] = _join_lineage_keys(prices["inputs"], assumptions_key, inputs_used)

    # A row is flagged as a break if one of these inputs comes from another kind of source than in the row before.
    basis_by_break_kind = {
        breaks.TAX: inputs.property_tax.basis,
        breaks.CONTRACT_RATE: inputs.contract_rates.at(down_payment_pct).basis,
        breaks.RENT: rent.basis,
    }
    has_vsi = ~np.isnan(columns["vsi"])
    break_kinds = break_flags.find_break_kinds(prices, basis_by_break_kind, inputs.terms.day, down_payment_pct, has_vsi)
    rows: pd.DataFrame = _to_frame(columns, prices.index).loc[has_vsi]
    return rows.assign(break_kinds=break_kinds)


def _replace_price(prices: pd.DataFrame, price: InputColumn) -> pd.DataFrame:
    """Returns the rows with a what-if price in place of the stored one."""
    return prices.assign(
        benchmark_price=price.value,
        linked_price=price.value,
        price_source="what_if",
        withdrawn=False,
        price_break="",
        break_factor=np.nan,
        inputs=price.lineage_keys,
    )


def _down_payment_pct(price: Numbers, scenario: Scenario, what_if: WhatIf) -> Values:
    if what_if.down_payment is None:
        return scenario.down_payment_pct
    return 100 * what_if.down_payment / price


def _core_measures(
    prices: pd.DataFrame, down_payment_pct: Values, inputs: ScenarioInputs, what_if: WhatIf
) -> _Measures:
    """Computes the costs, the VSI and the qualifying income, and gives the status of each input."""
    income = inputs.income
    columns = affordability.assess(inputs.terms, prices["benchmark_price"].to_numpy(), down_payment_pct, income.value)

    # Linked prices are rescaled to be comparable over time. The comparison with the long run uses these two columns.
    has_linked_price = prices["linked_price"].notna().to_numpy()
    linked_price = prices["linked_price"].fillna(prices["benchmark_price"]).to_numpy()
    linked_down_payment_pct = _down_payment_pct(linked_price, inputs.scenario, what_if)
    at_linked_price = affordability.assess(inputs.terms, linked_price, linked_down_payment_pct, income.value)

    rate = inputs.rates.at(down_payment_pct)
    contract_rate = inputs.contract_rates.at(down_payment_pct)
    inputs_used = [rate, contract_rate, inputs.stress_test_floor(down_payment_pct), income, inputs.property_tax]
    columns |= {
        "linked_vsi": np.where(has_linked_price, at_linked_price["vsi"], np.nan),
        "linked_qualifying_index": np.where(has_linked_price, at_linked_price["qualifying_index"], np.nan),
        "rate_status": rate.status,
        "contract_rate_status": contract_rate.status,
        "rate_date": inputs.published_on(rate),
        "contract_rate_date": inputs.published_on(contract_rate),
        "median_income": income.value,
        "income_status": income.status,
        "tax_pct": inputs.property_tax.value,
        "tax_status": inputs.property_tax.status,
        "provisional": np.logical_or.reduce([used.is_provisional for used in inputs_used]),
    }
    return _Measures(columns, inputs_used)


def _affordable_price(inputs: ScenarioInputs, what_if: WhatIf) -> _Measures:
    """Computes the highest price that the household qualifies for."""
    income = inputs.income.value
    if what_if.down_payment is None:
        price = buyer.affordable_price(inputs.terms, income, inputs.scenario.down_payment_pct)
        return _Measures({"affordable_price": price}, [])
    price = buyer.affordable_price_with_dollars_down(inputs.terms, income, what_if.down_payment)
    # The same dollars make the loan insured at some prices and uninsured at others, so the rates of both are used.
    inputs_used = [*inputs.contract_rates, inputs.stress_test_floor(min(DOWN_PAYMENT_TIERS_PCT))]
    return _Measures({"affordable_price": price}, inputs_used)


def _households_who_qualify(qualifying_income: Numbers, inputs: ScenarioInputs, observed: ObservedInputs) -> _Measures:
    """Computes the share of the market's households whose income reaches the qualifying income.

    It is based on the market's observed median income, whichever household the scenario follows. It is null in a
    market whose census income brackets are not stored.
    """
    rows_by_board = inputs.rows_by_board()
    distributions = {board: observed.incomes.distribution(board) for board in rows_by_board}
    if not any(distributions.values()):
        return _Measures({}, [])

    if inputs.scenario.income == "observed":
        median_income = inputs.income
    else:
        find_median = partial(observed.incomes.market_median, role="region_income")
        median_income = RowGroups(inputs.boards, inputs.years).look_up(find_median)
    income_ratio = qualifying_income / median_income.value

    share_pct = np.full(len(income_ratio), np.nan)
    is_extrapolated = np.zeros(len(income_ratio), dtype=bool)
    bracket_index = np.zeros(len(income_ratio), dtype=int)
    for board, distribution in distributions.items():
        if distribution is not None:
            rows = rows_by_board[board]
            share_pct[rows] = distribution.share_pct(income_ratio[rows])
            is_extrapolated[rows] = distribution.is_extrapolated(income_ratio[rows])
            bracket_index[rows] = distribution.bracket_index(income_ratio[rows])

    def cite_brackets(board: str, first_bracket: int) -> InputValue:
        distribution = distributions[board]
        if distribution is None:
            return UNKNOWN
        return observed.incomes.cite_brackets(board, distribution, first_bracket)

    brackets = RowGroups(inputs.boards, bracket_index).look_up(cite_brackets)
    is_known = ~np.isnan(share_pct)
    columns = {
        "households_qualifying_pct": share_pct,
        "households_extrapolated": pd.arrays.BooleanArray(is_extrapolated, mask=~is_known),
        "region_income": median_income.value,
    }
    return _Measures(columns, [median_income.where(is_known), brackets.where(is_known)])


def _cash_needed(price: Numbers, core: dict[str, Any], inputs: ScenarioInputs) -> _Measures:
    """Computes the closing taxes, the cash needed to close the purchase, and the months needed to save it."""
    tax, tax_rules = inputs.closing_taxes(price, core["loan"], core["insurance_premium"])
    return _Measures(buyer.cash_needed(price, core["down_payment"], tax, inputs.income.value), [tax_rules])


def _look_up_rent(prices: pd.DataFrame, inputs: ScenarioInputs, observed: ObservedInputs) -> InputColumn:
    """Returns the two-bedroom rent for each apartment row. No comparable rent exists for the other property types."""
    series = RowGroups(inputs.boards, prices["area"]).map(observed.rents.series_of)
    rent = RowGroups(series, inputs.months).look_up(observed.rents.rent)
    return rent.where((prices["property_type"] == "apartment").to_numpy())


def _rent_measures(core: dict[str, Any], years: int, rent: InputColumn) -> _Measures:
    annual_carrying_cost = core["annual_carrying_cost"]
    real_payment = affordability.monthly_payment(core["loan"], core["contract_rate_pct"], years)
    real_cost = annual_carrying_cost + 12 * np.where(core["loan"] > 0, real_payment - core["monthly_payment"], 0)
    columns = {
        "rent_monthly": rent.value,
        "rent_source": rent.basis,
        "rent_status": rent.status,
        "own_to_rent": buyer.own_to_rent(annual_carrying_cost, rent.value),
        "own_to_rent_at_contract_rate": buyer.own_to_rent(real_cost, rent.value),
    }
    return _Measures(columns, [rent])


def _record_assumptions(name: str, scenario: Scenario, what_if: WhatIf, lineage: LineageRecorder) -> str:
    """Records the assumptions that all of the scenario's rows share, and returns their lineage key."""
    assumptions = scenario.model_dump(include={"years", "strata_pct", "insurance"})
    if what_if.down_payment is None:
        assumptions["down_payment_pct"] = scenario.down_payment_pct
    else:
        assumptions["down_payment"] = what_if.down_payment
    if what_if.strata_monthly is not None:
        assumptions["strata_monthly"] = what_if.strata_monthly
    if what_if.rate_change:
        assumptions["rate_change_points"] = what_if.rate_change
    assumptions |= {
        "heat": affordability.YEARLY_HEATING_COST,
        "debt_service_limit_pct": 100 * DEBT_SERVICE_LIMIT,
        "saving_rate_pct": buyer.SAVING_RATE_PCT,
    }
    return lineage.assume(f"{name}:terms", "assumption", assumptions, f"Scenario {name}")


def _join_lineage_keys(price_keys: pd.Series, assumptions_key: str, inputs_used: list[InputColumn]) -> Texts:
    """Returns each row's lineage keys joined by semicolons, leaving out repeated keys and those of unknown inputs."""

    # Apart from the price, many rows have the same inputs, so each combination is joined once.
    @cache
    def join_after_price(keys: tuple[str, ...]) -> str:
        known_keys = [key for key in dict.fromkeys(keys) if key]
        return ";".join([assumptions_key, *known_keys])

    key_columns = [used.lineage_keys.tolist() for used in inputs_used]
    keys_by_row = zip(*key_columns, strict=True)
    joined = []
    for price_key, keys in zip(price_keys.tolist(), keys_by_row, strict=True):
        joined.append(f"{price_key};{join_after_price(keys)}")
    return np.array(joined, dtype=object)


def _row_ids(name: str, prices: pd.DataFrame) -> pd.Series:
    """Returns an id for each row, in the form `posted/BOARD/2026-04/AREA/detached`."""
    # Formatting dates is slow, so each distinct month is formatted once.
    month_of_row, months = pd.factorize(prices["month"])
    labels = pd.Series([f"{month:%Y-%m}" for month in months])
    month_label = labels.take(month_of_row).set_axis(prices.index)
    return f"{name}/" + prices["board"] + "/" + month_label + "/" + prices["area"] + "/" + prices["property_type"]


def _to_frame(columns: dict[str, Any], index: pd.Index) -> pd.DataFrame:
    """Builds a frame from the columns, keeping arrays of text as Python objects.

    Many rows share one string object. Pandas would otherwise copy it for each row, which takes time and memory.
    """
    columns = dict(columns)
    for name, values in columns.items():
        if getattr(values, "dtype", None) == np.object_:
            columns[name] = pd.Series(values, index, dtype=object)
    return pd.DataFrame(columns, index, copy=False)
