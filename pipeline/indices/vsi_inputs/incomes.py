"""Finds the median household income for a year, and the spread of a market's incomes.

The census gives household incomes for a single year. The income in any other year is that figure scaled by the change
in the market's yearly income series.
"""

import statistics
from datetime import date
from functools import cache

import pandas as pd

from pipeline.indices.households import BRACKET_MEASURES, IncomeDistribution, income_distribution
from pipeline.indices.input_lookup import UNKNOWN, InputValue
from pipeline.indices.lineage import CitedValue, LineageRecorder, Status
from pipeline.indices.vsi_inputs.stored_series import StoredSeries
from pipeline.model.markets import Market, Markets

INCOME_GROWTH_PCT = 2.5
"""The yearly growth that is assumed after the last published year of an income series."""


class IncomeLookup:
    """Finds household incomes, and records the sources of each in the lineage."""

    def __init__(self, markets: Markets, series: StoredSeries, census: pd.DataFrame, lineage: LineageRecorder) -> None:
        self._markets = markets
        self._series = series
        self._census = census
        self._lineage = lineage
        self._census_values = cache(self._index_census)

    def market_median(self, board: str, year: int, role: str = "income") -> InputValue:
        """Returns the median household income of a board's market.

        `role` is "income" if the row uses it directly, or "region_income" if it is only compared with a local income.
        """
        market = self._markets.of(board)
        census = market.census
        note = (
            f"Statistics Canada, {census.year} Census: "
            f"median household income of the {market.census_geography} in {census.income_year}"
        )
        figures = {"census_household_income": census.median_income}
        # This figure is from the market's file and has no stored document, so the lineage lists it as assumed.
        census_key = self._lineage.assume(f"{role}:{market.key}:census", role=f"{role}_base", values=figures, note=note)
        return self._scale_to_year(market, census.median_income, census_key, year, role)

    def local_median(self, board: str, area: str, year: int) -> InputValue:
        """Returns the median household income of the area's municipality.

        If the area has several, their medians are weighted by their numbers of households, and all must be stored.
        """
        market = self._markets.of(board)
        medians = self._municipal_values(board, area, "income")
        if not medians:
            return UNKNOWN
        note = f"Median household income in {market.census.income_year}"
        if len(medians) == 1:
            census_income = medians[0].value
            sources = medians
        else:
            households = self._municipal_values(board, area, "households")
            if not households:
                return UNKNOWN
            weights = [count.value for count in households]
            census_income = statistics.fmean([median.value for median in medians], weights)
            sources = medians + households
            note += ", averaged by households"
        census_key = self._lineage.cite(f"local:{board}:{area}", role="local_income", values=sources, note=note)
        return self._scale_to_year(market, census_income, census_key, year, "income")

    def distribution(self, board: str) -> IncomeDistribution | None:
        """Returns the spread of incomes in a board's market, or None if its income brackets are not stored."""
        market = self._markets.of(board)
        cited_values = self._census_values(market.census.year)
        return income_distribution(market, {key: cited.value for key, cited in cited_values.items()})

    def cite_brackets(self, board: str, distribution: IncomeDistribution, first_bracket: int) -> InputValue:
        """Records the sources of the share of households who earn more than an income in the bracket `first_bracket`.

        That share is computed from this bracket and the higher ones. Only the result's status and key are of use.
        """
        market = self._markets.of(board)
        census_values = self._census_values(market.census.year)
        sources = []
        for measure in ("income", "bracket_total", *BRACKET_MEASURES[first_bracket:]):
            if (distribution.geography, measure) in census_values:
                sources.append(census_values[distribution.geography, measure])

        status: Status = "observed"
        note = f"Households by income in {market.census.income_year}"
        if distribution.geography != market.census_geography:
            status = "estimated"
            note += f"; {distribution.geography}'s are used instead of the region's"
        name = f"brackets:{market.key}:{first_bracket}"
        key = self._lineage.cite(name, role="brackets", values=sources, status=status, note=note)
        return InputValue(first_bracket, status, key)

    def _scale_to_year(self, market: Market, census_income: float, census_key: str, year: int, role: str) -> InputValue:
        """Moves a census income to another year with the market's income series, projecting it past the series' end."""
        by_year = self._series.by_year(market.income_series)
        last_published_year = max(by_year, default=year)
        base = by_year.get(market.census.income_year)
        target = by_year.get(min(year, last_published_year))
        if base is None or target is None:
            return UNKNOWN
        years_projected = year - target.period.year
        income = census_income * target.value / base.value * (1 + INCOME_GROWTH_PCT / 100) ** years_projected

        status: Status = "observed"
        note = self._series.name(market.income_series)
        if years_projected:
            status = "projected"
            note += f", grown {INCOME_GROWTH_PCT}% a year to {year}"
        base_note = "The same series in the census's income year"
        keys = [
            self._lineage.cite(f"{role}:{market.key}:{year}", role, [target], status, note),
            self._lineage.cite(f"{role}:{market.key}:base", f"{role}_base", [base], note=base_note),
            census_key,
        ]
        if years_projected:
            growth = {"income_growth_pct": INCOME_GROWTH_PCT}
            keys.append(self._lineage.assume(f"{role}:growth", "assumption", growth, "Past the last published year"))
        return InputValue(income, status, ";".join(keys))

    def _municipal_values(self, board: str, area: str, measure: str) -> list[CitedValue]:
        """Returns a census measure for each of the area's municipalities, or an empty list if any is missing or 0."""
        market = self._markets.of(board)
        census_values = self._census_values(market.census.year)
        values = []
        for municipality in market.municipalities_of(board, area):
            cited = census_values.get((municipality, measure))
            if cited is None or not cited.value:
                return []
            values.append(cited)
        return values

    def _index_census(self, census_year: int) -> dict[tuple[str, str], CitedValue]:
        """Returns one census's stored values, keyed by (geography, measure)."""
        values = {}
        for row in self._census[self._census["census_year"] == census_year].to_dict("records"):
            values[row["geography"], row["measure"]] = CitedValue(
                f"{row['geography']} {row['measure']}",
                date(census_year, 1, 1),
                row["value"],
                row["retrieval_id"],
                row["place"],
            )
        return values
