"""The latest price of each area and property type, with the terms on which a household could buy it today.

`vsi afford`, `api.highest_price` and the report's calculator are all based on this.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from typing import NamedTuple

import numpy as np

from pipeline.indices import lending_rules, purchase, transfer_tax
from pipeline.indices.input_lookup import InputValue
from pipeline.indices.purchase import Household, Purchase, PurchaseTerms
from pipeline.indices.vsi_inputs import ObservedInputs
from pipeline.model import periods
from pipeline.model.errors import VsiError
from pipeline.model.home_types import TYPES_WITHOUT_FEE
from pipeline.model.markets import Markets
from pipeline.model.scenarios import STRATA_TYPES, PriceBasis, Scenario
from pipeline.model.series import CONTRACTED_INSURED, CONTRACTED_UNINSURED, POSTED_5_YEAR, RATE_SERIES
from pipeline.publish.computation import observed_inputs
from pipeline.storage.warehouse import Record, Warehouse, sql_list

NEAREST_MISSES = 5
"""How many of the homes that a household cannot buy are listed."""

ASSUMED_TYPE = "apartment"
"""Unless told otherwise, the highest price is for this type of home. A townhouse has the same terms."""


@dataclass(frozen=True)
class Home:
    """The benchmark (typical) home of one area and property type, at its latest price."""

    board: str
    area: str
    property_type: str
    area_name: str
    month: date
    benchmark_price: float
    price_source: str
    withdrawn: bool
    retrieval_id: str
    price_is_old: bool
    """Whether the board has published any price for a later month."""
    is_combined_area: bool
    """Whether the area is made up of other areas."""

    @property
    def overlaps(self) -> bool:
        """Whether this price sums up other homes' prices, because it is for several areas or for all property types."""
        return self.is_combined_area or self.property_type == "composite"


def latest_homes(warehouse: Warehouse, markets: Markets, basis: PriceBasis, where: str = "true") -> list[Home]:
    """Returns the latest price of each area and property type that matches the SQL condition `where`, cheapest first.

    A price must be from the 12 months that end with its board's last month with prices for individual areas. Counting
    from that month keeps the areas in the result when only a board-wide price is stored for a much later month.
    The `basis` "restated" uses the national association's revised prices, and any other uses the boards' own.
    """
    view = "(SELECT *, false AS withdrawn FROM restated_benchmarks)" if basis == "restated" else "benchmarks"
    shared_areas = sql_list(sorted(markets.shared_areas))
    # An area that several boards print is listed once.
    rows = warehouse.records(
        f"""SELECT
            board, area, property_type, area_name, month, benchmark_price, price_source, withdrawn, retrieval_id,
            price_is_old
        FROM (
            SELECT *, month < max(month) OVER same_board AS price_is_old
            FROM {view}
            WINDOW same_board AS (PARTITION BY board)
            QUALIFY month > coalesce(
                max(month) FILTER (area <> board AND NOT list_contains({shared_areas}, area)) OVER same_board,
                max(month) OVER same_board
            ) - INTERVAL 1 YEAR
        )
        WHERE {where}
        QUALIFY row_number() OVER (
            PARTITION BY if(list_contains({shared_areas}, area), NULL, board), area, property_type
            ORDER BY month DESC, list_position({sql_list(markets.boards)}, board)
        ) = 1
        ORDER BY benchmark_price, area, property_type, board"""
    )
    return [Home(**row, is_combined_area=markets.boards[row["board"]].is_combined(row["area"])) for row in rows]


def distinct_homes(homes: Sequence[Home]) -> list[Home]:
    """Returns the homes that do not overlap one another, so that each is counted once.

    These are the individual areas' single property types. A whole board is used only if `homes` has none of its
    areas, and its composite only if it has no other property type.
    """
    distinct = set()
    for board in {home.board for home in homes}:
        own = [home for home in homes if home.board == board]
        places = [home for home in own if not home.is_combined_area] or [home for home in own if home.area == board]
        distinct.update([home for home in places if home.property_type != "composite"] or places)
    return [home for home in homes if home in distinct] or list(homes)


class MortgageRate(NamedTuple):
    """A rate that a lender charges."""

    rate_pct: float
    status: str
    """`observed`, `carried` from an earlier month, `estimated` from the posted rate, or `assumed` by the scenario."""
    month: date | None
    """The month that the rate was published for. An assumed rate has none."""


