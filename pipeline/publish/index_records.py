"""What each index reads and how it is computed. Its asset's edges and its test for staleness come from this record."""

import hashlib
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

from pydantic_core import to_json

from pipeline import __version__
from pipeline.catalog import Catalog
from pipeline.model import series as ids
from pipeline.model.markets import Markets
from pipeline.settings import Settings
from pipeline.storage.dictionary import RANKINGS
from pipeline.storage.warehouse import Warehouse, sql_literal


class Input(NamedTuple):
    """Some rows of a view of facts."""

    view: str
    column: str = "value"
    """The column that has the figure, in the view of the asset that provides it."""
    series: Callable[[Markets], Collection[str]] | None = None
    """Returns the ids of the series that are read, if the view is `observations`."""

    def query(self, markets: Markets) -> str:
        if self.series is None:
            return f"FROM main.{self.view}"
        id_list = ", ".join(map(sql_literal, sorted(self.series(markets))))
        return f"FROM observations JOIN main.series USING (series) WHERE series IN ({id_list})"

    def assets(self, catalog: Catalog) -> list[str]:
        """Returns the names of the assets that provide these rows."""
        sources = catalog.sources.values()
        if self.series:
            return [source.asset for source in sources if source.series.keys() & set(self.series(catalog.markets))]
        if self.view == "benchmarks":
            return ["benchmarks"]
        return [source.asset for source in sources if source.view == self.view]


@dataclass(frozen=True)
class Index:
    name: str
    """The name of its asset, of its view, and of its table in the `derived` schema."""
    inputs: tuple[Input, ...]
    settings: tuple[str, ...]
    """The attributes of `Settings` that it depends on. They are passed to its function as keywords."""
    function: str
    """The name of its function in `computation.py`, which is too slow for the quick commands to import."""
    out_of_range: str
    """An SQL condition that matches a row which cannot be right."""
    other_views: tuple[str, ...] = ()
    """The other published views that show its results."""
    column_inputs: Mapping[tuple[Input, ...], str] = field(default_factory=dict)
    """The columns, separated by spaces, that are computed from each group of inputs."""

    def parameters(self, settings: Settings) -> dict[str, Any]:
        return {name: getattr(settings, name) for name in self.settings}

    def settings_key(self, settings: Settings) -> str:
        """Returns a text that changes with the release, the catalog or the index's settings."""
        return f"{__version__} {settings.catalog.signature} {to_json(self.parameters(settings)).decode()}"

    def inputs_digest(self, warehouse: Warehouse, settings: Settings) -> str:
        """Returns a hash of everything that the result depends on: the input rows, the settings and the code."""
        queries = [f"({rows.query(settings.catalog.markets)})" for rows in self.inputs]
        return warehouse.digest(queries, self.settings_key(settings), code_digest())


def _rent_series(markets: Markets) -> set[str]:
    return {series for market in markets for series in market.series_ids() - {market.income_series}}


PRICES = Input("benchmarks", "benchmark_price")
RESTATED_PRICES = Input("restated_benchmarks", "benchmark_price")
RATES = Input("observations", "rate_pct", lambda markets: ids.RATE_SERIES)
INCOMES = Input("observations", series=lambda markets: {market.income_series for market in markets})
RENTS = Input("observations", series=_rent_series)
TAX_RATES = Input("tax_rates", "rate_per_1000")
CENSUS_PLACES = Input("census_places")
NATIONAL_SERIES = Input("observations", series=lambda markets: ids.NATIONAL_SERIES)
CENSUS_PROFILES = Input("census_profiles")
FSA_RECORDS = Input("fsa_records")

_INCOME = (INCOMES, CENSUS_PLACES)
_COST = (PRICES, RATES, TAX_RATES)
VSI = Index(
    "vsi",
    inputs=(PRICES, RESTATED_PRICES, RATES, TAX_RATES, *_INCOME, RENTS),
    settings=("all_scenarios",),
    function="compute_vsi",
    out_of_range="NOT isfinite(vsi) OR vsi <= 0",
    other_views=("long_run", "breaks", "lineage"),
    column_inputs={
        (PRICES,): "down_payment insurance_premium loan strata purchase_allowed transfer_tax cash_to_close "
        "closing_costs cash_needed",
        (RATES,): "rate_date contract_rate_date mortgage_rate_pct rate_status contract_rate_pct qualifying_rate_pct",
        _INCOME: "median_income income_status",
        (TAX_RATES,): "tax_pct tax_status",
        (RENTS,): "rent_monthly",
        (PRICES, RATES): "monthly_payment",
        (PRICES, TAX_RATES): "property_tax",
        (PRICES, *_INCOME): "months_to_save",
        _COST: "annual_carrying_cost qualifying_income",
        (*_COST, RENTS): "own_to_rent own_to_rent_at_contract_rate",
        (*_COST, *_INCOME): "vsi band cost_share_pct qualifying_index households_qualifying_pct",
        (RATES, TAX_RATES, *_INCOME): "affordable_price provisional",
    },
)
BOC_HAI = Index(
    "boc_hai",
    inputs=(NATIONAL_SERIES,),
    settings=("variable_share_pct",),
    function="compute_national_index",
    out_of_range="hai NOT BETWEEN 0.05 AND 2",
    other_views=("breaks", "lineage"),
)
FSA_INDICES = Index(
    "fsa_indices",
    inputs=(PRICES, RESTATED_PRICES, CENSUS_PROFILES, FSA_RECORDS),
    settings=("census_fsas", "cap_outliers"),
    function="compute_fsa_indices",
    out_of_range=f"greatest({', '.join(RANKINGS)}) > 100 OR least({', '.join(RANKINGS)}) < 0",
    other_views=(*RANKINGS, "lineage"),
)
INDICES = {index.name: index for index in (VSI, BOC_HAI, FSA_INDICES)}


def indices_shown_in(view: str) -> tuple[str, ...]:
    """Returns the indices that have to be up to date before a published view is read. A view of facts needs none."""
    return tuple(name for name, index in INDICES.items() if view in (name, *index.other_views))


@cache
def code_digest() -> str:
    """Returns a hash of the package's own files, because an editable install can change without a new version."""
    files = sorted(Path(__file__).parents[1].rglob("*"))
    code = b"".join(file.read_bytes() for file in files if file.suffix in (".py", ".html", ".js", ".css"))
    return hashlib.sha256(code).hexdigest()
