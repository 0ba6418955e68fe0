"""Builds the result of `vsi status`: what is stored, how fresh it is, and which checks fail."""

from contextlib import AbstractContextManager
from datetime import date
from typing import Any

import duckdb

from pipeline.health.checks import Failure, all_checks, run_checks
from pipeline.health.failure_groups import failure_groups
from pipeline.health.findings import (
    ID_LENGTH,
    CheckContext,
    Finding,
    StoredMonth,
    failed_download_finding,
    report_month,
)
from pipeline.indices import rule_dates
from pipeline.model.errors import StorageError
from pipeline.model.periods import add_months, format_month_ranges, months_between
from pipeline.publish.snapshot import open_snapshot
from pipeline.settings import Settings
from pipeline.sources.base import Source
from pipeline.storage import schema
from pipeline.storage.archive import Archive
from pipeline.storage.attempts import PUBLISHING, load_attempts
from pipeline.storage.data_directory import DataDirectory
from pipeline.storage.warehouse import Record, Warehouse

# Starter figures are bundled with the package, so their date is used only if the source has nothing else.
_STORED_BY_SOURCE = """
    SELECT source,
        count(DISTINCT sha256) AS documents,
        min(period_start) AS first_period,
        max(period_end) AS last_period,
        coalesce(max(last_confirmed_at) FILTER (origin <> 'starter'), max(retrieved_at))::DATE AS last_retrieved,
        bool_and(origin = 'starter') AS starter_only
    FROM citations
    GROUP BY source"""
_NOTHING_STORED = {
    "documents": 0,
    "first_period": None,
    "last_period": None,
    "last_retrieved": None,
    "starter_only": False,
}

# A report whose table was withdrawn is stored either with that table, or with only the prices in its news release.
_MONTHS_WITHOUT_VALID_TABLE = """
    SELECT DISTINCT month FROM benchmarks WHERE board = ? AND (withdrawn OR price_source = 'release_sentence')"""


def status(data_dir: DataDirectory, settings: Settings) -> dict[str, Any]:
    """Runs the checks on the published data, and returns what `vsi status --format json` prints."""
    with _open_published_or_held(data_dir, settings) as warehouse:
        context = CheckContext.gather(warehouse, data_dir, settings)
        # Failed downloads have their own list, so their checks are left out.
        checks = [
            check
            for check in all_checks(context.catalog)
            if check.kind != "download" and not check.duplicates_other_check
        ]
        failures = run_checks(context, checks)
        failed_attempts = context.unacknowledged_failures
        if any(attempt.source == PUBLISHING for attempt in failed_attempts):
            failures += _unpublished_failures(data_dir, settings)

        log_tail = Archive(data_dir.archive).entries_after(schema.bookmark(warehouse))
        archived_entries = log_tail.skipped + len(log_tail.entries)
        published_entries = warehouse.value("SELECT count(*) FROM store.log")
        unpublished_entries = archived_entries - published_entries

        return {
            "needs_attention": bool(failures or failed_attempts or unpublished_entries),
            "sources": _source_summaries(context, failures),
            "coverage": _coverage_by_source(context),
            "failed": [str(attempt) for attempt in failed_attempts],
            "failing_checks": [
                {"asset": failure.check.asset, "check": failure.check.name, "rows": failure.rows}
                for failure in failures
            ],
            "unpublished_retrievals": unpublished_entries,
            "findings": [
                {"id": finding.id, "finding": finding.text} for finding in _acknowledgeable_findings(context, failures)
            ],
            "acknowledged": [
                {"id": sha256[:ID_LENGTH], **acknowledgement}
                for sha256, acknowledgement in context.acknowledged.items()
            ],
            "known_gaps": _known_gaps(context),
            "notes": _notes(context),
            "failure_groups": [
                {"id": group_id, "source": members[0].source, "failed": list(map(str, members))}
                for group_id, members in failure_groups(failed_attempts).items()
            ],
        }


def _open_published_or_held(data_dir: DataDirectory, settings: Settings) -> AbstractContextManager[Warehouse]:
    """Opens the published data. If an installation's very first run was held back, there is none, so it is empty."""
    is_held = any(attempt.source == PUBLISHING for attempt in load_attempts(data_dir.attempts).values())
    if is_held and not data_dir.published.exists():
        return schema.copy_in_memory(data_dir.published)
    return open_snapshot(data_dir, settings)


