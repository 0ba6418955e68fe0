"""How the last attempt at each document ended. This is a record of operations; no number depends on it."""

import json
from collections.abc import Iterable
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Literal

from pipeline.storage.files import write_text

State = Literal["stored", "not_yet_published", "never_published", "failed"]
UNREAD = "was archived but not used"
"""In the detail of an attempt that got a document which its reader refused."""


@dataclass(frozen=True)
class Attempt:
    source: str
    subject: str
    label: str
    state: State
    detail: str

    def __str__(self) -> str:
        return f"{self.label}: {self.state.replace('_', ' ')}{f' ({self.detail})' if self.detail else ''}"


def load_attempts(file: Path) -> dict[tuple[str, str], Attempt]:
    try:
        attempts = [Attempt(**fields) for fields in json.loads(file.read_bytes())]
    except (FileNotFoundError, ValueError, TypeError):
        return {}  # The next run makes the attempts again.
    return {(attempt.source, attempt.subject): attempt for attempt in attempts}


def record_attempts(file: Path, made: Iterable[Attempt] = (), cleared: Iterable[tuple[str, str]] = ()) -> None:
    before = load_attempts(file)
    attempts = before | {(attempt.source, attempt.subject): attempt for attempt in made}
    for key in cleared:
        attempts.pop(key, None)
    if attempts != before:
        write_text(file, json.dumps([asdict(attempts[key]) for key in sorted(attempts)], indent=1))
