"""A thin wrapper around a connection to a DuckDB database."""

import hashlib
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import duckdb

from pipeline.model.errors import StorageError

if TYPE_CHECKING:
    import pandas as pd

Record = dict[str, Any]
"""One row of a query's result, keyed by column name."""
Parameters = Sequence[object] | Mapping[str, object]
"""The values for a statement's `?` or `$name` placeholders."""

# No extension is needed, and installing one would use the network.
_CONFIG: dict[str, Any] = {"autoinstall_known_extensions": False, "autoload_known_extensions": False}


def sql_literal(value: str | date | Path) -> str:
    """Returns a value as a quoted SQL string, for use where a statement cannot take a parameter."""
    escaped = str(value).replace("'", "''")
    return f"'{escaped}'"


def sql_list(values: Iterable[str]) -> str:
    """Returns texts as an SQL list, which may be empty."""
    return f"[{', '.join(map(sql_literal, values))}]::VARCHAR[]"


@contextmanager
def _passing_on_ctrl_c() -> Iterator[None]:
    """Raises KeyboardInterrupt if Ctrl-C stops a query. DuckDB discards that exception, and raises one of its own."""
    try:
        yield
    except RuntimeError as error:
        # A document cannot be mistaken for Ctrl-C, because an error that quotes one is a `duckdb.Error`.
        if error.args == ("Query interrupted",):
            raise KeyboardInterrupt from None
        raise


class Warehouse:
    """An open DuckDB database. It is the file at `path`, or an empty database in memory if there is no path."""

    def __init__(self, path: Path | None = None, *, read_only: bool = False) -> None:
        self.name = str(path or "memory")
        # The file is attached to a database in memory. Connecting to it directly could return a cached connection to
        # an earlier file of the same name, which has since been replaced.
        self._connection = duckdb.connect(config=_CONFIG)
        # The tables are small, so more threads would only use more memory.
        self.execute("SET enable_progress_bar = false; SET threads = 1")
        if path:
            self.attach(path, "warehouse", read_only=read_only)
            self.execute("USE warehouse")

    def attach(self, path: Path, alias: str, *, read_only: bool) -> None:
        """Attaches a database file under `alias`. If that fails, it closes the warehouse and raises `StorageError`."""
        # Every client from DuckDB 1.0 on can open a file of this storage version.
        options = "READ_ONLY" if read_only else "STORAGE_VERSION 'v1.0.0'"
        try:
            self.execute(f"ATTACH {sql_literal(path)} AS {alias} (TYPE duckdb, {options})")
        except duckdb.Error as error:
            self.close()
            raise _cannot_open_error(path, error) from None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._connection.close()

    @_passing_on_ctrl_c()
    def execute(self, sql: str, parameters: Parameters = ()) -> None:
        self._connection.execute(sql, parameters)

    @_passing_on_ctrl_c()
    def records(self, sql: str, parameters: Parameters = ()) -> list[Record]:
        """Runs a query and returns its rows as dictionaries."""
        cursor = self._connection.execute(sql, parameters)
        names = [column[0] for column in cursor.description]
        return [dict(zip(names, row, strict=True)) for row in cursor.fetchall()]

    @_passing_on_ctrl_c()
    def column(self, sql: str, parameters: Parameters = ()) -> list[Any]:
        """Runs a query and returns the values of its first column."""
        return [row[0] for row in self._connection.execute(sql, parameters).fetchall()]

    def value(self, sql: str, parameters: Parameters = ()) -> Any:
        """Runs a query and returns the first value of its first row, or None if it has no rows."""
        values = self.column(sql, parameters)
        return values[0] if values else None

    @_passing_on_ctrl_c()
    def frame(self, sql: str, parameters: Parameters = ()) -> "pd.DataFrame":
        """Runs a query and returns its rows as a DataFrame."""
        return self._connection.execute(sql, parameters).df()

    @_passing_on_ctrl_c()
    def insert(self, table: str, rows: "pd.DataFrame") -> None:
        """Appends a DataFrame's rows to a table, matching the columns by name."""
        if len(rows):
            self._connection.register("incoming", rows)
            self._connection.execute(f"INSERT INTO {table} BY NAME SELECT * FROM incoming")
            self._connection.unregister("incoming")

    @contextmanager
    def transaction(self) -> Iterator[None]:
        """Commits the block's changes if it succeeds, and rolls them back if it raises."""
        self.execute("BEGIN")
        try:
            yield
        except BaseException:
            # If the rollback fails too, the original error is the one to report.
            with suppress(duckdb.Error):
                self._connection.rollback()
            raise
        self.execute("COMMIT")

    def digest(self, relations: Iterable[str], *extra: object) -> str:
        """Returns a short hash of every row of the given tables, views or subqueries, and of the extra values."""
        # A sum of row hashes does not depend on the order of the rows.
        row_hashes = [self.value(f"SELECT sum(hash(rows)) FROM {relation} rows") for relation in relations]
        return hashlib.sha256(str([row_hashes, extra]).encode()).hexdigest()[:16]

    def state(self, name: str) -> str | None:
        """Returns a value from `store.state`, the warehouse's table of names and values about itself, or None."""
        # Filtering here avoids a query parameter, for which DuckDB would import pandas and slow the quick commands.
        values: dict[str, str] = {row["name"]: row["value"] for row in self.records("FROM store.state")}
        return values.get(name)

    def set_state(self, name: str, value: str) -> None:
        """Sets a value in `store.state`. Call it inside a transaction, because it takes two statements."""
        self.execute("DELETE FROM store.state WHERE name = ?", [name])
        self.execute("INSERT INTO store.state VALUES (?, ?)", [name, value])


def _cannot_open_error(path: Path, error: duckdb.Error) -> StorageError:
    cause = str(error).splitlines()[0]
    # DuckDB raises the same type of error for a locked file and a damaged one, so only the text tells them apart.
    # The rest of that text has the file's path, which could contain any words.
    if cause.startswith("IO Error: Could not set lock on file"):
        return StorageError(
            f"{path} is locked by another program. Close it there. "
            "To query the data without locking it, open published/vsi.duckdb read-only."
        )
    return StorageError(f"{path} cannot be opened ({cause}). Check the disk, then run `vsi rebuild`.")
