"""Finds the VSI's inputs other than the price in the stored data: rates, incomes, property taxes and rents.

There is one module for each input. Each says what is used when the value for a period has not been published.
"""

import pandas as pd

from pipeline.indices.lineage import LineageRecorder
from pipeline.indices.vsi_inputs.incomes import INCOME_GROWTH_PCT, IncomeLookup
from pipeline.indices.vsi_inputs.mortgage_rates import RateLookup
from pipeline.indices.vsi_inputs.property_taxes import PropertyTaxLookup
from pipeline.indices.vsi_inputs.rents import RentLookup
from pipeline.indices.vsi_inputs.stored_series import StoredSeries
from pipeline.model.markets import Markets

__all__ = ["INCOME_GROWTH_PCT", "ObservedInputs"]


class ObservedInputs:
    """The look-ups for every input, built from the `observations`, `tax_rates` and `census_places` views.

    Looking a value up also records its sources in `lineage`, so that every row of the VSI can be traced to them.
    """

    def __init__(
        self, markets: Markets, observations: pd.DataFrame, tax_rates: pd.DataFrame, census: pd.DataFrame
    ) -> None:
        self.markets = markets
        self.lineage = LineageRecorder()
        series = StoredSeries(observations)
        self.rates = RateLookup(series, self.lineage)
        self.incomes = IncomeLookup(markets, series, census, self.lineage)
        self.property_taxes = PropertyTaxLookup(markets, tax_rates, self.lineage)
        self.rents = RentLookup(markets, series, self.lineage)
