"""The rows that belong to each Dagster asset, and short summaries of them for Dagster's UI.

Most assets have a view of their own name, but some sources share `benchmarks` or `observations`.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date
from typing import TYPE_CHECKING, NamedTuple

from pipeline.catalog import Catalog
from pipeline.model.scenarios import DEFAULT_SCENARIO
from pipeline.publish.index_records import INDICES
from pipeline.storage.dictionary import RANKINGS, VIEWS
from pipeline.storage.warehouse import Record, Warehouse, sql_literal

if TYPE_CHECKING:
    import pandas as pd

_PREVIEW_ROWS = 5
_MAX_CITATIONS = 12
_CITATION_COLUMNS = "retrieval_id, org, title, url, retrieved_at, origin, sha256"
_PREVIEW_ORDER = {
    "benchmarks": "month DESC, area <> board",
    "market_activity": "month DESC, area <> board, property_type <> 'composite'",
    "restated_benchmarks": "month DESC",
    "observations": "date DESC",
    "mortgage_rates": "date DESC",
    "tax_rates": "year DESC",
    "boc_hai": "quarter DESC",
    "fsa_indices": "calibration, hot_growth_rank",
    "citations": "retrieved_at DESC",
    **dict.fromkeys(RANKINGS, "calibration, dataset, rank"),
}
# A board's headline row is its own area and all property types together.
_IS_HEADLINE = "(area = board AND property_type = 'composite')"


@dataclass
class RowSummary:
    """A count of some rows, the first few of them, and the documents that they came from, most important first."""

    row_count: int = 0
    preview: list[Record] = field(default_factory=list)
    citations: list[Record] = field(default_factory=list)


class AssetRows(NamedTuple):
    """Where an asset's rows are."""

    view: str
    query: str
    values: str
    """A query for the values that the assets after it depend on."""

    @classmethod
    def of(cls, catalog: Catalog, asset: str) -> "AssetRows":
        source = next((source for source in catalog.sources.values() if source.asset == asset), None)
        if source is None:
            # An index's table also has the columns that only `long_run` shows.
            values = f"SELECT * EXCLUDE (inputs) FROM derived.{asset}" if asset in INDICES else f"FROM main.{asset}"
            return cls(asset, f"FROM main.{asset}", values)
        key = sql_literal(source.key)
        if source.board and source.view == "benchmarks":
            # `benchmarks` fills gaps from CREA's workbook, which belongs to another asset.
            condition = f"board = {sql_literal(source.board)} AND price_source <> 'crea'"
        elif asset in VIEWS and not _is_shared(source.view, catalog):
            condition = "true"
        else:
            condition = f"retrieval_id IN (SELECT retrieval_id FROM citations WHERE source = {key})"
        query = f"FROM main.{source.view} WHERE {condition}"
        # A source's view may show only some of its series.
        all_series = f"FROM observations SEMI JOIN (FROM main.series WHERE source = {key}) USING (series)"
        return cls(source.view, query, all_series if source.series else query)

    def read(self, warehouse: Warehouse, months: Sequence[date] | None = None) -> "pd.DataFrame":
        """Returns the rows in a stable order. `months` limits them, for an asset that is partitioned by month."""
        condition = "true" if months is None else _is_in(self.month, months)
        return warehouse.frame(f"FROM ({self.query}) WHERE {condition} ORDER BY {', '.join(VIEWS[self.view].key)}")

    def count(self, warehouse: Warehouse) -> int:
        return int(warehouse.value(f"SELECT count(*) FROM ({self.query})"))

    def data_version(self, warehouse: Warehouse) -> str:
        """Returns a hash of the values. It ignores citations, so downloading the same figures again keeps it."""
        columns = "COLUMNS(lambda name: name NOT IN ('retrieval_id', 'place'))"
        return warehouse.digest([f"(SELECT {columns} FROM ({self.values}))"])

    @property
    def month(self) -> str:
        """An SQL expression for the month that a row belongs to."""
        by_view = {"observations": "date_trunc('month', date)::DATE", "tax_rates": "make_date(year, 1, 1)"}
        return by_view.get(self.view, "month")


def _is_shared(view: str, catalog: Catalog) -> bool:
    return sum(source.view == view for source in catalog.sources.values()) > 1


def published_version(warehouse: Warehouse) -> str:
    """Returns a hash of all that readers can query, which stays the same if the same documents are downloaded again."""
    # These rows of `store.state` hold a hash of each index's inputs, and one of the views' definitions.
    hashes = "(FROM store.state WHERE name LIKE '% inputs' OR name = 'definitions')"
    citations = "(SELECT * EXCLUDE (last_confirmed_at) FROM citations)"
    return warehouse.digest([hashes, citations, "observations", "fsa_boundaries", "store.activity"])


