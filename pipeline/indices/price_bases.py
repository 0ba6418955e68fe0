"""Gives the benchmark prices on each of the three price bases.

published   Each price as the board printed it. Where the board has none, the price from CREA's workbook.
restated    Only the prices from CREA's workbook, which restates past board-wide prices on one basis.
linked      Every price converted to the basis of the latest month. These are estimates.
"""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd

from pipeline.indices.gap_breaks import mark_gap_breaks
from pipeline.indices.lineage import LineageRecorder
from pipeline.indices.link_lineage import cite_linking
from pipeline.indices.linking import find_remaining_breaks, link_prices
from pipeline.indices.price_steps import SERIES_COLUMNS, measure_steps
from pipeline.indices.printed_changes import FixedSeries, correct_prices, fix_months
from pipeline.indices.unmeasured_breaks import Restatements, mark_unmeasured_breaks
from pipeline.model.scenarios import PriceBasis

_SERIES_AND_MONTH = [*SERIES_COLUMNS, "month"]
_SOURCE_NOTES = {"crea": "CREA's restated figure", "release_sentence": "From the release's text"}
_WITHDRAWN_NOTE = "From a table that the board later withdrew"


@dataclass
class Prices:
    """All stored prices. `published` is the `benchmarks` view, and `workbook` is the `restated_benchmarks` view.

    `published` has a row for every series and month that `workbook` has, because the workbook fills the boards' gaps.
    """

    published: pd.DataFrame
    workbook: pd.DataFrame
    restatements: Restatements = field(default_factory=dict)

    @cached_property
    def _links(self) -> pd.DataFrame:
        return link_prices(mark_unmeasured_breaks(measure_steps(self.published, self.workbook), self.restatements))

    @cached_property
    def _fixed(self) -> dict[int, FixedSeries]:
        return fix_months(self._links)

    @cached_property
    def steps(self) -> pd.DataFrame:
        """The price table: each series' moves, the breaks among them, and its linked prices."""
        return mark_gap_breaks(correct_prices(self._links, self._fixed), self._fixed)

    def on_basis(self, basis: PriceBasis, lineage: LineageRecorder) -> pd.DataFrame:
        """Returns the prices on one basis, sorted by series and then by month, and cites them in `lineage`.

        The result has the columns of the views, with `benchmark_price` on the chosen basis, and these:

        series        A number that identifies the board, area and property type.
        linked_price  The price on the `linked` basis, whichever basis was chosen. It is NaN if it is cut off.
        fixed_from    The first month from which printed changes or the workbook fix the linked prices.
        inputs        The lineage keys of the price, separated by semicolons.
        price_break   The kind of break between the previous price and this one, or "" if there is none.
        break_factor  The part of the price's move that the break explains.
        """
        if basis == "published":
            return self._on_published_basis(lineage)
        if basis == "restated":
            return self._on_restated_basis(lineage)
        return self._on_linked_basis(lineage)

    def _on_published_basis(self, lineage: LineageRecorder) -> pd.DataFrame:
        return _join_and_cite(self.published, self.steps, lineage)

    def _on_restated_basis(self, lineage: LineageRecorder) -> pd.DataFrame:
        without_breaks = self.steps.assign(break_kind="", break_factor=np.nan)
        return _join_and_cite(self.workbook.assign(withdrawn=False), without_breaks, lineage)

    def _on_linked_basis(self, lineage: LineageRecorder) -> pd.DataFrame:
        # A linked price starts from the workbook's price where there is one, so that is the price to cite.
        candidates = pd.concat([self.published, self.workbook.assign(withdrawn=False)])
        starting_prices = candidates.drop_duplicates(_SERIES_AND_MONTH, keep="last")

        remaining = find_remaining_breaks(self.steps)
        table = self.steps.assign(break_kind=remaining["break_kind"], break_factor=remaining["break_factor"])
        prices = _join_and_cite(starting_prices, table, lineage)

        linking_keys = table[["series", "month"]].assign(linking_keys=cite_linking(self.steps, self._fixed, lineage))
        prices = prices.merge(linking_keys, on=["series", "month"], how="left")
        prices["inputs"] += prices.pop("linking_keys")
        return prices.assign(benchmark_price=prices["linked_price"]).dropna(subset="linked_price", ignore_index=True)


def _join_and_cite(prices: pd.DataFrame, table: pd.DataFrame, lineage: LineageRecorder) -> pd.DataFrame:
    """Adds each price's linked price and break from the price table, sorts the prices, and cites each of them."""
    columns = ["series", "month_number", "item", "linked_price", "fixed_from", "break_kind", "break_factor"]
    prices = prices.merge(table[[*_SERIES_AND_MONTH, *columns]], on=_SERIES_AND_MONTH, how="left")
    prices = prices.sort_values(["series", "month"], ignore_index=True)

    # A key such as "crea:41:7" is short because every index row stores one. It includes the source, because the board
    # and the workbook can both have a price for the same series and month.
    source = prices["price_source"].astype(str)
    keys = source + ":" + prices["month_number"].astype(str) + ":" + prices["series"].astype(str)
    notes = source.map(_SOURCE_NOTES).astype(object).mask(prices["withdrawn"], _WITHDRAWN_NOTE)
    cited = prices.rename(columns={"month": "period", "benchmark_price": "value"})
    lineage.cite_frame(cited.assign(key=keys, role="price", status="observed", note=notes))

    prices = prices.drop(columns=["month_number", "item"]).rename(columns={"break_kind": "price_break"})
    return prices.assign(inputs=keys)
