"""Chooses the mortgage rates, income and taxes that a scenario uses for each price."""

from datetime import date
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from pipeline.indices import lending_rules, transfer_tax
from pipeline.indices.affordability import MortgageTerms, Rates
from pipeline.indices.input_lookup import UNKNOWN, InputColumn, InputValue, RowGroups
from pipeline.indices.lending_rules import Flags, Numbers, Values
from pipeline.indices.vsi_inputs import ObservedInputs
from pipeline.model.closing_taxes import ClosingTax
from pipeline.model.home_types import TYPES_WITHOUT_FEE
from pipeline.model.scenarios import STRATA_TYPES, Scenario, WhatIf
from pipeline.model.series import CONTRACTED_INSURED, CONTRACTED_UNINSURED, POSTED_5_YEAR


class RateColumns(NamedTuple):
    """Each row's mortgage rate for an uninsured loan, and for an insured one."""

    uninsured: InputColumn
    insured: InputColumn

    def at(self, down_payment_pct: Values) -> InputColumn:
        """Returns the rate that applies to a loan with this down payment."""
        return self.insured.where(lending_rules.is_insured(down_payment_pct), self.uninsured)

    def without_lineage(self) -> Rates:
        return Rates(uninsured=self.uninsured.value, insured=self.insured.value)


def _moved(rate: InputColumn, points: float) -> InputColumn:
    return rate._replace(value=np.maximum(rate.value + points, 0))


