"""Reads archived documents again when their reader has a new version or new places, or is back in the catalog."""

import logging
from itertools import groupby
from pathlib import Path

from pipeline.catalog import default_catalog
from pipeline.ingest.loader import Loader
from pipeline.model.errors import DamagedDocumentError
from pipeline.sources.base import Source
from pipeline.storage.archive import LogEntry
from pipeline.storage.attempts import load_attempts, record_attempts
from pipeline.storage.warehouse import Record, Warehouse

log = logging.getLogger(__name__)

# The last retrieval of each document for each subject, with the reader that last read the document.
_READINGS = """
    SELECT log.*, version, places
    FROM store.log LEFT JOIN store.readings USING (sha256, source)
    WHERE kind = 'retrieval'
    QUALIFY seq = max(seq) OVER (PARTITION BY sha256, source, expected)
    ORDER BY source, sha256, seq"""
# The source and subject of each download whose latest log entry was accepted.
_ACCEPTED_DOWNLOADS = """
    SELECT (source, expected) FROM store.log GROUP BY source, expected HAVING arg_max(problem IS NULL, seq)"""


def read_outdated_documents(loader: Loader, warehouse: Warehouse, attempts_file: Path) -> None:
    """Brings the facts of every loaded document up to date with the catalog's readers."""
    sources = loader.catalog.sources
    readers = warehouse.digest([], [(source.key, source.version, source.places) for source in sources.values()])
    if warehouse.state("readers") == readers:
        return
    rows = [row for row in warehouse.records(_READINGS) if row["source"] in sources]
    outdated = [LogEntry.from_row(row) for row in rows if _is_outdated(row, sources[row["source"]])]
    documents = [list(entries) for _, entries in groupby(outdated, key=lambda entry: (entry.source, entry.sha256))]
    if documents:
        log.info("Reading %d archived documents again, because their readers have changed", len(documents))

    is_complete = True
    for entries in documents:
        try:
            loader.queue_reading(entries)
        except DamagedDocumentError as error:
            # Any old facts are still good, and `vsi verify` reports the damage.
            log.debug("A document could not be read again. %s", error)
            is_complete = False
    loader.flush()
    if documents:
        clear_resolved_failures(warehouse, attempts_file)
    if is_complete:
        with warehouse.transaction():
            warehouse.set_state("readers", readers)


def clear_resolved_failures(warehouse: Warehouse, attempts_file: Path) -> None:
    """Marks as stored each download that an older reader rejected and the current reader accepts."""
    accepted = set(warehouse.column(_ACCEPTED_DOWNLOADS))
    attempts = load_attempts(attempts_file).values()
    resolved = [attempt.key for attempt in attempts if attempt.document_was_rejected and attempt.key in accepted]
    record_attempts(attempts_file, cleared=resolved)


def _is_outdated(reading: Record, source: Source) -> bool:
    if reading["version"] is None:
        return True
    if reading["origin"] == "starter":
        return False  # No source's reader is used for these.
    if reading["places"] is None:
        earlier_source = default_catalog().sources.get(source.key)
        places = earlier_source.places if earlier_source else ()
    else:
        places = reading["places"].split("|")
    return reading["version"] != source.version or not set(source.places).issubset(places)
