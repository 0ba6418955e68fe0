"""Creates and migrates the warehouse's tables and views.

The warehouse has three schemas:

- `store` holds what was read from the archive. Its tables change only through the SQL files in `migrations/`.
- `derived` holds the computed indices, what the catalog contains, and the current version of each value.
- `main` holds the published views, which views.sql defines.

`derived` and the views need no migrations. They are created again whenever views.sql or dictionary.toml changes.
"""

import hashlib
from pathlib import Path

import duckdb

from pipeline.model.errors import NewerFormatError, StorageError
from pipeline.storage import dictionary
from pipeline.storage.archive import Bookmark
from pipeline.storage.warehouse import Warehouse, sql_literal

MIGRATIONS = sorted(Path(__file__).with_name("migrations").glob("*.sql"))
"""The migration scripts, in order. A warehouse's format version is the number of them that it has run."""

CURRENT_VALUES = "current values"
"""The entry of `store.state` that changes whenever a view of facts does."""

_VIEWS_SQL = Path(__file__).with_name("views.sql").read_text(encoding="utf-8")
# This file is part of the hash, because it defines some of the tables and views.
_DEFINITIONS = _VIEWS_SQL + dictionary.TEXT + Path(__file__).read_text(encoding="utf-8")
_DEFINITIONS_HASH = hashlib.sha256(_DEFINITIONS.encode()).hexdigest()
# The `vsi` view leaves out these columns of `derived.vsi`. The `long_run` view and the explanations use them.
_UNPUBLISHED_VSI_COLUMNS = ("linked_price", "linked_vsi", "linked_qualifying_index", "break_factor", "region_income")


def format_version(warehouse: Warehouse) -> int:
    """Returns a warehouse's format version, which is 0 for an empty database.

    Raises `NewerFormatError` if a newer release wrote the warehouse.
    """
    if "state" not in _table_names(warehouse):
        return 0
    version = int(warehouse.state("format_version") or 0)
    if version > len(MIGRATIONS):
        raise NewerFormatError(warehouse.name, version)
    return version


def is_current(warehouse: Warehouse) -> bool:
    """Tells whether a warehouse has this release's tables and views."""
    return format_version(warehouse) == len(MIGRATIONS) and warehouse.state("definitions") == _DEFINITIONS_HASH


def prepare(warehouse: Warehouse, *, with_comments: bool = True) -> None:
    """Gives an empty or older database this release's tables and views.

    If the views have changed, the computed indices are dropped, and so have to be computed again.
    The comments on views and columns take a third of the time, and only someone with an SQL client reads them.
    """
    _migrate(warehouse, len(MIGRATIONS))
    if is_current(warehouse):
        return
    statements = [*_derived_table_statements(), _VIEWS_SQL, *_ranking_view_statements()]
    if with_comments:
        statements += _comment_statements()
    with warehouse.transaction():
        warehouse.execute("DROP SCHEMA IF EXISTS derived CASCADE; CREATE SCHEMA derived")
        warehouse.execute(";\n".join(statements))
        # The rest of the state described what has just been dropped.
        warehouse.execute("DELETE FROM store.state WHERE name <> 'format_version'")
        warehouse.set_state("definitions", _DEFINITIONS_HASH)


def update_current_values(warehouse: Warehouse) -> None:
    """Chooses the current version of each value again. Call it in the transaction that changes the log or the facts."""

    def renew(*views: str) -> None:
        for view in views:
            warehouse.execute(f"CREATE OR REPLACE TABLE derived.{view} AS FROM store.{view}")

    renew("citations", "arrivals", "ranked", "report_states")
    # Most downloads only confirm a stored document, which changes none of these.
    choices = ["derived.ranked", "derived.report_states", "derived.series", "derived.boards", "store.readings"]
    version = warehouse.digest(choices)
    if version != warehouse.state(CURRENT_VALUES):
        renew("current_prices", "current_observations")
        warehouse.set_state(CURRENT_VALUES, version)


def bookmark(warehouse: Warehouse) -> Bookmark:
    """Returns how much of the archive's log the warehouse is known to hold."""
    return Bookmark(*map(int, (warehouse.state("bookmark") or "").split()))


def set_bookmark(warehouse: Warehouse, new_bookmark: Bookmark) -> None:
    warehouse.set_state("bookmark", " ".join(map(str, new_bookmark)))


