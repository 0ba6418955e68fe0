"""Dagster's SQLite event log, with its connections kept open for the length of a command.

The stock class makes a new engine for each statement, which is a third of a refresh's time. The files are the same.
"""

from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from typing import Any, Self

import sqlalchemy
from dagster._core.storage.event_log import SqliteEventLogStorage

_BUSY_SECONDS = 30


class PooledEventLog(SqliteEventLogStorage):
    def __init__(self, base_dir: str, inst_data: Any = None) -> None:
        self._engines: dict[str | None, sqlalchemy.Engine] = {}
        super().__init__(base_dir, inst_data)

    @classmethod
    def from_config_value(cls, inst_data: Any, config_value: Any) -> Self:
        return cls(inst_data=inst_data, **config_value)

    @contextmanager
    def run_connection(self, run_id: str | None = None) -> Iterator[sqlalchemy.Connection]:
        if run_id not in self._engines:
            with super().run_connection(run_id) as first:  # Creates the tables.
                engine = sqlalchemy.create_engine(first.engine.url, connect_args={"timeout": _BUSY_SECONDS})
            # With a write-ahead log this cannot corrupt; a power cut may lose the last events, never the data.
            sqlalchemy.event.listen(engine, "connect", lambda sqlite, _: sqlite.execute("PRAGMA synchronous = NORMAL"))
            self._engines[run_id] = engine
        with self._engines[run_id].begin() as connection:
            yield connection

    def index_connection(self) -> AbstractContextManager[sqlalchemy.Connection]:
        return self.run_connection("index")

    def dispose(self) -> None:
        for engine in self._engines.values():
            engine.dispose()
        super().dispose()
