"""Stops a rebuilt warehouse from being used if it lacks a document that could be read before.

That happens when a document is damaged, or its reader has become stricter or runs out of time on a busy machine.
"""

from collections.abc import Collection, Iterable
from contextlib import suppress
from pathlib import Path

import duckdb

from pipeline.model.errors import StorageError
from pipeline.storage.warehouse import Record, Warehouse

_REJECTED_RETRIEVALS = """
    SELECT DISTINCT
        retrieval_id, sha256, source, origin, file_name, coalesce(file_name, url) AS title, problem,
        sha256 IN (SELECT sha256 FROM store.documents) AS was_read_elsewhere,
        sha256 NOT IN (SELECT sha256 FROM store.readings) AS is_damaged
    FROM store.log
    QUALIFY problem IS NOT NULL
        AND seq > coalesce(max(seq) FILTER (kind = 'retraction') OVER (PARTITION BY retrieval_id), 0)
    ORDER BY title, retrieval_id"""
_ACCEPTED_IDS = "SELECT retrieval_id FROM store.log WHERE kind = 'retrieval' AND problem IS NULL"


def rejected_retrievals(warehouse: Warehouse) -> list[Record]:
    """Returns the retrievals whose document was rejected, apart from those that a user has since retracted."""
    return warehouse.records(_REJECTED_RETRIEVALS)


def require_no_lost_documents(
    warehouse: Warehouse, earlier_databases: Iterable[Path], timed_out_ids: Collection[str] = ()
) -> None:
    """Raises `StorageError`, naming each document, if the warehouse has rejected any that could be read before.

    Those are the imported files, which are archived only once they have been read, and the downloads that one of
    `earlier_databases` accepted. The retrievals in `timed_out_ids` count too, because they may well be readable.
    """
    unread = [row for row in rejected_retrievals(warehouse) if not row["was_read_elsewhere"]]
    if not unread:
        return
    needed_ids = set(timed_out_ids)
    for path in earlier_databases:
        needed_ids.update(_accepted_ids(path))

    lines = []
    for row in unread:
        if row["origin"] != "fetched" or row["is_damaged"] or row["retrieval_id"] in needed_ids:
            lines.append(f"{row['title']} (id {row['retrieval_id']}) can no longer be read: {row['problem']}")
    if lines:
        lines.append(
            "Nothing was replaced. Run `vsi rebuild` to try again. "
            "To continue without a document, run `vsi retract ID --reason TEXT`."
        )
        raise StorageError("\n".join(lines))


def _accepted_ids(path: Path) -> list[str]:
    """Returns the ids of the retrievals that a database accepted. A missing or damaged database has none."""
    with suppress(StorageError, duckdb.Error), Warehouse(path, read_only=True) as database:
        return database.column(_ACCEPTED_IDS)
    return []
