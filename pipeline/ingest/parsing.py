"""Parses a file for the loader, and applies the rules that depend on when and by which release it was logged."""

from datetime import date, datetime
from pathlib import Path
from zoneinfo import ZoneInfo

from pipeline.catalog import Catalog
from pipeline.documents.document import Document
from pipeline.model.errors import InvalidDocumentError
from pipeline.model.facts import Activity, Fact, Price
from pipeline.model.names import storable
from pipeline.sources import reading
from pipeline.sources.base import ParsedDocument
from pipeline.storage.archive import LogEntry


def parse_entry(path: Path, catalog: Catalog, entry: LogEntry) -> ParsedDocument:
    """Parses a retrieval's document with the reader of its source. What an earlier release accepted stays accepted."""
    parsed = parse_file(path, catalog, entry.source, entry.expected)
    if entry.release:
        require_storable(parsed, catalog, entry.logged_at)
    else:
        for fact in parsed.facts:
            _require_past(fact, entry.logged_at.date())
    return parsed


def parse_file(path: Path, catalog: Catalog, source: str | None = None, subject: str | None = None) -> ParsedDocument:
    """Parses a file with the reader of `source`, or else of whichever source recognizes it."""
    try:
        return reading.read(Document.from_path(path, subject), catalog, source)
    except (InvalidDocumentError, OSError):
        raise
    except Exception as error:
        # An extension's facts can be malformed in any way.
        raise InvalidDocumentError(f"the reader failed on it ({error!r}). Report this to its author.") from error


def require_storable(parsed: ParsedDocument, catalog: Catalog, now: datetime) -> None:
    """Rejects a document that has broken text, or a value for a day that has not begun in its market."""
    markets = catalog.markets
    today = {board: now.astimezone(ZoneInfo(markets.of(board).time_zone)).date() for board in markets.boards}
    for fact in parsed.facts:
        _require_past(fact, today[fact.board if isinstance(fact, Price | Activity) else markets.default_board])
        for text in vars(fact).values():
            if isinstance(text, str) and not text.isascii() and text != storable(text):
                raise InvalidDocumentError(f"{storable(fact.place)}: {text!a} has a broken character. Type it again.")


def _require_past(fact: Fact, today: date) -> None:
    period = fact.period()
    if period and period > today:
        raise InvalidDocumentError(f"{fact.place}: {period} is in the future. Correct the date.")
