"""The `Store` resource, which opens the data directory for a step."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager

import dagster as dg
from pydantic import Field, PrivateAttr

from assets import tags
from assets.names import Names
from pipeline.health.findings import CheckContext, FindingsCache
from pipeline.ingest import workspace as workspaces
from pipeline.ingest.workspace import Workspace
from pipeline.model import periods
from pipeline.model.errors import VsiError, error_message
from pipeline.publish.summaries import latest_price_month
from pipeline.storage.data_directory import DataDirectory

StepContext = dg.AssetExecutionContext | dg.AssetCheckExecutionContext


class Store(dg.ConfigurableResource["Store"]):
    """The data directory, which holds the archive of source documents and the DuckDB warehouse."""

    home: str | None = Field(default=None, description="The data directory. The default is $VSI_HOME.")
    offline: bool = Field(default=False, description="Download nothing, and use only what is stored.")
    refetch: bool = Field(default=False, description="Download documents again even if they are already archived.")
    # Dagster makes a new resource for each run, so the steps of a run share these.
    _findings: FindingsCache = PrivateAttr(default_factory=dict)
    _run_tags: dict[str, str] = PrivateAttr(default_factory=dict)

    @property
    def data_dir(self) -> DataDirectory:
        # The schedules and the sensor hold this object directly, so Dagster has not resolved an `EnvVar` for them.
        return DataDirectory.at(self.home.get_value() if isinstance(self.home, dg.EnvVar) else self.home)

    @contextmanager
    def open(self, context: StepContext) -> Iterator[Workspace]:
        """Opens the archive and the warehouse for writing, after waiting for any other writer.

        An error inside the block fails the step with a short description. Its traceback stays in the run's log.
        """
        try:
            with _forward_warnings(context.log), workspaces.open_workspace(self.data_dir) as workspace:
                yield workspace
        except (KeyboardInterrupt, dg.DagsterExecutionInterruptedError):
            if tags.is_from_command(context.run):
                # Someone pressed Ctrl-C. Without this, Dagster would log a failure, which a team's sensors may report.
                context.instance.report_run_canceling(context.run)
            raise
        except Exception as error:
            raise step_failure(error) from error

    def check_context(self, workspace: Workspace) -> CheckContext:
        """Returns a context for checks, which remembers the findings of the run's earlier steps."""
        return CheckContext.gather(workspace.warehouse, workspace.data_dir, workspace.settings, self._findings)

    def tag_run(self, context: StepContext, name: str, value: str) -> None:
        if self._run_tags.get(name) != value:
            context.instance.add_run_tags(context.run.run_id, {name: value})
            self._run_tags[name] = value


def store_of(context: StepContext, names: Names) -> Store:
    store: Store = getattr(context.resources, names.store)
    return store


@contextmanager
def open_workspace(context: dg.AssetExecutionContext, names: Names) -> Iterator[Workspace]:
    """Opens the data directory for one of our assets."""
    store = store_of(context, names)
    with store.open(context) as workspace:

        def tag_latest_month() -> None:
            # The sensor needs this month to plan a `publish` run, and it may run on a machine that has no data.
            month = latest_price_month(workspace.warehouse, periods.trailing_months(periods.today())[-1])
            if month:
                store.tag_run(context, tags.LATEST_PRICE_MONTH, str(month))

        tag_latest_month()  # The step may not reach its end.
        yield workspace
        tag_latest_month()


def step_failure(error: Exception, source: str | None = None) -> dg.Failure:
    """Wraps an error for Dagster. `run_summary.py` reads the metadata back, for alerts and the CLI's exit status."""
    exit_status = error.exit_status if isinstance(error, VsiError) else VsiError.exit_status
    metadata: dict[str, int | str] = {"exit_status": exit_status}
    if source:
        metadata["source"] = source
    return dg.Failure(error_message(error), metadata)


@contextmanager
def _forward_warnings(run_log: logging.Logger) -> Iterator[None]:
    """Copies the warnings of the `pipeline` package into the run's log."""

    class Forwarder(logging.Handler):
        def emit(self, record: logging.LogRecord) -> None:
            run_log.warning(record.getMessage())

    handler = Forwarder(logging.WARNING)
    logging.getLogger("pipeline").addHandler(handler)
    try:
        yield
    finally:
        logging.getLogger("pipeline").removeHandler(handler)