def _unpublished_failures(data_dir: DataDirectory, settings: Settings) -> list[Failure]:
    """Returns the findings that hold back publishing. Only the working warehouse has them."""
    try:
        with Warehouse(data_dir.warehouse, read_only=True) as warehouse:
            if not schema.is_current(warehouse):
                return []
            checks = [check for check in all_checks(settings.catalog) if check.kind == "holding"]
            return run_checks(CheckContext.gather(warehouse, data_dir, settings), checks)
    except (StorageError, duckdb.Error):
        return []  # A run is writing to it, or it is damaged. The failure to publish is listed all the same.


def _notes(context: CheckContext) -> list[str]:
    """Mentions the built-in rules that are a year old. They may well still be right, so this is not a failure."""
    old_rules = rule_dates.due_for_review(context.catalog.markets, context.today)
    if not old_rules:
        return []
    return [
        f"{rule_dates.describe(old_rules)} They may have changed since. docs/methodology.md says how to update them."
    ]


def _acknowledgeable_findings(context: CheckContext, failures: list[Failure]) -> list[Finding]:
    """Returns the open findings, except for a failure to publish and the findings of the checks that block it."""
    attempts = context.unacknowledged_failures
    findings = [
        failed_download_finding(attempt, context.catalog) for attempt in attempts if attempt.source != PUBLISHING
    ]
    for failure in failures:
        if failure.check.kind != "blocking":
            findings.extend(failure.findings)
    return findings


def _source_summaries(context: CheckContext, failures: list[Failure]) -> list[Record]:
    """Returns a row for each source. Its `fresh` is None if the source is skipped or has no release calendar."""
    stored_by_source = {row["source"]: row for row in context.warehouse.records(_STORED_BY_SOURCE)}
    overdue_sources = {failure.check.source for failure in failures}
    summaries = []
    for key, source in context.catalog.sources.items():
        is_fresh = None
        if source.has_calendar and key not in context.settings.unfetched_sources:
            is_fresh = key not in overdue_sources
        summaries.append({"source": key, **stored_by_source.get(key, _NOTHING_STORED), "fresh": is_fresh})
    return summaries


def _coverage_by_source(context: CheckContext) -> dict[str, dict[str, str]]:
    """Returns the coverage of each source that has a report each month, and of each board that has no source."""
    coverage = {}
    for key, board in context.catalog.markets.boards.items():
        if board.source is None:
            coverage[key] = _coverage(context, context.priced_months[key], {})
    for key, source in context.catalog.sources.items():
        if source.report:
            coverage[key] = _coverage(context, context.stored_months(source), _unsuccessful_downloads(context, source))
    return coverage


def _coverage(
    context: CheckContext, stored: dict[date, StoredMonth], download_states: dict[date, str]
) -> dict[str, str]:
    """Maps each month (YYYY-MM) to where its figures came from, or to the reason that there are none."""
    last_complete_month = add_months(context.today, -1)
    first_month = min([last_complete_month, *stored, *download_states])
    last_month = max([last_complete_month, *stored])

    coverage = {}
    for month in months_between(first_month, last_month):
        state = download_states.get(month, "missing")
        # A failed download needs attention, so it is shown even if the month has prices.
        if state != "failed" and month in stored:
            state = stored[month].origin
        coverage[f"{month:%Y-%m}"] = state
    return coverage


def _unsuccessful_downloads(context: CheckContext, source: Source) -> dict[date, str]:
    """Maps each month whose report was tried but not stored to the state of that attempt, or to "acknowledged"."""
    states: dict[date, str] = {}
    for attempt in context.attempts.values():
        if attempt.source != source.key or attempt.state == "stored":
            continue
        month = report_month(attempt)
        is_acknowledged = attempt.state == "failed" and context.known_gap_reason(source, month)
        states[month] = "acknowledged" if is_acknowledged else attempt.state
    return states


def _known_gaps(context: CheckContext) -> list[str]:
    """Describes the gaps that the boards themselves caused, among the months that the user has asked for."""
    gaps = []
    for source in context.catalog.board_sources.values():
        months = context.warehouse.column(_MONTHS_WITHOUT_VALID_TABLE, [source.board])
        withdrawn_months = [month for month in months if month in source.withdrawn]
        if withdrawn_months:
            gaps.append(f"{source.board} withdrew its table of {format_month_ranges(withdrawn_months)}")

        states = _unsuccessful_downloads(context, source)
        lost_months = [
            month
            for month, state in states.items()
            if state == "never_published" and month >= context.first_report(source)
        ]
        if lost_months:
            gaps.append(f"{source.board} has no report at any known address for {len(lost_months)} of its months")
    return gaps
