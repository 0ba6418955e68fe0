"""The two schedules. Both run at 09:00 Pacific Time, because Statistics Canada's API rejects requests overnight.

They decide what to run from the published data, which `plan_refresh` reads from the remote copy if there is one.
"""

from collections.abc import Iterator

import dagster as dg

from assets.months import range_tags
from assets.names import Names
from assets.resources import Store
from pipeline.health.refresh_plan import REFRESH_DAY, plan_refresh
from pipeline.model.periods import TIMEZONE


def refresh_schedules(names: Names, store: Store) -> list[dg.ScheduleDefinition]:
    @dg.schedule(
        f"0 9 {REFRESH_DAY} * *",
        name=names.prefixed("monthly_refresh"),
        job_name=names.prefixed("refresh"),
        execution_timezone=TIMEZONE,
        default_status=dg.DefaultScheduleStatus.RUNNING,
    )
    def monthly_refresh(context: dg.ScheduleEvaluationContext) -> Iterator[dg.RunRequest]:
        """Refreshes the last three months, which catches reissued reports, and retries older ones that failed."""
        today = context.scheduled_execution_time.date()
        plan = plan_refresh(store.data_dir, today)
        yield dg.RunRequest(run_key=str(today), tags=range_tags(plan.first, plan.last))
        # These runs are small. Each waits for the data directory's lock, so they take turns with the one above.
        for retry in plan.older_failures:
            yield dg.RunRequest(
                run_key=f"{today} {retry.asset} {retry.first}",
                tags=range_tags(retry.first, retry.last),
                asset_selection=names.keys(retry.asset),
            )

    @dg.schedule(
        "0 9 * * *",
        name=names.prefixed("late_reports"),
        job_name=names.prefixed("refresh"),
        execution_timezone=TIMEZONE,
        default_status=dg.DefaultScheduleStatus.RUNNING,
    )
    def late_reports(context: dg.ScheduleEvaluationContext) -> dg.RunRequest | dg.SkipReason:
        """Refreshes the recent months on any day when a recent download has failed or some data is overdue."""
        today = context.scheduled_execution_time.date()
        if today.day == REFRESH_DAY:
            return dg.SkipReason("The monthly refresh runs today.")
        plan = plan_refresh(store.data_dir, today)
        if not plan.reasons:
            return dg.SkipReason("No recent data is missing.")
        context.log.info("Starting a refresh. %s", " ".join(plan.reasons[:5]))
        return dg.RunRequest(run_key=str(today), tags=range_tags(plan.first, plan.last))

    return [monthly_refresh, late_reports]
