"""Downloads one source's documents for a run, and judges whether the source failed."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date
from typing import Literal

from pipeline.health.findings import CheckContext, report_month
from pipeline.ingest.fetcher import fetch_all
from pipeline.ingest.workspace import Workspace
from pipeline.model import periods
from pipeline.model.errors import SourcesFailedError
from pipeline.sources.base import Source
from pipeline.storage.attempts import Attempt


@dataclass(frozen=True)
class RefreshResult:
    state: Literal["stored", "skipped"] = "stored"
    offline: bool = False
    failed_subjects: set[str] = field(default_factory=set)
    """The months, years or series whose download failed in this run, unless an operator has acknowledged that."""
    error: SourcesFailedError | None = None
    """Describes those failures. The documents that did download are stored all the same."""


def refresh_source(
    workspace: Workspace, source: Source, months: Sequence[date], *, offline: bool, refetch: bool
) -> RefreshResult:
    """Downloads and stores the source's documents. `months` applies only to a source that has a report each month."""
    if source.key in workspace.settings.unfetched_sources:
        return RefreshResult(state="skipped")
    specs = source.download_specs(periods.today(), months)
    if offline or not specs:
        return RefreshResult(offline=offline)
    rechecks = (
        source.download_specs(periods.today(), _failed_rechecks(workspace, source, months)) if source.report else []
    )
    attempts = fetch_all(workspace, [*specs, *rechecks], refetch=refetch)[: len(specs)]
    attempted = {attempt.key for attempt in attempts}
    context = CheckContext.gather(workspace.warehouse, workspace.data_dir, workspace.settings)
    failed = [attempt for attempt in context.unacknowledged_failures if attempt.key in attempted]
    if not failed:
        return RefreshResult()
    return RefreshResult(
        failed_subjects={attempt.subject for attempt in failed},
        error=SourcesFailedError(_describe_failures(source, failed, len(attempts))),
    )


def _failed_rechecks(workspace: Workspace, source: Source, months: Sequence[date]) -> list[date]:
    """Returns the other months whose report is stored, but could not be checked for a reissue the last time.

    Dagster shows those months as green, so nobody would think of running them again.
    """
    context = CheckContext.gather(workspace.warehouse, workspace.data_dir, workspace.settings)
    failed = {report_month(attempt) for attempt in context.unacknowledged_failures if attempt.source == source.key}
    if failed.issubset(months):
        return []
    stored = context.stored_months(source)
    return sorted(month for month in failed.difference(months) if month in stored and stored[month].was_retrieved)


def _describe_failures(source: Source, failed: Sequence[Attempt], total: int) -> str:
    count = "the download" if total == 1 else f"{len(failed)} of {total} downloads"
    message = f"{source.key}: {count} failed. {failed[0].label}: {failed[0].detail}"
    if len(failed) > 1:
        message += " `vsi status` lists the others."
    return message
