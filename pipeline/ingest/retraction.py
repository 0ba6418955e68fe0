"""Retracts a retrieval, so that its values are no longer used.

Nothing is deleted. The document and its log entry stay in the archive, and the retraction is a further log entry.
"""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from pipeline import __version__
from pipeline.ingest.lost_documents import rejected_retrievals
from pipeline.ingest.workspace import Workspace
from pipeline.model import periods
from pipeline.model.errors import UsageError
from pipeline.model.names import storable
from pipeline.storage.archive import LogEntry
from pipeline.storage.files import sha256_of
from pipeline.storage.warehouse import Record, Warehouse

_MIN_ID_PREFIX_LENGTH = 6
_LAST_RETRIEVAL = (
    "FROM store.log WHERE kind = 'retrieval' AND retrieval_id = ? ORDER BY retrieved_at DESC, seq DESC LIMIT 1"
)


def retract(workspace: Workspace, names: Sequence[str], reason: str) -> list[Record]:
    """Retracts the retrievals that the names identify, and returns a row with the id, source and title of each.

    A name is a retrieval's id or a document's hash (or the start of either), or the path or name of an imported file.
    Raises `UsageError`, and retracts nothing, unless each identifies exactly one document.
    """
    if not reason.strip():
        raise UsageError("A retraction needs a reason, which is kept in the archive. Give one with --reason.")
    citations: dict[str, Record] = {}
    for name in names:
        citations |= {row["retrieval_id"]: row for row in _retrievals_named(workspace.warehouse, name)}
    for retrieval_id, citation in citations.items():
        retrieval = LogEntry.from_row(workspace.warehouse.records(_LAST_RETRIEVAL, [retrieval_id])[0])
        retraction = replace(retrieval, kind="retraction", logged_at=periods.now(), expected=None, release=__version__)
        citation["is_dated_ahead"] = retraction.is_dated_ahead
        workspace.record(replace(retraction, reason=storable(reason)))
    workspace.loader.flush()
    return list(citations.values())


def _retrievals_named(warehouse: Warehouse, name: str) -> list[Record]:
    citations = _find_citations(warehouse, name)
    if not citations:
        # A document that can no longer be read has no citation, but it stops publishing until it is retracted.
        citations = [row for row in rejected_retrievals(warehouse) if _has_id_prefix(row, name)]
    if not citations:
        raise UsageError(
            f"'{name}' matches no retrieval that is in use. `vsi retrievals` lists their ids. "
            f"Give at least the first {_MIN_ID_PREFIX_LENGTH} characters of one."
        )
    if len({citation["sha256"] for citation in citations}) > 1:
        raise UsageError(f"'{name}' matches several documents. `vsi retrievals` lists their ids.")
    return citations


def _find_citations(warehouse: Warehouse, name: str) -> list[Record]:
    """Returns the citations that `name` matches. The content of a file is tried first, and then names and ids.

    So a file that was edited after it was imported is still found, by its name.
    """
    citations = warehouse.records("SELECT * FROM citations ORDER BY retrieved_at")
    file = Path(name)
    if file.is_file():
        sha256 = sha256_of(file)
        imports_of_file = [row for row in citations if row["sha256"] == sha256 and row["origin"] == "imported"]
        if imports_of_file:
            return imports_of_file
    return [row for row in citations if row["file_name"] == storable(file.name) or _has_id_prefix(row, name)]


def _has_id_prefix(citation: Record, prefix: str) -> bool:
    if len(prefix) < _MIN_ID_PREFIX_LENGTH:
        return False
    return bool(citation["retrieval_id"].startswith(prefix) or citation["sha256"].startswith(prefix))
