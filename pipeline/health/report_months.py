"""The state of each month of a source's reports, which decides what Dagster shows for that month."""

from collections.abc import Collection, Sequence
from datetime import date
from typing import Literal, NamedTuple

from pipeline.health.findings import CheckContext
from pipeline.model import periods
from pipeline.sources.base import Source

State = Literal["stored", "skipped", "never_published", "acknowledged", "failed", "not_yet_published"]


class MonthState(NamedTuple):
    state: State
    detail: str = ""

    @property
    def is_complete(self) -> bool:
        """Whether there is nothing to wait for or to fix: the figures are stored, or are known not to come."""
        return self.state not in ("failed", "not_yet_published")


def month_states(
    context: CheckContext, source: Source, months: Sequence[date], failed_subjects: Collection[str] = ()
) -> dict[date, MonthState]:
    """Returns the state of each month. `failed_subjects` are the downloads that failed in this run, as `YYYY-MM`."""
    if source.key in context.settings.unfetched_sources:
        return dict.fromkeys(months, MonthState("skipped", "The source is listed in skip_sources."))
    stored = {month: stored for month, stored in context.stored_months(source).items() if stored.is_own}
    states = {}
    for month in months:
        subject = f"{month:%Y-%m}"
        attempt = context.attempts.get((source.key, subject))
        # If checking for a reissue fails, the report that is already stored is still good.
        has_report = month in stored and stored[month].was_retrieved
        gap_reason = context.known_gap_reason(source, month)
        if attempt and subject in failed_subjects and not has_report:
            states[month] = MonthState("failed", attempt.detail)
        elif has_report or (month in stored and not gap_reason):
            states[month] = MonthState("stored")
        elif gap_reason:
            is_acknowledged = attempt is not None and attempt.state == "failed"
            states[month] = MonthState("acknowledged" if is_acknowledged else "never_published", gap_reason)
        else:
            states[month] = MonthState("not_yet_published")
    return states


def latest_stored_months(context: CheckContext) -> list[date]:
    """Returns the months that an offline run covers by default.

    They are the latest few in a row that are complete for every board, so the run has no report to wait for.
    """
    recent = periods.trailing_months(context.today)
    months = periods.months_between(periods.FIRST_MONTH, recent[-1])
    priced = {month for stored in context.priced_months.values() for month in stored if stored[month].is_own}
    candidates = [month for month in months if month in priced]
    for source in context.catalog.board_sources.values():
        states = month_states(context, source, candidates)
        candidates = [month for month in candidates if states[month].is_complete]
    if not candidates:
        return recent
    return periods.consecutive_months(candidates)[-1][-periods.TRAILING_MONTHS :]
