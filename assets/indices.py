"""Prices, sales and listings, the national affordability index, and the three indices that rank postal areas."""

from typing import Any, TypedDict

import dagster as dg

from assets.checks import checks_for
from assets.metadata import summarize, view_schema
from assets.names import Names
from assets.resources import open_workspace
from assets.sources import log_stored_reports
from pipeline.catalog import Catalog
from pipeline.publish.computation import compute
from pipeline.publish.index_records import BOC_HAI, FSA_INDICES, PRICES, RESTATED_PRICES, Index


class _ViewArguments(TypedDict):
    key: dg.AssetKey
    group_name: str
    kinds: set[str]
    metadata: dict[str, Any]
    io_manager_key: str
    required_resource_keys: set[str]


def input_keys(names: Names, catalog: Catalog, index: Index) -> list[dg.AssetKey]:
    """Returns the keys of the assets that provide an index's inputs."""
    return names.keys(*dict.fromkeys(asset for rows in index.inputs for asset in rows.assets(catalog)))


def index_assets(names: Names, catalog: Catalog) -> list[dg.AssetsDefinition]:
    price_sources = [
        source for source in catalog.sources.values() if source.view in (PRICES.view, RESTATED_PRICES.view)
    ]

    def view(name: str, group: str = "indices") -> _ViewArguments:
        """Returns the `@asset` arguments for an asset whose rows are the DuckDB view of the same name."""
        return {
            "key": names.key(name),
            "group_name": names.prefixed(group),
            "kinds": {"duckdb"},
            "metadata": view_schema(name),
            "io_manager_key": names.io_manager,
            "required_resource_keys": {names.store},
        }

    @dg.asset(
        **view("benchmarks", group="prices"),
        deps=[names.key(source.asset) for source in price_sources],
    )
    def benchmarks(context: dg.AssetExecutionContext) -> dg.MaterializeResult[Any]:
        """The price of a typical home (the benchmark price) for each month, area and property type.

        It is a view that picks the best stored figure from the sources of prices, so there is nothing to compute.
        """
        with open_workspace(context, names) as workspace:
            log_stored_reports(context, names, workspace)
            return summarize(workspace, "benchmarks")

    @dg.asset(
        **view("market_activity", group="prices"),
        deps=[names.key(source.asset) for source in catalog.sources.values() if source.has_activity],
    )
    def market_activity(context: dg.AssetExecutionContext) -> dg.MaterializeResult[Any]:
        """Sales, new listings, homes for sale and median prices, for each month, area and property type."""
        with open_workspace(context, names) as workspace:
            return summarize(workspace, "market_activity")

    @dg.asset(**view("boc_hai"), deps=input_keys(names, catalog, BOC_HAI))
    def boc_hai(context: dg.AssetExecutionContext) -> dg.MaterializeResult[Any]:
        """The Bank of Canada's Housing Affordability Index by quarter: our reconstruction, beside the Bank's figure.

        It is the share of income that mortgage payments take, for Canada as a whole. Higher is less affordable.
        """
        with open_workspace(context, names) as workspace:
            compute(workspace.warehouse, "boc_hai", workspace.settings)
            return summarize(workspace, "boc_hai")

    @dg.asset(**view("fsa_indices"), deps=input_keys(names, catalog, FSA_INDICES))
    def fsa_indices(context: dg.AssetExecutionContext) -> dg.MaterializeResult[Any]:
        """Three scores from 0 to 100 for each postal area, with the components that they are made from.

        A postal area, or forward sortation area (FSA), is the first three characters of a postal code.
        """
        with open_workspace(context, names) as workspace:
            compute(workspace.warehouse, "fsa_indices", workspace.settings)
            return summarize(workspace, "fsa_indices")

    @dg.asset(**view("hot_growth"), deps=names.keys("fsa_indices"))
    def hot_growth(context: dg.AssetExecutionContext) -> dg.MaterializeResult[Any]:
        """Postal areas ranked by how fast their households, incomes and home ownership are growing."""
        with open_workspace(context, names) as workspace:
            return summarize(workspace, "hot_growth")

    @dg.asset(**view("new_homeowner"), deps=names.keys("fsa_indices"))
    def new_homeowner(context: dg.AssetExecutionContext) -> dg.MaterializeResult[Any]:
        """Postal areas ranked by how well they suit a first-time buyer, mostly by price against income."""
        with open_workspace(context, names) as workspace:
            return summarize(workspace, "new_homeowner")

    @dg.asset(**view("housing_affordability"), deps=names.keys("fsa_indices"))
    def housing_affordability(context: dg.AssetExecutionContext) -> dg.MaterializeResult[Any]:
        """Postal areas ranked by how affordable their homes are for the people who live there."""
        with open_workspace(context, names) as workspace:
            return summarize(workspace, "housing_affordability")

    return [
        benchmarks,
        checks_for(names, catalog, "benchmarks"),
        market_activity,
        checks_for(names, catalog, "market_activity"),
        boc_hai,
        checks_for(names, catalog, "boc_hai"),
        fsa_indices,
        checks_for(names, catalog, "fsa_indices"),
        hot_growth,
        new_homeowner,
        housing_affordability,
    ]
