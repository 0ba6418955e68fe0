"""The `vsi acknowledge` command."""

from typing import Annotated

import typer

from pipeline.cli.graph import materialize, raise_most_severe
from pipeline.cli.terminal import print_lines
from pipeline.model.errors import UsageError
from pipeline.storage.data_directory import DataDirectory


def acknowledge(
    ids: Annotated[
        list[str],
        typer.Argument(metavar="ID", help="The ids of findings or groups. `vsi status` prints them in brackets."),
    ],
    reason: Annotated[str, typer.Option(metavar="TEXT", help="Why you accept them. It is kept in the archive.")] = "",
    undo: Annotated[bool, typer.Option("--undo", help="Remove an earlier acknowledgement.")] = False,
) -> None:
    """Accept a problem that cannot be fixed.

    The finding no longer counts as a failure, in `vsi status` or in Dagster. Every other finding still does.
    """
    from pipeline.health import acknowledgements
    from pipeline.ingest.workspace import open_workspace, writer_lock

    if not undo and not reason.strip():
        raise UsageError("--reason is missing. Use it to say why you accept the finding.")
    data_dir = DataDirectory.at()
    with writer_lock(data_dir):
        with open_workspace(data_dir) as workspace:
            ids = acknowledgements.expand_groups(workspace, ids, undo)
            assets, months = acknowledgements.affected_by(workspace, ids)
            if undo:
                for finding in acknowledgements.revoke(workspace, ids, reason):
                    print_lines(f"No longer acknowledged: {finding}", hanging_indent=2)
            else:
                for finding in acknowledgements.acknowledge(workspace, ids, reason):
                    print_lines(f"Acknowledged: {finding}", hanging_indent=2)
        # An offline run updates the status that Dagster shows for those months. Any problem that it meets is
        # one that the operator already knows about, so it sends no alert.
        failures = materialize(data_dir, months, "acknowledge", assets=[*assets, "published"], send_alert=False)
        raise_most_severe(failures)