@dataclass(frozen=True)
class HighestPrice(Purchase):
    """The purchase at the highest price that a household could pay, with what was assumed about the home."""

    limited_by: purchase.Limit
    board: str
    """The board whose property tax rate was used."""
    property_type: str
    tax_pct: float
    tax_status: str | None
    contract_rate_status: str
    contract_rate_month: date | None


class CurrentTerms:
    """A scenario's latest stored mortgage rates and property taxes, with today's lending rules.

    `as_of` is an earlier day whose rules apply instead. The warehouse must then hold only what was known on that day,
    because the rates are always its latest. `strata_monthly` replaces the scenario's strata fee for apartments and
    townhouses. `rate_change` moves every rate by that many points.

    `uninsured_rate` and `insured_rate` are None if no recent rate is stored. Without the first, no purchase can be
    tested, and the methods that would test one raise `VsiError`. A caller that has already read the `observed` inputs
    can pass them, to save reading them again.
    """

    def __init__(
        self,
        warehouse: Warehouse,
        markets: Markets,
        scenario: Scenario,
        as_of: date | None = None,
        strata_monthly: float | None = None,
        observed: ObservedInputs | None = None,
        rate_change: float = 0,
    ) -> None:
        today = periods.today()
        self.day = min(as_of, today) if as_of else today
        self.markets = markets
        self.scenario = scenario
        self._as_of = as_of
        self.strata_monthly = strata_monthly
        self.rate_change = rate_change
        self._warehouse = warehouse
        self._observed = observed or observed_inputs(warehouse, markets)
        self._month = _latest_stored_month(warehouse) or self.day.replace(day=1)
        self._lineage_keys: set[str] = set()

        self._posted_rate = self._observed.rates.rate(POSTED_5_YEAR, self._month, "stress_test_floor")
        self.uninsured_rate = self._find_rate(CONTRACTED_UNINSURED, lending_rules.UNINSURED_FROM_PCT)
        self.insured_rate = self._find_rate(CONTRACTED_INSURED, min(lending_rules.DOWN_PAYMENT_TIERS_PCT))

    def for_home(self, board: str, area: str, property_type: str) -> PurchaseTerms:
        """Returns the terms for a home of one property type. A board's key is the area for its whole territory."""
        if self.uninsured_rate is None:
            next_step = "Give a later day" if self._as_of else "Fetch one with `vsi run`"
            raise VsiError(f"No recent mortgage rate is stored. {next_step}, or give a rate of your own with --rate.")
        if not self.knows_closing_taxes(board):
            market = self.markets.of(board)
            next_step = "Give a later day" if market.closing_tax else "Add `closing_tax` to the market's file"
            raise VsiError(
                f"The closing taxes of {market.name} are not known, so no purchase can be tested. {next_step}."
            )
        return PurchaseTerms(
            day=self.day,
            years=self.scenario.years,
            uninsured_rate_pct=self.uninsured_rate.rate_pct,
            insured_rate_pct=self.insured_rate.rate_pct if self.insured_rate else None,
            posted_rate_pct=self._moved(self._posted_rate.value),
            tax_pct=self.property_tax(board, area).value,
            strata_pct=0.0 if property_type in TYPES_WITHOUT_FEE else self.scenario.strata_pct,
            strata_monthly=self.strata_monthly if property_type in STRATA_TYPES else None,
            closing_taxes=self.markets.of(board).closing_taxes_of(board, area),
        )

    def knows_closing_taxes(self, board: str) -> bool:
        return transfer_tax.are_known(self.markets.of(board).closing_taxes_of(board, board), self.day)

    def property_tax(self, board: str, area: str) -> InputValue:
        """Returns an area's yearly property tax, as a percentage of the price."""
        if self.scenario.tax_pct != "observed":
            return InputValue(self.scenario.tax_pct, "assumed", "")
        tax = self._observed.property_taxes.tax_pct(board, area, self._month.year)
        self._cite(tax)
        return tax

    def assess(self, household: Household, home: Home) -> Record:
        """Returns one row of the output of `vsi afford`: the home's fields, and those of a `Purchase` of it.

        The purchase has the largest down payment with which the household qualifies. If there is none, it is the one
        that comes closest: `can_buy` is then false, and `short_pct` says by how much.
        """
        terms = self.for_home(home.board, home.area, home.property_type)
        best = purchase.best_purchase(terms, household, home.benchmark_price)
        row = vars(home) | vars(best)
        del row["price"], row["is_combined_area"]
        # A newer column goes after the older ones, so that every column of the CSV output keeps its position.
        row["price_is_old"] = row.pop("price_is_old")
        row["overlaps"] = home.overlaps
        return row | self._rate_columns(best)

    def highest_price(
        self, household: Household, board: str | None = None, property_type: str = ASSUMED_TYPE
    ) -> HighestPrice | None:
        """Returns the most that the household could pay at the board's tax rate, or None if it can buy nothing."""
        board = board or self.markets.default_board
        terms = self.for_home(board, board, property_type)
        highest = purchase.highest_price(terms, household)
        if highest is None:
            return None
        return HighestPrice(
            **vars(highest),
            limited_by=purchase.limited_by(terms, household, highest),
            board=board,
            property_type=property_type,
            tax_pct=terms.tax_pct,
            tax_status=self.property_tax(board, board).status,
            **self._rate_columns(highest),
        )

    def citations(self, homes: Sequence[Home]) -> list[Record]:
        """Returns a citation, with its role, for each document behind the homes' prices and the terms used so far."""
        uses = [("price", home.retrieval_id) for home in homes]
        inputs = self._observed.lineage.inputs()
        used = inputs[inputs["key"].isin(self._lineage_keys)]
        uses += zip(used["role"], used["retrieval_id"], strict=True)

        citations = {citation["retrieval_id"]: citation for citation in self._warehouse.records("FROM citations")}
        cited = []
        for role, retrieval_id in dict.fromkeys(uses):
            # An assumed value comes from no document, so it has no citation.
            if retrieval_id in citations:
                cited.append(citations[retrieval_id] | {"role": role})
        return cited

    def _find_rate(self, series_id: str, down_payment_pct: float) -> MortgageRate | None:
        """Returns the rate that a lender would charge for a loan with this down payment.

        It returns None if no rate from the last six months is stored, or if the stress test lacks the posted rate.
        """
        if lending_rules.needs_posted_rate(np.datetime64(self.day), down_payment_pct):
            if math.isnan(self._posted_rate.value):
                return None
            self._cite(self._posted_rate)

        # Nobody pays the advertised ("posted") rate, so both scenarios use the rate that borrowers were charged.
        if self.scenario.rate == "posted":
            # This gives the rate charged from 2013 on. Before that was published, it gives the posted rate.
            found = self._observed.rates.contract_rate(series_id, self._month)
        elif self.scenario.rate == "contracted":
            # This reads the series of rates charged directly, so it finds nothing before 2013.
            found = self._observed.rates.rate(series_id, self._month, role="rate")
        else:
            return MortgageRate(self._moved(self.scenario.rate), "assumed", None)
        if found.status is None:
            return None
        self._cite(found)

        published = self._observed.lineage.latest_period(found.lineage_keys)
        assert published
        month = published.replace(day=1)
        is_from_an_earlier_month = found.status == "observed" and month < self.day.replace(day=1)
        return MortgageRate(self._moved(found.value), "carried" if is_from_an_earlier_month else found.status, month)

    def _moved(self, rate_pct: float) -> float:
        return float(np.maximum(rate_pct + self.rate_change, 0))

    def _rate_columns(self, tested: Purchase) -> Record:
        """Returns the status and the month of the rate that a purchase uses."""
        rate = self.insured_rate if tested.insured else self.uninsured_rate
        assert rate
        return {"contract_rate_status": rate.status, "contract_rate_month": rate.month}

    def _cite(self, value: InputValue) -> None:
        self._lineage_keys.update(value.lineage_keys.split(";"))


def _latest_stored_month(warehouse: Warehouse) -> date | None:
    """Returns the latest month that has a price or a mortgage rate.

    Rates are looked up for this month and not for today's, so that data which is old throughout still gives an answer.
    """
    latest: date | None = warehouse.value(
        f"""SELECT greatest(
            (SELECT max(month) FROM benchmarks), (SELECT max(date) FROM observations WHERE series IN {RATE_SERIES})
        )"""
    )
    return latest.replace(day=1) if latest else None


def within_reach(rows: Sequence[Record]) -> list[Record]:
    """Returns the rows from `CurrentTerms.assess` that the household can buy. Cheapest first becomes dearest first."""
    return [row for row in reversed(rows) if row["can_buy"]]


def nearest_misses(rows: Sequence[Record]) -> list[Record]:
    """Returns the few rows from `CurrentTerms.assess` that the household comes closest to buying, nearest first.

    `short_pct` is the household's shortfall in income or in savings, whichever is the larger share of what is needed.
    """
    misses = [row for row in rows if not row["can_buy"]]
    misses.sort(key=lambda row: row["short_pct"])
    return misses[:NEAREST_MISSES]