def require_intact(path: Path, name: Path) -> None:
    """Reads every table of a database, which makes DuckDB check each block. `name` is the file to blame for damage."""
    try:
        with Warehouse(path, read_only=True) as warehouse:
            tables = "SELECT schema_name || '.' || table_name FROM duckdb_tables() WHERE database_name = 'warehouse'"
            for table in warehouse.column(tables):
                warehouse.execute(f"SELECT sum(hash(COLUMNS(*))) FROM {table}")
    except (duckdb.Error, StorageError) as error:
        raise StorageError(f"{name} is damaged ({str(error).splitlines()[0]}). Run `vsi rebuild`.") from None


def copy_in_memory(path: Path) -> Warehouse:
    """Returns a warehouse in memory with the `store` tables of the one at `path`, in the current format.

    Its indices are not computed. If there is no file at `path`, the copy is empty.
    """
    copy = Warehouse()
    if path.exists():
        copy.attach(path, "original", read_only=True)
        # The rows are copied into tables of the original's own format. `prepare` then migrates them.
        original_version = int(copy.value("SELECT value FROM original.store.state WHERE name = 'format_version'"))
        if original_version > len(MIGRATIONS):
            copy.close()
            raise NewerFormatError(path, original_version)
        _migrate(copy, original_version)
        for table in _table_names(copy):
            if table != "state":
                copy.execute(f"INSERT INTO store.{table} BY NAME SELECT * FROM original.store.{table}")
        copy.execute("DETACH original")
    prepare(copy, with_comments=False)
    return copy


def _migrate(warehouse: Warehouse, target_version: int) -> None:
    """Runs the migrations that a warehouse lacks, up to `target_version`, each in its own transaction."""
    version = format_version(warehouse)
    for script in MIGRATIONS[version:target_version]:
        version += 1
        with warehouse.transaction():
            warehouse.execute(
                "CREATE SCHEMA IF NOT EXISTS store; CREATE TABLE IF NOT EXISTS store.state (name TEXT, value TEXT)"
            )
            warehouse.execute(script.read_text(encoding="utf-8"))
            warehouse.set_state("format_version", str(version))


def _table_names(warehouse: Warehouse) -> list[str]:
    return warehouse.column("SELECT table_name FROM duckdb_tables() WHERE database_name = current_database()")


def _derived_table_statements() -> list[str]:
    """Returns the statements that create the `derived` tables. Most take their columns from the view that shows them.

    An index row lists the keys of its inputs in its `inputs` column, and `derived.inputs` holds each key's values.
    """
    unpublished_vsi_columns = [*(f"{name} DOUBLE" for name in _UNPUBLISHED_VSI_COLUMNS), "fixed_from DATE"]
    tables = {
        "vsi": [*_column_definitions("vsi"), "inputs VARCHAR", *unpublished_vsi_columns],
        "boc_hai": [*_column_definitions("boc_hai"), "inputs VARCHAR"],
        "fsa_indices": [*_column_definitions("fsa_indices"), "inputs VARCHAR"],
        "breaks": _column_definitions("breaks"),
        "inputs": [*_column_definitions("lineage", without="row_id"), "key VARCHAR"],
        "series": [*_column_definitions("series"), "is_mortgage_rate BOOLEAN"],
        "sources": ["source VARCHAR"],
        "boards": ["board VARCHAR"],
        "withdrawn_reports": ["source VARCHAR", "month DATE"],
    }
    return [f"CREATE TABLE derived.{name} ({', '.join(columns)})" for name, columns in tables.items()]


def _column_definitions(view: str, without: str | None = None) -> list[str]:
    """Returns a view's columns as SQL definitions, such as "month DATE"."""
    return [f"{column.name} {column.type}" for column in dictionary.VIEWS[view].columns if column.name != without]


def _ranking_view_statements() -> list[str]:
    """Returns a view for each of the three indices that rank postal areas (`fsa`)."""
    return [
        f"CREATE OR REPLACE VIEW {index} AS SELECT dataset, calibration, fsa, {index}_rank AS rank, {index} AS score, "
        f"{index}_complete_pct AS complete_pct, flag, row_id FROM derived.fsa_indices"
        for index in dictionary.RANKINGS
    ]


def _comment_statements() -> list[str]:
    """Returns the statements that copy the data dictionary's descriptions into the database, for SQL clients."""
    statements = []
    for view in dictionary.VIEWS.values():
        statements.append(f"COMMENT ON VIEW {view.name} IS {sql_literal(view.about)}")
        for column in view.columns:
            statements.append(f"COMMENT ON COLUMN {view.name}.{column.name} IS {sql_literal(column.meaning)}")
    return statements
