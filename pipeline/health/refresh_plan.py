"""Decides whether a scheduled refresh is needed, and which months it covers."""

import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path
from typing import NamedTuple

from pipeline.health.findings import CheckContext, report_month
from pipeline.health.freshness import overdue
from pipeline.model.background import start_in_background
from pipeline.model.errors import error_message
from pipeline.model.periods import add_months, consecutive_months, months_between, trailing_months
from pipeline.publish.snapshot import open_snapshot
from pipeline.settings import load_settings
from pipeline.sources.base import Source
from pipeline.storage import schema
from pipeline.storage.attempts import load_attempts
from pipeline.storage.data_directory import DataDirectory
from pipeline.storage.remote.bucket import Bucket
from pipeline.storage.remote.results import restore_database

REFRESH_DAY = 7
"""The day of the monthly refresh. The boards publish by the 6th."""
TIME_LIMIT_SECONDS = 40
"""Dagster gives a schedule 60 seconds to decide."""


class Retry(NamedTuple):
    """Consecutive months of one source's reports whose downloads failed."""

    asset: str
    first: date
    last: date


@dataclass(frozen=True)
class RefreshPlan:
    first: date
    last: date
    """The range covers the last three months, and any before them that were missed while nothing was running."""
    reasons: list[str]
    """Why a refresh is needed today. It is empty if no recent data is missing."""
    older_failures: list[Retry] = field(default_factory=list)
    """Failed reports from before the range. They are retried once a month, and give no reason for a daily run."""


def plan_refresh(data_dir: DataDirectory, today: date) -> RefreshPlan:
    """Plans a refresh from the published data. It never raises.

    If that data cannot be read, it asks for a run. The run then meets the same problem, fails and sends an alert.
    """
    try:
        return start_in_background(lambda: _plan(data_dir, today)).result(TIME_LIMIT_SECONDS)
    except TimeoutError:
        cause = "It took too long."
    except Exception as error:
        cause = error_message(error)
    recent = trailing_months(today)
    return RefreshPlan(recent[0], recent[-1], [f"The published data could not be read. {cause}"])


def _plan(data_dir: DataDirectory, today: date) -> RefreshPlan:
    """Collects the missing reports, failed downloads and overdue series, and the range of months that covers them."""
    recent = trailing_months(today)
    first = recent[0]
    reasons = []
    failed_reports: dict[str, list[date]] = {}
    with _published_state(data_dir, today) as context:
        attempted_sources = {source for source, _ in context.attempts}
        for source in context.catalog.sources.values():
            if source.key in context.settings.unfetched_sources:
                continue
            failures = [attempt for attempt in context.unacknowledged_failures if attempt.source == source.key]
            has_monthly_reports = source.report is not None
            if has_monthly_reports:
                failed_months = [report_month(attempt) for attempt in failures]
                failed_reports[source.asset] = failed_months
                for month in sorted({*_missing_months(context, source), *failed_months}):
                    is_older_failure = month < recent[0] and month in failed_months
                    if not is_older_failure:
                        first = min(first, month)
                        reasons.append(f"The {source.key} report for {month:%Y-%m} is missing or failed to download.")
            elif source.key in attempted_sources:  # One that was never tried waits for the monthly refresh.
                reasons += [f"{attempt.label} failed to download." for attempt in failures]
                reasons += [finding.text for finding in context.unacknowledged(overdue(source, context))]

    retries = []
    for asset, months in failed_reports.items():
        for group in consecutive_months([month for month in months if month < first]):
            retries.append(Retry(asset, group[0], group[-1]))
    return RefreshPlan(first, recent[-1], reasons, retries)


def _missing_months(context: CheckContext, source: Source) -> list[date]:
    """Returns the months whose report is due but not stored: recent ones, and any since the newest report."""
    today = context.today
    stored = [month for month, figures in context.stored_months(source).items() if figures.has_headline]
    after_newest = add_months(max(stored, default=today), 1)
    first = max(min(trailing_months(today)[0], after_newest), context.first_report(source))
    last = add_months(today, -1 if today.day >= REFRESH_DAY else -2)
    if source.due and not source.board:
        last = min(last, source.due(today))
    months = months_between(first, last)
    return [month for month in months if month not in stored and not context.known_gap_reason(source, month)]


@contextmanager
def _published_state(data_dir: DataDirectory, today: date) -> Iterator[CheckContext]:
    """Reads the published database and the record of downloads, from the remote copy if there is one.

    Schedules are evaluated on the code server, which may not share a disk with the workers.
    """
    settings = load_settings(data_dir.settings)
    with ExitStack() as stack:
        if settings.remote_url:
            data_dir = DataDirectory(Path(stack.enter_context(tempfile.TemporaryDirectory())))
            bucket = Bucket(settings.remote_url)
            restore_database(bucket, data_dir)
            bucket.download(data_dir.attempts.name, data_dir.attempts)
        if data_dir.published.exists():
            local_settings = settings.model_copy(update={"remote_url": None})
            warehouse = stack.enter_context(open_snapshot(data_dir, local_settings, indices=()))
        else:
            # Nothing is published yet, so this gives an empty warehouse.
            warehouse = stack.enter_context(schema.copy_in_memory(data_dir.published))
        yield CheckContext(warehouse, settings, load_attempts(data_dir.attempts), today)
