"""Runs the Dagster graph for a command, and reports how the run ended."""

import logging
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from datetime import date
from typing import TYPE_CHECKING

from pipeline.model import periods
from pipeline.model.errors import SourcesFailedError, VsiError, error_message
from pipeline.settings import Settings, load_settings
from pipeline.storage.data_directory import DataDirectory

if TYPE_CHECKING:
    from assets.run_summary import RunSummary

log = logging.getLogger(__name__)


def materialize(
    data_dir: DataDirectory,
    months: Sequence[date],
    command: str,
    *,
    offline: bool = True,
    refetch: bool = False,
    assets: Collection[str] | None = None,
    send_alert: bool = True,
) -> list[VsiError]:
    """Runs the `refresh` job from the first of the months to the last, and returns the errors of the run.

    - `months` may be empty, and then the latest stored months are used. The range never goes past last month.
    - `command` is the name of the `vsi` command, such as "import". It only labels the run in Dagster.
    - `offline` downloads nothing. Otherwise, `refetch` also downloads the documents that are already archived.
    - `assets` limits the run to those assets and the ones after them.
    - `send_alert` says whether a failed step or check is sent to the operator's alert addresses.
    """
    from assets.follow_up import alert_for
    from assets.launch import launch
    from assets.resources import Store
    from pipeline.health.alerts import notify

    settings = load_settings(data_dir.settings)
    last_complete = periods.trailing_months(periods.today())[-1]
    months = months or latest_months_with_reports(data_dir)
    first = min(*months, last_complete)
    last = min(max(months), last_complete)
    store = Store(home=str(data_dir.root), offline=offline, refetch=refetch)
    run_id, summary = launch(store, first, last, command, assets)

    alert = alert_for(run_id, summary, settings.catalog)
    if alert and send_alert:
        notify(settings, alert)
    if alert and alert.failing_checks:
        names = ", ".join(check.split()[0] for check in alert.failing_checks)
        log.warning("These checks fail: %s. `vsi status` has the details.", names)

    errors: list[VsiError] = []
    for failure in summary.failures:
        is_source_failure = failure.exit_status == SourcesFailedError.exit_status
        errors.append(SourcesFailedError(failure.message) if is_source_failure else VsiError(failure.message))
    if not offline:
        errors += _overdue_reports(summary, last, settings)
    return errors


def publish_without_run(data_dir: DataDirectory, settings: Settings, command: str) -> None:
    """Writes every output with no Dagster run, so that a data directory can be repaired if its instance is broken."""
    from assets.launch import report_publishing
    from pipeline.ingest.workspace import open_workspace
    from pipeline.outputs.publication import write_outputs

    # Opening a workspace would otherwise add the starter figures.
    with open_workspace(data_dir, settings.model_copy(update={"starter_figures": False})) as workspace:
        write_outputs(workspace)
        try:
            report_publishing(workspace, command)
        except Exception as error:
            log.warning(
                "The data is published, but Dagster in %s was not told. %s", data_dir.dagster, error_message(error)
            )


def latest_months_with_reports(data_dir: DataDirectory) -> list[date]:
    """Returns up to three consecutive months for an offline run to cover, so that it has no report to wait for.

    They are the latest months that have prices, bundled ones included, and for which no board's report is awaited.
    If there are none, it returns the last three calendar months.
    """
    from pipeline.health.findings import CheckContext
    from pipeline.health.report_months import latest_stored_months
    from pipeline.ingest.workspace import open_workspace

    with open_workspace(data_dir) as workspace:
        return latest_stored_months(CheckContext.gather(workspace.warehouse, data_dir, workspace.settings))


def _overdue_reports(summary: "RunSummary", last_month: date, settings: Settings) -> list[SourcesFailedError]:
    """Returns an error for each source whose report the run looked for after its due date and did not find.

    Dagster leaves such a month Missing and fails its freshness check. A command reports it through its exit status.
    """
    errors = []
    for source in settings.catalog.sources.values():
        if not source.report or not source.due:
            continue
        latest_due_month = source.due(periods.today())
        if latest_due_month > last_month:
            continue
        check = summary.checks.get((source.asset, "is_fresh"))
        if check and not check.passed:
            next_step = f"Look for the report at {source.landing_page}, and `vsi import` it."
            errors.append(SourcesFailedError(f"{str(check.description).rstrip('.')}. {next_step}"))
    return errors


@contextmanager
def alert_on_error(data_dir: DataDirectory) -> Iterator[None]:
    """Sends an alert about an error that happens outside any Dagster run, such as a remote copy that is down."""
    from pipeline.health.alerts import Alert, notify

    settings = load_settings(data_dir.settings)
    try:
        yield
    except Exception as error:
        alert = Alert(run_id="(none)")
        alert.add_failure(error_message(error))
        notify(settings, alert)
        raise


def raise_most_severe(errors: Sequence[VsiError]) -> None:
    """Raises the errors as one. If some are worse than a failed source, it raises only those."""
    severe = [error for error in errors if not isinstance(error, SourcesFailedError)]
    if severe:
        raise VsiError("\n".join(map(str, severe)))
    if errors:
        raise SourcesFailedError("\n".join(map(str, errors)))
