"""The rules of the blocking checks. They look only for data that is certainly wrong, and describe each such row."""

from pipeline.model import facts
from pipeline.publish.index_records import Index
from pipeline.sources.base import Source
from pipeline.storage.warehouse import Warehouse, sql_literal

# One digit too many or too few changes a price by a factor of ten. No market moves by even half of that in a month.
_MAX_MONTHLY_PRICE_FACTOR = 5
_IMPOSSIBLE_PRICES = """
    WITH prices AS MATERIALIZED (
        SELECT *, concat_ws(' ', board, strftime(month, '%Y-%m'), area, property_type) AS name FROM benchmarks
    )
    SELECT format('{}: {:.0f} (retrieval {})', name, benchmark_price, retrieval_id) FROM prices
    WHERE benchmark_price NOT BETWEEN $low AND $high
    UNION ALL
    SELECT format(
        '{}: {:.0f} to {:.0f} (retrievals {} and {})',
        now.name, before.benchmark_price, now.benchmark_price, before.retrieval_id, now.retrieval_id
    )
    FROM prices now JOIN prices before ON (now.board, now.area, now.property_type, now.month)
        = (before.board, before.area, before.property_type, (before.month + INTERVAL 1 MONTH)::DATE)
    WHERE now.benchmark_price / before.benchmark_price NOT BETWEEN 1 / $factor AND $factor
    ORDER BY 1"""


def uncited_rows(index: str, warehouse: Warehouse) -> list[str]:
    """Describes each row of an index that has an input which is neither a stated assumption nor cited."""
    # A row's `inputs` column is a list of keys. Each key stands for one or more values in `derived.inputs`.
    return warehouse.column(
        f"""WITH cited_keys AS (
            SELECT key FROM derived.inputs LEFT JOIN citations USING (retrieval_id) WHERE index_name = '{index}'
            GROUP BY key HAVING bool_and(status = 'assumed' OR sha256 IS NOT NULL)
        )
        SELECT DISTINCT format('{index} row {{}} has an input with no citation', row_id)
        FROM (SELECT row_id, unnest(string_split(coalesce(inputs, ''), ';')) AS key FROM derived.{index})
        ANTI JOIN cited_keys USING (key) ORDER BY 1"""
    )


def impossible_prices(warehouse: Warehouse) -> list[str]:
    """Describes each price that is out of range, or is too many times larger or smaller than the month before."""
    limits = {"low": facts.PRICE_BOUNDS.low, "high": facts.PRICE_BOUNDS.high, "factor": _MAX_MONTHLY_PRICE_FACTOR}
    return warehouse.column(_IMPOSSIBLE_PRICES, limits)


def impossible_activity(warehouse: Warehouse) -> list[str]:
    bounds = facts.ACTIVITY_BOUNDS
    out_of_range = " OR ".join(f"{name} NOT BETWEEN {bounds[name].low} AND {bounds[name].high}" for name in bounds)
    return warehouse.column(
        f"""SELECT concat_ws(' ', board, strftime(month, '%Y-%m'), area, property_type, 'in retrieval', retrieval_id)
        FROM market_activity WHERE {out_of_range} ORDER BY 1"""
    )


def impossible_observations(source: Source, warehouse: Warehouse) -> list[str]:
    """Describes each value of a source's time series that is outside the range that the series declares."""
    out_of_range = " OR ".join(
        f"(series = {sql_literal(key)} AND value NOT BETWEEN {series.bounds.low} AND {series.bounds.high})"
        for key, series in source.series.items()
    )
    return warehouse.column(
        f"SELECT concat_ws(' ', series, date, value) FROM observations WHERE {out_of_range} ORDER BY 1"
    )


def impossible_tax_rates(warehouse: Warehouse) -> list[str]:
    return warehouse.column(
        """SELECT concat_ws(' ', year, municipality, rate_per_1000) FROM tax_rates
        WHERE rate_per_1000 NOT BETWEEN ? AND ? ORDER BY 1""",
        [facts.TAX_RATE_BOUNDS.low, facts.TAX_RATE_BOUNDS.high],
    )


def impossible_index_values(index: Index, warehouse: Warehouse) -> list[str]:
    return warehouse.column(f"SELECT row_id FROM main.{index.name} WHERE {index.out_of_range} ORDER BY 1")
