"""The result type for data checks, and the context that they run in."""

import hashlib
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from datetime import date
from functools import cached_property
from typing import NamedTuple

from pipeline.catalog import Catalog
from pipeline.health import identities
from pipeline.model import periods
from pipeline.settings import Settings
from pipeline.sources.base import Source
from pipeline.storage.attempts import LOST_RECORD, PUBLISHING, Attempt, Attempts, load_attempts
from pipeline.storage.data_directory import DataDirectory
from pipeline.storage.warehouse import Record, Warehouse

ID_LENGTH = 8

# A finding is acknowledged if its last entry in the log is an acknowledgement, and not a revocation. These entries
# keep the finding's text in the `expected` column.
_CURRENT_ACKNOWLEDGEMENTS = """
    SELECT sha256, expected AS finding, reason, logged_at AS acknowledged_at
    FROM store.log
    WHERE kind IN ('acknowledgement', 'revocation')
    QUALIFY seq = max(seq) OVER (PARTITION BY sha256) AND kind = 'acknowledgement'
    ORDER BY seq"""
_PRICED_MONTHS = """
    SELECT
        board, month,
        arg_min(price_source, list_position(['report', 'release_sentence', 'user', 'starter', 'crea'], price_source))
            AS origin,
        bool_or(area = board AND price_source NOT IN ('starter', 'crea')) AS has_headline
    FROM derived.current_prices GROUP BY board, month"""
_REPORTED_MONTHS = "SELECT unnest(subjects) FROM store.documents SEMI JOIN citations USING (sha256) WHERE source = ?"


@dataclass(frozen=True)
class Finding:
    """One problem that a check found."""

    text: str
    """The message that people read. It has no final full stop, because messages list several findings in a row."""
    identity: str
    """The string that identifies the same finding in later runs and releases. See `identities.py`."""
    reports: tuple[tuple[str, date], ...] = ()
    """The board and month of each monthly report that the finding is about."""
    other_identities: tuple[str, ...] = ()
    """The identities that the same problem has had at other times. An acknowledgement of any of them applies."""

    @property
    def hashes(self) -> list[str]:
        return [hashlib.sha256(identity.encode()).hexdigest() for identity in (self.identity, *self.other_identities)]

    @property
    def sha256(self) -> str:
        """The key under which an acknowledgement of this finding is stored."""
        return self.hashes[0]

    @property
    def id(self) -> str:
        """The short id that `vsi status` prints and `vsi acknowledge` takes."""
        return self.sha256[:ID_LENGTH]


Rule = Callable[["CheckContext"], list[Finding]]
"""The function behind a check. It returns all of its findings, including those that are acknowledged."""
FindingsCache = dict[tuple[str, str | None], list[Finding]]
"""Findings by the name of their check, and the version of the data that it looked at."""


def report_month(attempt: Attempt) -> date:
    """Returns the month of an attempt to download a monthly report."""
    return date.fromisoformat(f"{attempt.subject}-01")  # The subject names the document, as in "2026-05".


def failed_download_finding(attempt: Attempt, catalog: Catalog) -> Finding:
    """Returns the finding for a download attempt that failed."""
    identity = identities.failed_download(attempt)
    source = catalog.sources.get(attempt.source)
    if source and source.board:
        return Finding(str(attempt), identity, reports=((source.board, report_month(attempt)),))
    return Finding(str(attempt), identity)


class StoredMonth(NamedTuple):
    """What is stored for one month of a board, or of another source that has a report each month."""

    origin: str
    """The best `price_source` among its prices, or "report" for a source that is not a board."""
    has_headline: bool = True
    """Whether a board-wide price was downloaded or imported, so that the report need not be looked for any more."""

    @property
    def is_own(self) -> bool:
        """Whether the figures are the publisher's own, and not CREA's."""
        return self.origin != "crea"

    @property
    def was_retrieved(self) -> bool:
        return self.origin not in ("starter", "crea")


