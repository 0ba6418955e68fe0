"""Starter figures: published figures that ship in the package, so that the pipeline runs with no network.

Users' archives hold copies of these JSON files, so a released file must never change. Put further figures in a new one.

A file names the warehouse `table` that its figures go into, and lays them out in these fields:

- `common` has the values that all its facts share.
- `columns` names the first values of each of the `rows`.
- `across`, if present, makes the table wide. Each row then continues with one value for each of `across["names"]`,
  which are series or measures. Each value becomes a fact, with its name in the field `across["field"]`.
"""

import json
from collections.abc import Iterator
from datetime import UTC, date, datetime
from pathlib import Path
from typing import Any

from pipeline.model.facts import FACT_TYPES
from pipeline.sources.base import ParsedDocument
from pipeline.storage.archive import LogEntry

_DATE_FIELDS = ("month", "report_month", "date")


def entry(file: Path, sha256: str, now: datetime) -> LogEntry:
    """Returns the archive's log entry for a starter file. The file counts as retrieved on the day it was compiled."""
    content = json.loads(file.read_bytes())
    return LogEntry(
        retrieved_at=datetime.fromisoformat(content["compiled"]).replace(tzinfo=UTC),
        logged_at=now,
        origin="starter",
        source=content["source"],
        sha256=sha256,
        file_name=file.name,
    )


def read(file: Path) -> ParsedDocument:
    """Returns the facts in a starter file."""
    content = json.loads(file.read_bytes())
    fact_type_by_table = {fact_type.table: fact_type for fact_type in FACT_TYPES}
    fact_type = fact_type_by_table[content["table"]]
    facts = [fact_type(**fields) for fields in _fields_of_each_fact(content)]
    title = f"Starter figures: {content['title']}, compiled {content['compiled']} from public copies of the releases"
    return ParsedDocument(content["source"], title, facts, landing_page=content.get("landing_page"))


def _fields_of_each_fact(content: dict[str, Any]) -> Iterator[dict[str, Any]]:
    """Yields the fields of each fact in a starter file. A fact's `place` is its position in the file, for citations."""
    columns = content["columns"]
    across = content.get("across")
    for number, row in enumerate(content["rows"], 1):
        row_fields = dict(zip(columns, row, strict=not across))
        fields = content["common"] | row_fields | {"place": f"record {number}"}
        for name in _DATE_FIELDS:
            if name in fields:
                fields[name] = date.fromisoformat(fields[name])
        if not across:
            yield fields
            continue
        wide_values = row[len(columns) :]
        for name, value in zip(across["names"], wide_values, strict=True):
            if value is not None:
                yield fields | {across["field"]: name, "value": value}