def latest_price_month(warehouse: Warehouse, until: date) -> date | None:
    query = f"SELECT max(month) FROM derived.current_prices WHERE month <= {sql_literal(until)}"
    month: date | None = warehouse.value(query)
    return month


def summarize_asset(warehouse: Warehouse, asset: AssetRows) -> RowSummary:
    view = asset.view
    warehouse.execute(f"CREATE OR REPLACE TEMP TABLE summarized AS {asset.query}")
    if any(column.name == "retrieval_id" for column in VIEWS[view].columns):
        retrievals = "SELECT retrieval_id FROM summarized"
    else:
        # An index has no citation column, because each of its rows has many inputs.
        index = "fsa_indices" if view in RANKINGS else view
        retrievals = f"SELECT retrieval_id FROM derived.inputs WHERE index_name = {sql_literal(index)}"
    order = _PREVIEW_ORDER.get(view) or ", ".join(VIEWS[view].key)
    return RowSummary(
        row_count=warehouse.value("SELECT count(*) FROM summarized"),
        preview=warehouse.records(f"FROM summarized ORDER BY {order} LIMIT {_PREVIEW_ROWS}"),
        citations=warehouse.records(
            f"""SELECT {_CITATION_COLUMNS} FROM citations WHERE retrieval_id IN ({retrievals})
            ORDER BY origin = 'starter', period_end DESC, retrieved_at DESC LIMIT {_MAX_CITATIONS}"""
        ),
    )


def summarize_report_months(warehouse: Warehouse, asset: AssetRows, months: Sequence[date]) -> dict[date, RowSummary]:
    """Summarizes a monthly source's rows for each month. A month of prices cites the document of its headline price."""
    if asset.view == "benchmarks":
        columns = "area, property_type, benchmark_price, price_source, withdrawn, place"
        order = "area <> board, area, property_type"
        retrievals = f"[arg_min(retrieval_id, NOT {_IS_HEADLINE})]"
    else:
        columns = ", ".join(column.name for column in VIEWS[asset.view].columns if column.name != "retrieval_id")
        order = ", ".join(VIEWS[asset.view].key)
        retrievals = "list(retrieval_id ORDER BY retrieval_id)"
    rows = warehouse.records(
        f"""SELECT {asset.month} AS month, count(*) AS row_count, {retrievals} AS retrievals,
            arg_min(struct_pack({columns}), ({order}), {_PREVIEW_ROWS}) AS preview
        FROM ({asset.query}) WHERE {_is_in(asset.month, months)} GROUP BY 1"""
    )
    return _by_month(warehouse, rows, months)


def summarize_vsi_months(warehouse: Warehouse, months: Sequence[date]) -> dict[date, RowSummary]:
    """Summarizes the VSI for each month. A month cites the inputs of its headline rows, the prices first."""
    rows = warehouse.records(
        f"""WITH chosen AS (FROM derived.vsi WHERE {_is_in("month", months)}),
        previews AS (
            SELECT month, count(*) AS row_count, arg_min(
                struct_pack(scenario, board, area, property_type, benchmark_price, vsi, band, qualifying_income),
                (NOT {_IS_HEADLINE}, scenario <> {sql_literal(DEFAULT_SCENARIO)}, row_id), {_PREVIEW_ROWS}
            ) AS preview
            FROM chosen GROUP BY month
        ),
        cited AS (
            SELECT month, list(retrieval_id ORDER BY role <> 'price', role, retrieval_id) AS retrievals
            FROM (SELECT DISTINCT month, unnest(string_split(inputs, ';')) AS key FROM chosen WHERE {_IS_HEADLINE})
            JOIN derived.inputs USING (key) WHERE index_name = 'vsi' AND retrieval_id IS NOT NULL GROUP BY month
        )
        FROM previews LEFT JOIN cited USING (month)"""
    )
    return _by_month(warehouse, rows, months)


def boards_with_vsi(warehouse: Warehouse) -> set[tuple[str, date]]:
    """Returns each board and month that has at least one VSI row."""
    return {(row["board"], row["month"]) for row in warehouse.records("SELECT DISTINCT board, month FROM derived.vsi")}


def _by_month(warehouse: Warehouse, rows: list[Record], months: Sequence[date]) -> dict[date, RowSummary]:
    """Turns query results into a summary for each month. A month that has no result gets an empty summary."""
    citations = {row["retrieval_id"]: row for row in warehouse.records(f"SELECT {_CITATION_COLUMNS} FROM citations")}
    summaries = {month: RowSummary() for month in months}
    for row in rows:
        retrievals = list(dict.fromkeys(row["retrievals"] or ()))[:_MAX_CITATIONS]
        cited = [citations[retrieval] for retrieval in retrievals]
        summaries[row["month"]] = RowSummary(row["row_count"], row["preview"], cited)
    return summaries


def _is_in(month: str, months: Sequence[date]) -> str:
    return f"{month} IN ({', '.join(map(sql_literal, months))})" if months else "false"
