"""Runs the graph in this process for a `vsi` command. No daemon is needed, because it also does the sensor's work."""

import logging
import socket
import uuid
from collections.abc import Collection
from datetime import date

import dagster as dg

from assets import tags
from assets.follow_up import follow_up
from assets.graph import definitions
from assets.instance import naming_damaged_files, open_instance, require_intact_databases
from assets.months import range_tags
from assets.names import Names
from assets.outputs import published_metadata
from assets.resources import Store
from assets.run_summary import RunSummary
from pipeline.ingest.workspace import Workspace, open_workspace
from pipeline.publish.summaries import published_version

# The command prints its own progress, so Dagster's log goes only to the instance.
_QUIET_CONSOLE = {"loggers": {"console": {"config": {"log_level": "CRITICAL"}}}}
_NO_OUTPUT = logging.NullHandler()
# A first backfill from slow hosts can outlast the jobs' own limit, and someone is watching this run.
_MAX_RUNTIME_SECONDS = 24 * 3600
_INTERRUPTIONS = (KeyboardInterrupt.__name__, dg.DagsterExecutionInterruptedError.__name__)


def launch(
    store: Store, first: date, last: date, command: str, assets: Collection[str] | None = None
) -> tuple[str, RunSummary]:
    """Runs `refresh` for a range of months, and then `publish` if that is needed.

    With `assets`, only those and the ones after them run. Returns the id of the first run and a summary of both.
    Ctrl-C raises KeyboardInterrupt.
    """
    data_dir = store.data_dir
    graph = definitions(store)
    our_keys = {spec.key for spec in graph.resolve_all_asset_specs()}
    refresh = graph.resolve_job_def("refresh")
    if assets is not None:
        selection = dg.AssetSelection.assets(*assets).downstream()
        refresh = refresh.get_subset(asset_selection=selection.resolve(graph.resolve_asset_graph()))
    run_tags = {
        tags.COMMAND: command,
        tags.DATA_DIRECTORY: f"{socket.gethostname()}:{data_dir.root}",
        dg.MAX_RUNTIME_SECONDS_TAG: str(_MAX_RUNTIME_SECONDS),
    }
    logging.getLogger("dagster").addHandler(_NO_OUTPUT)
    # Opening the workspace here keeps other writers out until the end, and saves each step from opening it again.
    with naming_damaged_files(data_dir), open_instance(data_dir) as instance, open_workspace(data_dir):
        killed = _fail_killed_runs(instance, run_tags[tags.DATA_DIRECTORY])
        run = _execute(refresh, instance, run_tags | range_tags(first, last))

        def publish(publish_tags: dict[str, str]) -> dg.DagsterRun:
            return _execute(graph.resolve_job_def("publish"), instance, run_tags | publish_tags)

        summary = follow_up(instance, [run], Names(), our_keys, publish)
    assert summary
    if any(failure.source is None for failure in summary.failures):
        require_intact_databases(data_dir)
    summary.killed_run_ids = killed
    return run.run_id, summary


def report_publishing(workspace: Workspace, command: str) -> None:
    """Tells Dagster that a command has replaced the published database without a run, so that assets after it react."""
    metadata = published_metadata(workspace)
    version_tag = {"dagster/data_version": published_version(workspace.warehouse)}
    with naming_damaged_files(workspace.data_dir), open_instance(workspace.data_dir) as instance:
        # A team may have loaded the graph with a key prefix.
        keys = [key for key in instance.all_asset_keys() if key.path[-1] == "published"]
        events = instance.get_latest_materialization_events(keys).values()
        earlier = [event.asset_materialization for event in events if event and event.asset_materialization]
        our_keys = [event.asset_key for event in earlier if event.metadata.get("path") == metadata["path"]]
        for key in our_keys or [Names().key("published")]:
            description = f"Published by `vsi {command}`."
            instance.report_runless_asset_event(dg.AssetMaterialization(key, description, metadata, tags=version_tag))


def _execute(job: dg.JobDefinition, instance: dg.DagsterInstance, run_tags: dict[str, str]) -> dg.DagsterRun:
    run_id = str(uuid.uuid4())
    try:
        result = job.execute_in_process(
            _QUIET_CONSOLE, instance=instance, tags=run_tags, run_id=run_id, raise_on_error=False
        )
        _raise_if_interrupted(result)
    except KeyboardInterrupt:
        # If Ctrl-C came between two steps, Dagster has marked the run as failed. Before the first, it is unfinished.
        run = instance.get_run_by_id(run_id)
        if run and run.status != dg.DagsterRunStatus.CANCELED:
            instance.report_run_canceled(run, "The command was stopped with Ctrl-C.")
        raise
    run = instance.get_run_by_id(run_id)
    assert run
    return run


def _raise_if_interrupted(result: dg.ExecuteInProcessResult) -> None:
    """Raises KeyboardInterrupt again if Dagster caught one, and recorded it as the error that ended the run."""
    for event in result.all_events:
        error = getattr(event.event_specific_data, "error", None)
        if error and error.cls_name in _INTERRUPTIONS:
            raise KeyboardInterrupt


def _fail_killed_runs(instance: dg.DagsterInstance, location: str) -> list[str]:
    """Marks the unfinished runs of earlier commands as failed, and returns their ids.

    A command holds the data directory's lock for its whole run. We hold that lock now, so those commands were killed.
    """
    unfinished = [dg.DagsterRunStatus.NOT_STARTED, dg.DagsterRunStatus.STARTED, dg.DagsterRunStatus.CANCELING]
    killed = []
    for run in instance.get_runs(dg.RunsFilter(statuses=unfinished)):
        if tags.is_from_command(run) and run.tags.get(tags.DATA_DIRECTORY, location) == location:
            instance.report_run_failed(run, "The command's process was killed.")
            killed.append(run.run_id)
    return killed
