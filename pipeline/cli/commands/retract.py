"""The `vsi retract` command."""

from typing import Annotated

import typer

from pipeline.cli.graph import materialize, raise_most_severe
from pipeline.cli.terminal import print_lines
from pipeline.storage.data_directory import DataDirectory


def retract(
    retrieval: Annotated[
        list[str],
        typer.Argument(
            metavar="RETRIEVAL", help="An id from `vsi retrievals`, a document's hash, or the path of an imported file."
        ),
    ],
    reason: Annotated[str, typer.Option(metavar="TEXT", help="Why you retract it. It is kept in the archive.")],
) -> None:
    """Stop using a document that was downloaded or imported.

    The values that it had replaced are used again, and the indices are updated. The document stays in the archive.
    You can name several at once.
    """
    from pipeline.ingest import retraction
    from pipeline.ingest.workspace import open_workspace, writer_lock

    data_dir = DataDirectory.at()
    with writer_lock(data_dir):
        with open_workspace(data_dir) as workspace:
            citations = retraction.retract(workspace, retrieval, reason)
            assets = workspace.catalog.assets_that_read(citation["source"] for citation in citations)
            for citation in citations:
                extent = ", for its dates in the future only" if citation["is_dated_ahead"] else ""
                print_lines(f"Retracted {citation['retrieval_id']}{extent}: {citation['title']}", hanging_indent=2)
        # An offline Dagster run computes the indices again and publishes them.
        failures = materialize(data_dir, [], "retract", assets=[*assets, "published"])
        raise_most_severe(failures)
