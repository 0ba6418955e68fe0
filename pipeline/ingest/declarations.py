"""Copies into a warehouse what its views need to know about the catalog."""

from pipeline.catalog import Catalog
from pipeline.storage import schema
from pipeline.storage.warehouse import Warehouse


def store_catalog(warehouse: Warehouse, catalog: Catalog) -> None:
    """Stores the catalog's boards, sources and series. The views leave out the facts of any others."""
    sources = catalog.sources.values()
    tables: dict[str, list[tuple[object, ...]]] = {
        "boards": [(board,) for board in catalog.markets.boards],
        "sources": [(source.key,) for source in sources],
        "series": [
            (series.id, source.key, series.name, series.unit, series.frequency, series.is_mortgage_rate)
            for source in sources
            for series in source.series.values()
        ],
        "withdrawn_reports": [(source.key, month) for source in sources for month in source.withdrawn],
    }
    declared = warehouse.digest([], tables, catalog.signature)
    if warehouse.state("declared") == declared:
        return
    with warehouse.transaction():
        for table, rows in tables.items():
            warehouse.execute(f"DELETE FROM derived.{table}")
            if rows:
                placeholders = ", ".join(f"({', '.join('?' * len(row))})" for row in rows)
                values = [value for row in rows for value in row]
                warehouse.execute(f"INSERT INTO derived.{table} VALUES {placeholders}", values)
        schema.update_current_values(warehouse)
        warehouse.set_state("declared", declared)
        warehouse.set_state("catalog", catalog.signature)
