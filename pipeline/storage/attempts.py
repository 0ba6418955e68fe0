"""attempts.json, which records how the last attempt to download each document ended.

The data checks and `vsi status` read it. No published number depends on it.
"""

import json
from collections.abc import Iterable
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Literal

from pipeline.fetching.errors import UnreadableDocumentError
from pipeline.model import periods
from pipeline.storage.archive import CLOCK_TOLERANCE
from pipeline.storage.files import write_text

State = Literal["stored", "not_yet_published", "never_published", "failed"]
AttemptKey = tuple[str, str]
"""An attempt's source and subject."""

ARCHIVED_BUT_NOT_USED = "was archived but not used"
"""Part of an attempt's detail if the document was downloaded but rejected. Stored attempts hold this exact text."""


@dataclass(frozen=True)
class Attempt:
    """The outcome of trying to download one document."""

    source: str
    subject: str
    """Which of the source's documents it is, such as a report's month."""
    label: str
    """The document's name in messages."""
    state: State
    detail: str
    cause: str = ""
    """Identifies a failure, and starts with the error's code. Unlike `detail`, it is the same each time it recurs."""
    since: str = field(default="", compare=False)
    """When this outcome was first recorded, in ISO format."""

    @property
    def key(self) -> AttemptKey:
        return self.source, self.subject

    @property
    def error_code(self) -> str:
        return self.cause.partition(" ")[0]

    @property
    def document_was_rejected(self) -> bool:
        """Whether the attempt failed because the document was downloaded but could not be used."""
        if not self.cause:
            # The first release recorded no cause, so for its attempts only the detail can tell.
            return ARCHIVED_BUT_NOT_USED in self.detail
        return self.error_code == UnreadableDocumentError.code

    def __str__(self) -> str:
        text = f"{self.label}: {self.state.replace('_', ' ')}"
        return f"{text} ({self.detail})" if self.detail else text


Attempts = dict[AttemptKey, Attempt]
PUBLISHING = "published"
"""A failure to publish is recorded beside the failed downloads, with this as its source."""
LOST_RECORD = Attempt(
    source="attempts",
    subject="attempts.json",
    label="The record of downloads",
    state="failed",
    detail="attempts.json was damaged, so a failed download may be forgotten. Run `vsi run` to try every source again.",
)


def load_attempts(file: Path) -> Attempts:
    """Returns the attempts in a file, or none if the file is missing."""
    if not file.exists():
        return {}
    return parse_attempts(file.read_bytes())


def record_attempts(file: Path, made: Iterable[Attempt] = (), cleared: Iterable[AttemptKey] = ()) -> None:
    """Saves the attempts in `made`, and marks the recorded attempts whose keys are in `cleared` as stored.

    An attempt that ended in the same way as the recorded one keeps the recorded `since`.
    """
    recorded = load_attempts(file)
    updates = list(made)
    for key in cleared:
        if key in recorded:
            updates.append(replace(recorded[key], state="stored", detail="", cause=""))

    changed = [attempt for attempt in updates if attempt != recorded.get(attempt.key)]
    if not changed:
        return
    now = periods.now().isoformat()
    for attempt in changed:
        recorded[attempt.key] = replace(attempt, since=now)
    write_text(file, format_attempts(recorded))


def parse_attempts(content: bytes) -> Attempts:
    """Parses the content of attempts.json. Damaged content gives `LOST_RECORD`, so that no failure is hidden."""
    try:
        records = json.loads(content)
        if isinstance(records, list) and all(isinstance(value, str) for row in records for value in row.values()):
            attempts = [Attempt(**fields) for fields in records]
            return {attempt.key: attempt for attempt in attempts}
    except (ValueError, TypeError, AttributeError):
        pass
    return {LOST_RECORD.key: LOST_RECORD}


def format_attempts(attempts: Attempts) -> str:
    """Returns the text of attempts.json. It is sorted, so that the same attempts always give the same text."""
    return json.dumps([asdict(attempts[key]) for key in sorted(attempts)], indent=1)


def merge_attempts(first: Attempts, second: Attempts) -> Attempts:
    """Returns the more recent attempt at each document. If both are equally recent, the second is kept."""
    # A time in the future is from a wrong clock, and would otherwise win for years.
    tomorrow = (periods.now() + CLOCK_TOLERANCE).isoformat()
    both = [*first.values(), *second.values()]
    oldest_first = sorted(both, key=lambda attempt: attempt.since if attempt.since < tomorrow else "")
    return {attempt.key: attempt for attempt in oldest_first}
