"""Everything that Dagster loads."""

import dagster as dg

from assets import indices, outputs, sources
from assets.checks import all_sources_retrieved
from assets.prices import prices
from assets.publication import publication
from assets.resources import Store
from assets.schedules import refresh, schedules


def definitions(store: Store) -> dg.Definitions:
    return dg.Definitions(
        assets=[*sources.ASSETS, prices, *indices.ASSETS, publication, outputs.exports, outputs.report],
        asset_checks=[all_sources_retrieved],
        jobs=[refresh],
        schedules=schedules(store.home),
        resources={"store": store},
        # The steps share one writer, and a process for each would cost far more than the work.
        executor=dg.in_process_executor,
    )


defs = definitions(Store())
