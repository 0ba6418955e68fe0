"""What happened to our assets in one or more runs, read from Dagster's event log."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import dagster as dg

from pipeline.model.errors import VsiError

_Type = dg.DagsterEventType
_PLANNED = {_Type.ASSET_MATERIALIZATION_PLANNED, _Type.ASSET_CHECK_EVALUATION_PLANNED}
_RESULTS = {_Type.ASSET_CHECK_EVALUATION, _Type.STEP_FAILURE, _Type.RUN_FAILURE}
_STOPPED = (
    "The run was stopped from outside, as by a shutdown or SIGTERM. The documents that it had stored are kept. "
    "Run the same months again."
)


class RunFailure(NamedTuple):
    message: str
    exit_status: int = VsiError.exit_status
    source: str | None = None
    """The source whose download failed, if that is the cause."""


@dataclass
class RunSummary:
    failures: list[RunFailure] = field(default_factory=list)
    checks: dict[tuple[str, str], dg.AssetCheckEvaluation] = field(default_factory=dict)
    """The latest result of each check, by its asset's name without the prefix and its own name."""
    killed_run_ids: list[str] = field(default_factory=list)
    """Earlier runs from the command line that were found to have been killed."""


def planned_events(
    instance: dg.DagsterInstance, run: dg.DagsterRun, our_keys: Collection[dg.AssetKey]
) -> list[dg.DagsterEvent]:
    """Returns an event for each of our assets and checks that the run set out to execute, whatever job it was."""
    events = []
    for entry in instance.all_logs(run.run_id, of_type=_PLANNED):
        event = entry.get_dagster_event()
        if (event.asset_key or event.asset_check_planned_data.asset_key) in our_keys:
            events.append(event)
    return events


def summarize_runs(
    instance: dg.DagsterInstance, runs: Sequence[dg.DagsterRun], our_keys: Collection[dg.AssetKey]
) -> RunSummary:
    """Collects failures and check results from runs that are given oldest first. A team's own steps are ignored."""
    summary = RunSummary()
    for run in runs:
        our_steps = {event.step_key for event in planned_events(instance, run, our_keys)}
        a_step_failed = False
        for entry in instance.all_logs(run.run_id, of_type=_RESULTS):
            event = entry.get_dagster_event()
            if event.is_step_failure:
                a_step_failed = True
                # A step's failure does not count if someone cancelled the run, because that also fails steps.
                if event.step_key in our_steps and run.is_failure:
                    summary.failures.append(_step_failure(event))
            elif event.event_type == _Type.RUN_FAILURE:
                if not a_step_failed:
                    summary.failures.append(_run_failure(event))
            elif event.step_key in our_steps:
                check = event.asset_check_evaluation_data
                summary.checks[check.asset_key.path[-1], check.check_name] = check
    # One cause, such as a full disk, fails many steps with the same message.
    summary.failures = list(dict.fromkeys(summary.failures))
    return summary


def _run_failure(event: dg.DagsterEvent) -> RunFailure:
    error = getattr(event.event_specific_data, "error", None)
    if error and error.cls_name in (dg.DagsterExecutionInterruptedError.__name__, KeyboardInterrupt.__name__):
        return RunFailure(_STOPPED)
    return RunFailure(f"The run ended early. {(event.message or '').strip()[:300]}")


def _step_failure(event: dg.DagsterEvent) -> RunFailure:
    data = event.step_failure_data
    if data.user_failure_data and "exit_status" in data.user_failure_data.metadata:
        # The step raised the result of `resources.step_failure`.
        metadata = {name: entry.value for name, entry in data.user_failure_data.metadata.items()}
        source = str(metadata["source"]) if "source" in metadata else None
        return RunFailure(str(data.user_failure_data.description), int(str(metadata["exit_status"])), source)
    if data.error and data.error.cls_name == dg.DagsterExecutionInterruptedError.__name__:
        return RunFailure(_STOPPED)
    cause = "Dagster gave no cause."
    if data.error:
        cause = (data.error.cause or data.error).message.strip().partition("\n")[0]
    return RunFailure(f"The step {event.step_key} failed: {cause}")
