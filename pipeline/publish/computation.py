"""Computes each index from a warehouse's current values, and stores the result in the `derived` schema.

An index stores its rows, its lineage and its breaks.
"""

from collections.abc import Sequence

import pandas as pd

from pipeline.indices import break_flags, fsa, national, vsi
from pipeline.indices.lineage import IndexResult
from pipeline.indices.price_bases import Prices
from pipeline.indices.price_steps import list_price_breaks
from pipeline.indices.vsi_inputs import ObservedInputs
from pipeline.markets.lower_mainland import postal_areas
from pipeline.model import breaks
from pipeline.model.markets import Markets
from pipeline.model.scenarios import PriceBasis, Scenario, WhatIf
from pipeline.publish import index_records as inputs
from pipeline.publish.index_records import INDICES, Input
from pipeline.publish.selection import boards_in_scenario
from pipeline.settings import Settings
from pipeline.storage.dictionary import VIEWS
from pipeline.storage.warehouse import Warehouse


def compute(warehouse: Warehouse, name: str, settings: Settings) -> None:
    """Brings an index up to date. It is recomputed only if its inputs, its settings or the code have changed."""
    index = INDICES[name]
    current_inputs = index.inputs_digest(warehouse, settings)
    if warehouse.state(f"{name} inputs") == current_inputs:
        return
    with warehouse.transaction():
        recompute(warehouse, name, settings)
        warehouse.set_state(f"{name} inputs", current_inputs)
        warehouse.set_state(f"{name} settings", index.settings_key(settings))


def recompute(warehouse: Warehouse, name: str, settings: Settings) -> None:
    """Computes an index over its whole history, so that a revised input reaches every row that uses it."""
    index = INDICES[name]
    globals()[index.function](warehouse, settings.catalog.markets, **index.parameters(settings))


def compute_vsi(
    warehouse: Warehouse, markets: Markets, all_scenarios: dict[str, Scenario], what_if: WhatIf | None = None
) -> None:
    """Replaces the stored VSI with that of the given scenarios.

    Each scenario's rows are stored before the next is computed, so memory does not grow with the number of scenarios.
    """
    prices = _read_prices(warehouse, markets)
    observed = observed_inputs(warehouse, markets)
    _delete_index(warehouse, "vsi")

    prices_by_basis: dict[PriceBasis, pd.DataFrame] = {}
    flagged_rows = []
    for name, scenario in all_scenarios.items():
        basis = scenario.price_basis
        if basis not in prices_by_basis:
            prices_by_basis[basis] = prices.on_basis(basis, observed.lineage)
        own_prices = prices_by_basis[basis]
        own_prices = own_prices[own_prices["board"].isin(boards_in_scenario(name, markets))].reset_index(drop=True)
        if len(own_prices) == 0:
            continue
        rows = vsi.compute(name, scenario, own_prices, observed, what_if or WhatIf())
        warehouse.insert("derived.vsi", rows)
        flagged_rows.append(break_flags.rows_with_breaks(rows))
        del rows  # Otherwise they would stay in memory while the next scenario is computed.

    _insert_inputs(warehouse, "vsi", observed.lineage.inputs())
    if flagged_rows:
        _insert_breaks(warehouse, "vsi", list_price_breaks(prices.steps))
        _insert_breaks(warehouse, "vsi", break_flags.list_input_breaks(pd.concat(flagged_rows)))


def compute_national_index(warehouse: Warehouse, markets: Markets, variable_share_pct: float | None) -> None:
    observations = _read(warehouse, markets, inputs.NATIONAL_SERIES)
    _replace_index(warehouse, "boc_hai", national.compute(observations, variable_share_pct))


def compute_fsa_indices(warehouse: Warehouse, markets: Markets, census_fsas: Sequence[str], cap_outliers: bool) -> None:
    census = _read(warehouse, markets, inputs.CENSUS_PROFILES)
    records = _read(warehouse, markets, inputs.FSA_RECORDS)
    prices = _read_prices(warehouse, markets, f"property_type = 'composite' AND area IN {postal_areas.PRICE_AREAS}")
    _replace_index(warehouse, "fsa_indices", fsa.compute(census, records, prices, census_fsas, cap_outliers))


def observed_inputs(warehouse: Warehouse, markets: Markets) -> ObservedInputs:
    """Reads what the VSI needs besides prices."""
    tax_rates = _read(warehouse, markets, inputs.TAX_RATES)
    sources = {
        row["retrieval_id"]: row["source"] for row in warehouse.records("SELECT retrieval_id, source FROM citations")
    }
    return ObservedInputs(
        markets,
        observations=_read(warehouse, markets, inputs.RATES, inputs.INCOMES, inputs.RENTS),
        tax_rates=tax_rates.assign(source=tax_rates["retrieval_id"].map(sources)),
        census=_read(warehouse, markets, inputs.CENSUS_PLACES),
    )


def _read(warehouse: Warehouse, markets: Markets, *parts: Input, where: str = "true") -> pd.DataFrame:
    """Returns the rows of inputs that share a view, in the order of its key."""
    rows = " UNION ALL ".join(f"({part.query(markets)})" for part in parts)
    return warehouse.frame(f"FROM ({rows}) WHERE {where} ORDER BY {', '.join(VIEWS[parts[0].view].key)}")


def _read_prices(warehouse: Warehouse, markets: Markets, where: str = "true") -> Prices:
    published = _read(warehouse, markets, inputs.PRICES, where=where)
    restatements = {key: board.restatements for key, board in markets.boards.items() if board.restatements}
    return Prices(published, _read(warehouse, markets, inputs.RESTATED_PRICES, where=where), restatements)


def _replace_index(warehouse: Warehouse, index: str, result: IndexResult) -> None:
    _delete_index(warehouse, index)
    warehouse.insert(f"derived.{index}", result.rows)
    _insert_inputs(warehouse, index, result.inputs)
    _insert_breaks(warehouse, index, result.breaks)


def _delete_index(warehouse: Warehouse, index: str) -> None:
    warehouse.execute(f"DELETE FROM derived.{index}")
    warehouse.execute(f"DELETE FROM derived.inputs WHERE index_name = '{index}'")
    warehouse.execute(f"DELETE FROM derived.breaks WHERE index_name = '{index}'")


def _insert_inputs(warehouse: Warehouse, index: str, lineage: pd.DataFrame) -> None:
    warehouse.insert("derived.inputs", lineage.assign(index_name=index))


def _insert_breaks(warehouse: Warehouse, index: str, index_breaks: pd.DataFrame) -> None:
    if len(index_breaks):
        notes = index_breaks["kind"].map(breaks.DESCRIPTIONS)
        warehouse.insert("derived.breaks", index_breaks.assign(index_name=index, note=notes))
