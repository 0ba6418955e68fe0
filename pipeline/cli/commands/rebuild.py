"""The `vsi rebuild` command."""

from pipeline.cli.graph import publish_without_run
from pipeline.cli.terminal import print_lines
from pipeline.settings import load_settings
from pipeline.storage.data_directory import DataDirectory


def rebuild() -> None:
    """Rebuild the warehouse from the archived documents.

    It downloads nothing from any publisher. The results are then published again.
    """
    from pipeline.ingest import warehouse_rebuild
    from pipeline.ingest.workspace import writer_lock
    from pipeline.outputs.publication import compute_and_validate

    data_dir = DataDirectory.at()
    settings = load_settings(data_dir.settings)
    # With a remote copy, a missing archive is not an error, because it can be restored from there.
    if not settings.remote_url:
        warehouse_rebuild.require_archive(data_dir)
    with writer_lock(data_dir):
        # The new warehouse replaces the old one only if its indices pass validation.
        document_count = warehouse_rebuild.rebuild(
            data_dir, settings, lambda new_warehouse: compute_and_validate(new_warehouse, settings)
        )
        publish_without_run(data_dir, settings, "rebuild")
    print_lines(f"Rebuilt the warehouse from {document_count} documents, and published it.")
