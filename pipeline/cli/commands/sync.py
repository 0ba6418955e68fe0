"""The `vsi sync` command."""

from pipeline.cli.graph import publish_without_run
from pipeline.cli.layout import keep_together
from pipeline.cli.terminal import print_lines
from pipeline.model.errors import StorageError, UsageError
from pipeline.settings import load_settings
from pipeline.storage.data_directory import DataDirectory


def sync() -> None:
    """Sync the data directory with its remote copy.

    Each side gets the documents that it lacks, and the results are published again. In an empty data directory,
    this restores everything, with the original retrieval dates.
    """
    from pipeline.ingest.workspace import synced_with_remote

    data_dir = DataDirectory.at()
    settings = load_settings(data_dir.settings)
    with synced_with_remote(data_dir, settings) as remote:
        if remote is None:
            raise UsageError("There is no remote copy. Set remote_url in vsi.toml, or set VSI_REMOTE_URL.")
        lost_hashes = remote.sync_documents()
        if lost_hashes:
            raise StorageError(
                f"{len(lost_hashes)} documents, such as {lost_hashes[0]}, are missing from both the data directory "
                "and the remote copy. Import the original files."
            )
        if not data_dir.archive.exists():
            raise StorageError(f"Neither {data_dir.root} nor {remote.bucket.url} has an archive. Check remote_url.")
        publish_without_run(data_dir, settings, "sync")
    print_lines(f"{keep_together(data_dir.root)} is in sync with {keep_together(remote.bucket.url)}.")
