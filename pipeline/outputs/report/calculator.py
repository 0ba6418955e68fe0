"""The data behind "What can I buy?". The page's scripts apply the same rules to it as `vsi afford` does."""

import math
from dataclasses import asdict
from datetime import date
from typing import Any

import numpy as np

from pipeline.indices import affordability, lending_rules, purchase, rule_dates, transfer_tax
from pipeline.indices.vsi_inputs import ObservedInputs
from pipeline.model import scenarios as limits
from pipeline.model.home_types import TYPES_WITHOUT_FEE
from pipeline.model.lender_limits import DEBT_SERVICE_LIMIT, TOTAL_DEBT_SERVICE_LIMIT
from pipeline.model.markets import Market
from pipeline.model.periods import month_label
from pipeline.model.scenarios import Scenario
from pipeline.outputs.formatting import join_words
from pipeline.outputs.report import wording
from pipeline.publish import latest_prices
from pipeline.publish.latest_prices import ASSUMED_TYPE, CurrentTerms, Home, MortgageRate
from pipeline.storage.warehouse import Record, Warehouse, sql_list

_EXAMPLE = purchase.Household(income=140_000, savings=120_000)


def section(
    warehouse: Warehouse, market: Market, scenarios: dict[str, Scenario], as_of: date | None, observed: ObservedInputs
) -> dict[str, Any] | None:
    """Returns the scripts' data, and the example's answer for a reader with no scripts.

    It returns None if there is no scenario, if the closing taxes are not known, or if `as_of` is from before the stress
    test that the scripts know.
    """
    terms_by_scenario = {
        name: CurrentTerms(warehouse, observed.markets, scenario, as_of, observed=observed)
        for name, scenario in scenarios.items()
    }
    if not terms_by_scenario:
        return None
    first_terms = next(iter(terms_by_scenario.values()))
    board = next(iter(market.boards.values()))
    if not _has_fixed_stress_test_floor(first_terms.day) or not first_terms.knows_closing_taxes(board.key):
        return None

    bases = {scenario.price_basis for scenario in scenarios.values()}
    in_market = f"list_contains({sql_list(market.boards)}, board)"
    homes_by_basis = {
        basis: latest_prices.latest_homes(warehouse, observed.markets, basis, in_market) for basis in bases
    }
    data_by_scenario = {}
    for name, terms in terms_by_scenario.items():
        homes = latest_prices.distinct_homes(homes_by_basis[terms.scenario.price_basis])
        data_by_scenario[name] = _scenario_data(terms, homes, board.key)

    return {
        "example": _EXAMPLE,
        "example_answer": first_terms.highest_price(_EXAMPLE, board.key) if first_terms.uninsured_rate else None,
        "assumed_board": board.name,
        "publishers": [*(board.organization for board in market.boards.values()), "Bank of Canada"],
        "rules_dates": _describe_rules_dates(market),
        "script_data": _rules(market, first_terms.day) | {"example": asdict(_EXAMPLE), "scenarios": data_by_scenario},
    }


def _describe_rules_dates(market: Market) -> str:
    days = [f"{wording.day_label(day)} for {name}" for name, day in rule_dates.known_right_until([market]).items()]
    return f"Its rules are known to be right up to {join_words(days)}."


def _has_fixed_stress_test_floor(day: date) -> bool:
    """Returns whether even a loan at no interest is tested at a rate that does not depend on the posted rate."""
    return bool(lending_rules.qualifying_rate(np.datetime64(day), 0, math.nan, lending_rules.UNINSURED_FROM_PCT) > 0)


def _rules(market: Market, day: date) -> dict[str, Any]:
    """Returns the figures that are the same in every scenario."""
    bounds = {
        "income": limits.INCOME_BOUNDS,
        "savings": limits.SAVINGS_BOUNDS,
        "debts": limits.MONTHLY_DEBTS_BOUNDS,
        "strata": limits.MONTHLY_STRATA_BOUNDS,
        "price": limits.WHAT_IF_PRICE_BOUNDS,
    }
    return {
        "lendingRules": lending_rules.figures_in_force(day),
        "closingTaxes": [transfer_tax.figures_in_force(tax, day, True) for tax in market.all_closing_taxes],
        "closingTaxName": market.closing_tax_name,
        "boardWideNote": market.board_wide_note,
        "typesWithoutFee": TYPES_WITHOUT_FEE,
        "debtServiceLimit": DEBT_SERVICE_LIMIT,
        "totalDebtServiceLimit": TOTAL_DEBT_SERVICE_LIMIT,
        "yearlyHeatingCost": affordability.YEARLY_HEATING_COST,
        "slightlyMoreIncome": purchase.SLIGHTLY_MORE_INCOME,
        "strataTypes": limits.STRATA_TYPES,
        "bounds": {name: {"low": bound.low, "high": bound.high} for name, bound in bounds.items()},
        "boardNames": {key: board.name for key, board in market.boards.items()},
    }


def _tax_positions(terms: CurrentTerms, board: str, area: str) -> list[int]:
    """Returns the position of each of an area's closing taxes among those of its market."""
    market = terms.markets.of(board)
    return [market.all_closing_taxes.index(tax) for tax in market.closing_taxes_of(board, area)]


def _scenario_data(terms: CurrentTerms, homes: list[Home], assumed_board: str) -> Record:
    return {
        "years": terms.scenario.years,
        "strataPct": terms.scenario.strata_pct,
        "firstTimeBuyer": terms.scenario.first_time_buyer,
        "uninsuredRate": _rate(terms.uninsured_rate),
        "insuredRate": _rate(terms.insured_rate),
        "assumedHome": {
            "board": assumed_board,
            "type": ASSUMED_TYPE,
            "taxPct": terms.property_tax(assumed_board, assumed_board).value,
            "closingTaxes": _tax_positions(terms, assumed_board, assumed_board),
        },
        "homes": [_home(home, terms) for home in homes],
    }


def _home(home: Home, terms: CurrentTerms) -> Record:
    return {
        "board": home.board,
        "name": home.area_name,
        "type": home.property_type,
        "month": wording.month_number(home.month),
        "price": home.benchmark_price,
        "taxPct": terms.property_tax(home.board, home.area).value,
        "closingTaxes": _tax_positions(terms, home.board, home.area),
        "document": home.retrieval_id,
        "isOld": home.price_is_old,
        "isWithdrawn": home.withdrawn,
    }


def _rate(rate: MortgageRate | None) -> Record | None:
    """Returns a rate with a phrase that says where it is from."""
    if rate is None:
        return None
    if rate.month is None:
        origin = "the scenario’s assumed rate"
    elif rate.status == "estimated":
        origin = f"estimated from the posted bank rate of {month_label(rate.month)}"
    else:
        origin = f"using the rate borrowers paid in {month_label(rate.month)}"
    return {"pct": rate.rate_pct, "origin": origin}