class ScenarioInputs:
    """The inputs of one scenario, as columns with one element for each row of `prices`.

    The scenario either states a value or names the observed one to use. Observed incomes and taxes are those of the
    market that the price's board belongs to.
    """

    def __init__(
        self,
        name: str,
        scenario: Scenario,
        prices: pd.DataFrame,
        observed: ObservedInputs,
        what_if: WhatIf,
    ) -> None:
        self.name = name
        self.scenario = scenario
        self._observed = observed

        months = prices["month"].to_numpy().astype("datetime64[M]")
        self.months = months.astype("datetime64[D]")
        self.years = prices["month"].dt.year
        self.boards = prices["board"].to_numpy(dtype=object)
        self._areas = prices["area"]
        self._by_month = RowGroups(self.months)
        self._by_area_and_year = RowGroups(self.boards, prices["area"], self.years)

        self.rates = self._choose_rates()
        self.contract_rates = self._choose_contract_rates()
        self._posted_rate = self._observed_rate(POSTED_5_YEAR, role="stress_test_floor")
        if what_if.rate_change:
            change = what_if.rate_change
            self.rates = RateColumns(*(_moved(rate, change) for rate in self.rates))
            self.contract_rates = RateColumns(*(_moved(rate, change) for rate in self.contract_rates))
            self._posted_rate = _moved(self._posted_rate, change)
        self.income = self._choose_income()
        self.property_tax = self._choose_property_tax()

        strata_pct: Values = scenario.strata_pct
        strata_dollars: Values = 0
        if what_if.strata_monthly is not None:
            has_given_fee = prices["property_type"].isin(STRATA_TYPES).to_numpy()
            strata_pct = np.where(has_given_fee, 0, scenario.strata_pct)
            strata_dollars = np.where(has_given_fee, 12 * what_if.strata_monthly, 0)

        # A month's prices are assessed under the rules in force on its last day.
        self._month_ends = (months + 1).astype("datetime64[D]") - 1
        self.terms = MortgageTerms(
            day=self._month_ends,
            years=scenario.years,
            rate=self.rates.without_lineage(),
            contract_rate=self.contract_rates.without_lineage(),
            posted_rate_pct=self._posted_rate.value,
            tax_pct=self.property_tax.value,
            strata_pct=strata_pct,
            insurance=scenario.insurance,
            strata_dollars=strata_dollars,
            is_detached=prices["property_type"].isin(TYPES_WITHOUT_FEE).to_numpy(),
        )

    def assume(self, role: str, item: str, value: float) -> InputColumn:
        """Returns a column in which every row has this value, and records it in the lineage as an assumption."""
        key = self._observed.lineage.assume(f"{self.name}:{item}", role, {item: value}, f"Scenario {self.name}")
        return self._by_month.look_up(lambda _month: InputValue(value, "assumed", key))

    def stress_test_floor(self, down_payment_pct: Values) -> InputColumn:
        """Returns the posted rate in the rows whose stress test uses it as the lowest qualifying rate."""
        return self._posted_rate.where(lending_rules.needs_posted_rate(self.terms.day, down_payment_pct))

    def published_on(self, rate: InputColumn) -> NDArray[np.datetime64]:
        """Returns the date that each row's rate was published for. It is NaT for an assumed or unknown rate."""
        key_of_row, keys = pd.factorize(rate.lineage_keys)
        dates = np.array([self._observed.lineage.latest_period(key) for key in keys], dtype="datetime64[us]")
        return np.asarray(dates[key_of_row])

    def rows_by_board(self) -> dict[str, Flags]:
        return {board: self.boards == board for board in pd.unique(self.boards)}

    def closing_taxes(self, price: Numbers, loan: Numbers, premium: Numbers) -> tuple[Numbers, InputColumn]:
        """Returns the taxes on each row's purchase, under the rules of its area and month, with their citations."""
        distinct: list[tuple[ClosingTax, ...]] = []

        def position_of_taxes(board: str, area: str) -> int:
            taxes = self._observed.markets.of(board).closing_taxes_of(board, area)
            if taxes not in distinct:
                distinct.append(taxes)
            return distinct.index(taxes)

        positions = RowGroups(self.boards, self._areas).map(position_of_taxes).astype(int)
        total = np.full(len(price), np.nan)
        for position, taxes in enumerate(distinct):
            rows = positions == position
            if taxes:
                purchase = (price[rows], self.scenario.first_time_buyer, loan[rows], premium[rows])
                total[rows] = sum(transfer_tax.amount_due(tax, self._month_ends[rows], *purchase) for tax in taxes)
        cited = RowGroups(positions, self._month_ends).look_up(lambda at, day: self._cite_taxes(distinct[at], day))
        return total, cited

    def _cite_taxes(self, taxes: tuple[ClosingTax, ...], day: date) -> InputValue:
        if not transfer_tax.are_known(taxes, day):
            return UNKNOWN
        keys = []
        for tax in taxes:
            if figures := transfer_tax.figures_in_force(tax, day, self.scenario.first_time_buyer):
                # The record is named after the figures, so that all the months with the same figures share it.
                keys.append(self._observed.lineage.assume(f"{tax.law}:{figures}", "transfer_tax", figures, tax.law))
        return InputValue(np.nan, "assumed", ";".join(keys))

    def _choose_rates(self) -> RateColumns:
        """Returns the rates at which the VSI's mortgage payment is computed."""
        if self.scenario.rate == "contracted":
            return RateColumns(
                uninsured=self._observed_rate(CONTRACTED_UNINSURED, role="rate"),
                insured=self._observed_rate(CONTRACTED_INSURED, role="rate"),
            )
        if self.scenario.rate == "posted":
            rate = self._observed_rate(POSTED_5_YEAR, role="rate")
        else:
            rate = self.assume("rate", "rate_pct", self.scenario.rate)
        return RateColumns(uninsured=rate, insured=rate)

    def _choose_contract_rates(self) -> RateColumns:
        """Returns the rates that the lender charges. They are the scenario's rates, unless those are posted."""
        if self.scenario.rate != "posted":
            return self.rates
        contract_rate = self._observed.rates.contract_rate
        return RateColumns(
            uninsured=self._by_month.look_up(partial(contract_rate, CONTRACTED_UNINSURED)),
            insured=self._by_month.look_up(partial(contract_rate, CONTRACTED_INSURED)),
        )

    def _choose_income(self) -> InputColumn:
        if self.scenario.income == "observed":
            return RowGroups(self.boards, self.years).look_up(self._observed.incomes.market_median)
        if self.scenario.income == "local":
            return self._by_area_and_year.look_up(self._observed.incomes.local_median)
        return self.assume("income", "income", self.scenario.income)

    def _choose_property_tax(self) -> InputColumn:
        if self.scenario.tax_pct == "observed":
            return self._by_area_and_year.look_up(self._observed.property_taxes.tax_pct)
        return self.assume("tax", "tax_pct", self.scenario.tax_pct)

    def _observed_rate(self, series_id: str, role: str) -> InputColumn:
        return self._by_month.look_up(partial(self._observed.rates.rate, series_id, role=role))