@dataclass(frozen=True)
class CheckContext:
    """Everything that a check can look at. It caches its results, so make a new one after the data changes."""

    warehouse: Warehouse
    settings: Settings
    attempts: Attempts
    """How the last attempt to download each document ended."""
    today: date
    findings_cache: FindingsCache = field(default_factory=dict)
    """The steps of one run can share this, so that no check runs twice on the same data."""

    @classmethod
    def gather(
        cls, warehouse: Warehouse, data_dir: DataDirectory, settings: Settings, cache: FindingsCache | None = None
    ) -> "CheckContext":
        """Returns a context for today, with the download attempts that the data directory has recorded."""
        return cls(
            warehouse, settings, load_attempts(data_dir.attempts), periods.today(), {} if cache is None else cache
        )

    @property
    def catalog(self) -> Catalog:
        return self.settings.catalog

    def stored_months(self, source: Source) -> dict[date, StoredMonth]:
        """Returns the months for which a source that has a report each month has figures, or has substitutes."""
        if source.board:
            return self.priced_months[source.board]
        subjects = self.warehouse.column(_REPORTED_MONTHS, [source.key])
        return {date.fromisoformat(f"{subject}-01"): StoredMonth("report") for subject in subjects}

    @cached_property
    def priced_months(self) -> dict[str, dict[date, StoredMonth]]:
        """Maps each board to the months in which it has prices."""
        months: dict[str, dict[date, StoredMonth]] = {board: {} for board in self.catalog.markets.boards}
        for row in self.warehouse.records(_PRICED_MONTHS):
            months[row["board"]][row["month"]] = StoredMonth(row["origin"], row["has_headline"])
        return months

    def gaps(self, stored: dict[date, StoredMonth], source: Source | None) -> list[list[date]]:
        """Returns each run of empty months between the first and the last report, apart from the known gaps."""
        retrieved = [month for month, figures in stored.items() if figures.was_retrieved]
        months = periods.months_between(min(retrieved), max(retrieved)) if retrieved else []
        empty = [month for month in months if month not in stored]
        return periods.consecutive_months(
            [month for month in empty if not (source and self.known_gap_reason(source, month))]
        )

    def first_report(self, source: Source) -> date:
        return self.catalog.markets.boards[source.board].first_report if source.board else periods.FIRST_MONTH

    @cached_property
    def acknowledged(self) -> dict[str, Record]:
        """Maps each acknowledged finding's hash to its text (`finding`), `reason` and `acknowledged_at`."""
        acknowledgements = {}
        for row in self.warehouse.records(_CURRENT_ACKNOWLEDGEMENTS):
            sha256 = row.pop("sha256")
            acknowledgements[sha256] = row
        return acknowledgements

    @cached_property
    def latest_observation_dates(self) -> dict[str, date]:
        """Maps each stored series to the date of its newest value."""
        rows = self.warehouse.records("SELECT series, max(date) AS latest FROM observations GROUP BY series")
        return {row["series"]: row["latest"] for row in rows}

    def unacknowledged(self, findings: Iterable[Finding]) -> list[Finding]:
        """Returns the findings that no operator has acknowledged."""
        return [finding for finding in findings if not self.acknowledgement(finding)]

    def acknowledgement(self, finding: Finding) -> Record | None:
        return next((self.acknowledged[key] for key in finding.hashes if key in self.acknowledged), None)

    @cached_property
    def failed_attempts(self) -> list[Attempt]:
        """The attempts that failed, except for documents that the pipeline no longer downloads."""
        attempts = self.attempts.values()
        return [attempt for attempt in attempts if attempt.state == "failed" and self._is_still_needed(attempt)]

    @cached_property
    def unacknowledged_failures(self) -> list[Attempt]:
        """The failed attempts that no operator has acknowledged."""
        return [attempt for attempt in self.failed_attempts if not self._acknowledgement_of(attempt)]

    def known_gap_reason(self, source: Source, month: date) -> str | None:
        """Returns why a report for a month is not expected to arrive, or None if it is expected."""
        attempt = self.attempts.get((source.key, f"{month:%Y-%m}"))
        if attempt and attempt.state == "failed":
            acknowledgement = self._acknowledgement_of(attempt)
            return f"acknowledged: {acknowledgement['reason']}" if acknowledgement else None
        spec = source.download_specs(self.today, [month])[0]
        if spec.if_absent == "never_published":
            return "the report was never published, or its address is unknown"
        return None

    def _acknowledgement_of(self, attempt: Attempt) -> Record | None:
        return self.acknowledgement(failed_download_finding(attempt, self.catalog))

    def _is_still_needed(self, attempt: Attempt) -> bool:
        """Returns False if the attempt's source is skipped or gone, or no longer lists the document."""
        if attempt.source in self.settings.unfetched_sources:
            return False
        if attempt.key == LOST_RECORD.key:
            fetched = {key for key, source in self.catalog.sources.items() if source.is_fetched}
            return bool(fetched - self.settings.unfetched_sources - {source for source, _ in self.attempts})
        source = self.catalog.sources.get(attempt.source)
        if source is None:
            return attempt.source == PUBLISHING
        if source.report:
            return report_month(attempt) <= self.today  # A later month was tried under a wrong clock.
        return any(spec.subject == attempt.subject for spec in source.download_specs(self.today))
