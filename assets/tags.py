"""The run tags that this package sets or reads.

Dagster copies a run's tags to its re-executions. So where a tag is about one run only, its value is that run's id.
"""

import dagster as dg

PIPELINE = "vsi/pipeline"
"""Marks the runs of our two jobs, so that they can be filtered in the UI."""
COMMAND = "vsi/command"
"""The `vsi` command that started the run, such as `import`."""
DATA_DIRECTORY = "vsi/data_directory"
"""The host and folder that a `vsi` command wrote to."""
FOLLOWS = "vsi/follows"
"""On a `publish` run: the ids of the runs that it follows up, separated by spaces."""
FOLLOWED_MONTHS = "vsi/followed_months"
"""On a `publish` run: the first and the last month of those runs."""
HANDLED = "vsi/handled"
"""The run's own id, once the sensor has nothing more to do about the run."""
LATEST_PRICE_MONTH = "vsi/latest_price_month"
"""The latest complete month that had a stored price when the run's last asset finished."""

BACKFILL = "dagster/backfill"
RETRIED_BY = "dagster/auto_retry_run_id"
WILL_RETRY = "dagster/will_retry"


def is_from_command(run: dg.DagsterRun) -> bool:
    """Whether a `vsi` command executes the run. A re-execution has the same tag, but it is started from the UI."""
    return COMMAND in run.tags and run.parent_run_id is None
