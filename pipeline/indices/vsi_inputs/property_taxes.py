"""Finds an area's yearly property tax rate from the rates of the municipalities that it lies in."""

import statistics
from datetime import date
from functools import cache

import pandas as pd

from pipeline.indices.input_lookup import InputValue
from pipeline.indices.lineage import CitedValue, LineageRecorder, Status, cited_values
from pipeline.model.markets import Market, Markets
from pipeline.model.periods import TAX_CARRY_YEARS


class PropertyTaxLookup:
    """Finds property tax rates with `tax_pct(board, area, year)`, and records their sources in the lineage."""

    def __init__(self, markets: Markets, tax_rates: pd.DataFrame, lineage: LineageRecorder) -> None:
        self._markets = markets
        self._lineage = lineage
        dated = tax_rates.assign(date=[date(year, 1, 1) for year in tax_rates["year"]])
        rates = cited_values(dated, "municipality", "date", "rate_per_1000")
        self._rates = {(rate.item, rate.period.year): rate for rate in rates}
        self._source_by_retrieval = dict(zip(tax_rates["retrieval_id"], tax_rates["source"], strict=True))
        # Every scenario asks for the same areas and years, so the results are cached.
        self.tax_pct = cache(self._tax_pct)

    def _tax_pct(self, board: str, area: str, year: int) -> InputValue:
        """Returns the tax as a percentage of the price: the median of the area's stored rates, or an assumption."""
        market = self._markets.of(board)
        in_area = market.municipalities_of(board, area)
        # Another market's province may have a municipality of the same name.
        other_sources = {other.property_tax.source for other in self._markets} - {market.property_tax.source}
        rates = []
        for municipality in in_area:
            rate = self._latest_rate(municipality, year)
            if rate is not None and self._source_by_retrieval[rate.retrieval_id] not in other_sources:
                rates.append(rate)
        if not rates:
            return self._assumed_tax_pct(market, year)

        note = "Per $1,000"
        if len(in_area) > 1:
            note += f"; the median of {len(rates)} of {len(in_area)} municipalities"
        observed = [rate for rate in rates if rate.period.year == year]
        carried = [rate for rate in rates if rate.period.year < year]
        keys = []
        if observed:
            keys.append(self._lineage.cite(f"tax:{year}:{board}:{area}", "tax", observed, note=note))
        if carried:
            note += f"; carried forward to {year}"
            keys.append(self._lineage.cite(f"tax:{year}:{board}:{area}:carried", "tax", carried, "carried", note))

        median_per_1000 = statistics.median(rate.value for rate in rates)
        status: Status = "carried" if carried else "observed"
        municipalities_used = ",".join(rate.item for rate in rates)
        return InputValue(median_per_1000 / 10, status, ";".join(keys), basis=municipalities_used)

    def _latest_rate(self, municipality: str, year: int) -> CitedValue | None:
        """Returns the latest stored rate from the year or the TAX_CARRY_YEARS before it."""
        for age in range(TAX_CARRY_YEARS + 1):
            if (municipality, year - age) in self._rates:
                return self._rates[municipality, year - age]
        return None

    def _assumed_tax_pct(self, market: Market, year: int) -> InputValue:
        note = f"No rate is stored for the area in {year} or the {TAX_CARRY_YEARS} years before"
        note = market.property_tax.assumed_because or note
        assumed_pct = market.property_tax.assumed_pct
        key = self._lineage.assume(f"tax:assumed:{market.key}:{year}", "tax", {"tax_pct": assumed_pct}, note)
        return InputValue(assumed_pct, "assumed", key, basis="assumed")
