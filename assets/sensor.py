"""The `follow_up` sensor, which applies `follow_up.py` to every run of our assets that no `vsi` command started.

It is not a `run_status_sensor`, because that watches one status and one run at a time. This one handles every way that
a run can end, and treats a backfill's runs as one. Even a cancelled run may have stored documents, so it is followed
by `publish` too.
"""

import time
from collections.abc import Collection, Sequence
from datetime import UTC, datetime
from functools import partial

import dagster as dg

from assets import tags
from assets.follow_up import alert_for, follow_up
from assets.names import Names
from assets.resources import Store
from assets.run_summary import RunSummary, planned_events
from pipeline.catalog import Catalog
from pipeline.health.alerts import notify
from pipeline.settings import load_alert_settings

ALERTING_SECONDS = 25
"""A tick starts no more alerts after this long. One alert takes 20 seconds at most, and Dagster allows a tick 60."""
_FIRST_LOOK_BACK_SECONDS = 3600
_CLOCK_SKEW_SECONDS = 60
_FINISHED = [dg.DagsterRunStatus.SUCCESS, dg.DagsterRunStatus.FAILURE, dg.DagsterRunStatus.CANCELED]


def follow_up_sensor(
    names: Names, catalog: Catalog, assets: Sequence[dg.AssetsDefinition], store: Store
) -> dg.SensorDefinition:
    our_keys = {key for asset in assets for key in asset.keys}

    @dg.sensor(
        name=names.prefixed("follow_up"),
        job_name=names.prefixed("publish"),
        minimum_interval_seconds=15,
        default_status=dg.DefaultSensorStatus.RUNNING,
    )
    def sensor(context: dg.SensorEvaluationContext) -> dg.SensorResult:
        """Runs the `publish` job if a run ended without updating the report, and alerts once if anything failed."""
        instance = context.instance
        started = time.time()
        since = _read_cursor(context)
        records = _unhandled_runs(instance, since, our_keys)
        requests = []

        def request_publishing(run_key: str, run_tags: dict[str, str]) -> None:
            requests.append(dg.RunRequest(run_key=run_key, tags=run_tags))

        for runs in _group_runs([record.dagster_run for record in records]):
            if _is_backfill_running(instance, runs[-1]):
                continue
            # The request is repeated on every tick until that run has ended. The run key makes Dagster start it once.
            summary = follow_up(instance, runs, names, our_keys, partial(request_publishing, runs[-1].run_id))
            if summary and time.time() - started < ALERTING_SECONDS:
                _alert_once(instance, runs, summary, catalog, store)

        # The next tick looks back as far as the oldest run that this one saw, in case that run is still waiting.
        update_times = [record.update_timestamp.replace(tzinfo=UTC).timestamp() for record in records]
        cursor = max(since, min([started, *update_times]) - _CLOCK_SKEW_SECONDS)
        if requests:
            return dg.SensorResult(requests, cursor=str(cursor))
        reason = "No finished run needs publishing." if records else "No run has finished since the last tick."
        return dg.SensorResult(skip_reason=reason, cursor=str(cursor))

    return sensor


def _read_cursor(context: dg.SensorEvaluationContext) -> float:
    """Returns the time from which to look at runs. The cursor is a Unix time, but earlier releases stored JSON."""
    try:
        return float(context.cursor or "")
    except ValueError:
        return context.last_tick_completion_time or time.time() - _FIRST_LOOK_BACK_SECONDS


def _unhandled_runs(
    instance: dg.DagsterInstance, since: float, our_keys: Collection[dg.AssetKey]
) -> list[dg.RunRecord]:
    """Returns the finished runs of our assets or checks that still need a follow-up or an alert, oldest first."""
    finished = dg.RunsFilter(statuses=_FINISHED, updated_after=datetime.fromtimestamp(since, UTC))
    records = []
    for record in instance.get_run_records(finished, ascending=True):
        run = record.dagster_run
        if tags.is_from_command(run) or run.tags.get(tags.HANDLED) == run.run_id:
            continue
        if run.tags.get(tags.WILL_RETRY) == "true":
            continue  # Its retry is handled instead.
        if planned_events(instance, run, our_keys):
            records.append(record)
    return records


def _group_runs(runs: Sequence[dg.DagsterRun]) -> list[list[dg.DagsterRun]]:
    """Groups the runs that share one alert: those of a backfill, and a `publish` run with the runs that it follows."""
    groups: dict[str, list[dg.DagsterRun]] = {}
    group_of_run: dict[str, str] = {}
    for run in runs:
        followed = [run_id for run_id in run.tags.get(tags.FOLLOWS, "").split() if run_id in group_of_run]
        group = group_of_run[followed[0]] if followed else run.tags.get(tags.BACKFILL, run.run_id)
        group_of_run[run.run_id] = group
        groups.setdefault(group, []).append(run)
    return list(groups.values())


def _is_backfill_running(instance: dg.DagsterInstance, run: dg.DagsterRun) -> bool:
    if tags.BACKFILL not in run.tags:
        return False
    backfill = instance.get_backfill(run.tags[tags.BACKFILL])
    return backfill is not None and backfill.status.value in ("REQUESTED", "CANCELING", "FAILING")


def _alert_once(
    instance: dg.DagsterInstance, runs: Sequence[dg.DagsterRun], summary: RunSummary, catalog: Catalog, store: Store
) -> None:
    """Sends the group's alert, if it needs one, and marks its runs as handled."""
    failed_runs = [run for run in runs if run.is_failure]
    was_cancelled = any(run.status == dg.DagsterRunStatus.CANCELED for run in runs)
    # Whoever cancels a run is already looking at it, so only a run that failed by itself is reported then.
    if failed_runs or not was_cancelled:
        alert = alert_for((failed_runs or runs)[0].run_id, summary, catalog)
        if alert:
            notify(load_alert_settings(store.data_dir.settings), alert)
    for run in runs:
        instance.add_run_tags(run.run_id, {tags.HANDLED: run.run_id})
