"""What happens after a run: `publish` runs if the report was not updated, and then at most one alert is sent.

Dagster skips everything downstream of a source that failed or whose report is not out yet. The `publish` run makes sure
that readers still get the data that did arrive. The sensor and the command line both use these functions.
"""

from collections.abc import Callable, Collection, Sequence
from datetime import date

import dagster as dg

from assets import tags
from assets.months import months_in_tags, range_tags
from assets.names import Names
from assets.run_summary import RunSummary, planned_events, summarize_runs
from pipeline.catalog import Catalog
from pipeline.health.alerts import Alert
from pipeline.health.checks import all_checks
from pipeline.model import periods


def follow_up(
    instance: dg.DagsterInstance,
    runs: Sequence[dg.DagsterRun],
    names: Names,
    our_keys: Collection[dg.AssetKey],
    start_publishing: Callable[[dict[str, str]], dg.DagsterRun | None],
) -> RunSummary | None:
    """Publishes after some finished runs if that is needed, and returns a summary of all the runs for `alert_for`.

    `start_publishing` takes the tags of the `publish` run. It returns the finished run, or None if it has only asked
    for one. This function then returns None too, and must be called again once that run has joined `runs`.
    """
    if _needs_publishing(instance, runs, names, our_keys):
        publish_run = start_publishing(_publish_tags(runs))
        if publish_run is None:
            return None
        runs = [*runs, publish_run]
    summary = summarize_runs(instance, runs, our_keys)
    # A retry does not repeat the steps that succeeded, so the results of their checks are in the earlier tries.
    earlier_tries = [earlier for run in runs for earlier in _earlier_tries(instance, run)]
    summary.checks = summarize_runs(instance, earlier_tries, our_keys).checks | summary.checks
    return summary


def _needs_publishing(
    instance: dg.DagsterInstance, runs: Sequence[dg.DagsterRun], names: Names, our_keys: Collection[dg.AssetKey]
) -> bool:
    if runs[-1].job_name == names.prefixed("publish") and (tags.FOLLOWS in runs[-1].tags or not runs[-1].is_success):
        return False
    entries = instance.all_logs(runs[-1].run_id, of_type=dg.DagsterEventType.ASSET_MATERIALIZATION)
    if any(entry.get_dagster_event().asset_key == names.key("report") for entry in entries):
        return False
    # A run of checks alone changes nothing that needs publishing.
    return any(event.asset_key for run in runs for event in planned_events(instance, run, our_keys))


def _earlier_tries(instance: dg.DagsterInstance, run: dg.DagsterRun) -> list[dg.DagsterRun]:
    """Returns the failed runs that Dagster retried by itself to get to this one, oldest first."""
    parent = instance.get_run_by_id(run.parent_run_id) if run.parent_run_id else None
    if parent is None or parent.tags.get(tags.RETRIED_BY) != run.run_id:
        return []
    return [*_earlier_tries(instance, parent), parent]


def _publish_tags(runs: Sequence[dg.DagsterRun]) -> dict[str, str]:
    """Returns the tags of the `publish` run that follows these runs.

    Dagster marks every month of a successful run as materialized. So the run is for one month that is sure to be
    complete, and it logs those of the other months that are.
    """
    months = []
    priced_months = []
    for run in runs:
        months += months_in_tags(run.tags)
        if tags.LATEST_PRICE_MONTH in run.tags:
            priced_months.append(date.fromisoformat(run.tags[tags.LATEST_PRICE_MONTH]))
    # The tag is absent if no price is stored, or if the run died early. No board has a report for the first month.
    own_month = max([periods.FIRST_MONTH, *priced_months])
    run_tags = {**range_tags(own_month, own_month), tags.FOLLOWS: " ".join(run.run_id for run in runs)}
    if months:
        run_tags[tags.FOLLOWED_MONTHS] = f"{min(months)} {max(months)}"
    return run_tags


def alert_for(run_id: str, summary: RunSummary, catalog: Catalog) -> Alert | None:
    """Returns the alert about a run and its follow-up, or None if nothing needs attention."""
    alert = Alert(run_id)
    for killed_run_id in summary.killed_run_ids:
        alert.add_failure(f"The earlier run {killed_run_id} was killed before it finished.")
    for failure in summary.failures:
        alert.add_failure(failure.message, failure.source)
    for check in all_checks(catalog):
        result = summary.checks.get((check.asset, check.name))
        if result is None or result.passed:
            continue
        if check.duplicates_other_check:
            continue  # Another asset's check has the same findings.
        if check.kind == "freshness" and result.severity == dg.AssetCheckSeverity.WARN:
            continue  # Only the starter figures are old, and nobody can act on that.
        if check.kind == "download":
            # This goes in the webhook's list but adds no line, so it cannot cause an alert by itself. A download that
            # failed in this run is already among the failures, and an older one was reported at the time.
            alert.failing_checks.append(str(result.description))
        else:
            alert.add_failing_check(str(result.description), check.source)
    return alert if alert.lines else None
