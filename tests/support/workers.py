"""Workers in processes of their own, which can be killed."""

import multiprocessing
import os

from pipeline.ingest.importer import Provenance, import_files
from pipeline.ingest.workspace import open_workspace
from tests.support.stored import publish


def start(data_dir, files=(), ready=None):
    """It imports the files and publishes. It meets the barrier `ready` just before it sends, or else restores."""
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload([__name__])
    process = context.Process(target=_work, args=(dict(os.environ), data_dir, files, ready))
    process.start()
    return process


def barrier(parties):
    return multiprocessing.get_context("forkserver").Barrier(parties, timeout=120)


def _work(environment, data_dir, files, ready):
    os.environ.clear()
    os.environ.update(environment)
    if ready and not files:
        ready.wait()
    with open_workspace(data_dir) as workspace:
        import_files(workspace, files, Provenance())
        if ready and files:
            ready.wait()
        workspace.remote.push()
        workspace.remote.sync_documents()
    with open_workspace(data_dir) as workspace:
        publish(workspace)
