"""Writes what readers get: the published database, and the exports and the report that are made from it."""

import logging
import shutil
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path

from pipeline.health.checks import Failure, all_checks, run_checks
from pipeline.health.findings import CheckContext, FindingsCache
from pipeline.ingest.lost_documents import require_no_lost_documents
from pipeline.ingest.workspace import Workspace
from pipeline.markets import BUILT_IN
from pipeline.model import periods
from pipeline.model.errors import StorageError
from pipeline.outputs.export import export_files_in, write_exports
from pipeline.outputs.report import write_report
from pipeline.outputs.report.page import path_beside
from pipeline.publish.computation import compute
from pipeline.publish.index_records import INDICES, code_digest
from pipeline.publish.snapshot import open_published
from pipeline.publish.summaries import published_version
from pipeline.settings import Settings
from pipeline.storage import schema
from pipeline.storage.attempts import PUBLISHING, Attempt, record_attempts
from pipeline.storage.data_directory import DataDirectory
from pipeline.storage.files import atomic_write, write_text
from pipeline.storage.remote.results import send_results
from pipeline.storage.warehouse import Warehouse

log = logging.getLogger(__name__)

OUTPUTS = ("published", "exports", "report")
_ATTEMPT_SUBJECT = "vsi.duckdb"
_CREA_NOTICE = (
    "vsi.duckdb holds figures from CREA's workbook. Its terms allow private analysis, and forbid publishing them or "
    "commercial use without its consent. The report and exports hold them only if include_crea is set."
)


def write_outputs(workspace: Workspace, outputs: Sequence[str] = OUTPUTS, cache: FindingsCache | None = None) -> None:
    """Brings the given outputs up to date, and uploads them if there is a remote copy."""
    data_dir = workspace.data_dir
    settings = workspace.settings
    if "published" in outputs:
        _publish_database(workspace, cache)
    if "exports" in outputs:
        folder = data_dir.exports
        _update_files(
            workspace, "exports", lambda: write_exports(data_dir, settings, folder), lambda: export_files_in(folder)
        )
    if "report" in outputs:
        # The report's calculator applies the rules of the day on which it is written.
        _update_files(
            workspace, "report", lambda: _write_reports(workspace), lambda: _reports_in(workspace), periods.today()
        )


def _write_reports(workspace: Workspace) -> None:
    """A report that is left from an earlier run would go on showing old figures, so it is removed."""
    written = write_report(workspace.data_dir, workspace.settings, workspace.data_dir.report)
    for file in set(_reports_in(workspace)) - set(written):
        file.unlink()


def _reports_in(workspace: Workspace) -> list[Path]:
    first = workspace.data_dir.report
    keys = dict.fromkeys([*BUILT_IN, *(market.key for market in workspace.catalog.markets)])
    return [file for file in (first, *(path_beside(first, key) for key in keys)) if file.exists()]


def _publish_database(workspace: Workspace, cache: FindingsCache | None) -> None:
    """Updates the indices, and replaces the published copy with the working warehouse in one atomic step.

    If a blocking check fails, this raises `StorageError` and readers keep the copy that they have.
    """
    data_dir = workspace.data_dir
    warehouse = workspace.warehouse
    try:
        # A missing warehouse is built again from the archive, which can lose a document just as `vsi rebuild` can.
        require_no_lost_documents(warehouse, [data_dir.published])
        compute_and_validate(warehouse, workspace.settings, cache)
        # A checkpoint moves DuckDB's write-ahead log into the database file, so that the one file holds everything.
        warehouse.execute("CHECKPOINT")
        with atomic_write(data_dir.published, data_dir.scratch) as draft:
            shutil.copyfile(data_dir.warehouse, draft)
            schema.require_intact(draft, data_dir.warehouse)
    except StorageError as error:
        record_blocked_publishing(data_dir, error)
        raise
    record_attempts(data_dir.attempts, cleared=[(PUBLISHING, _ATTEMPT_SUBJECT)])

    if workspace.remote and contains_crea_figures(warehouse):
        notice = data_dir.published.with_name("NOTICE.txt")
        write_text(notice, f"{_CREA_NOTICE}\n")
        log.warning("In %s, %s", workspace.remote.bucket.url, _CREA_NOTICE)
        _upload(workspace, "notice", [notice])
    _upload(workspace, "database", [data_dir.published])


def _update_files(
    workspace: Workspace, kind: str, write: Callable[[], object], list_files: Callable[[], list[Path]], *inputs: object
) -> None:
    """Calls `write` unless the files are as it left them, and nothing that they are made from has changed."""
    with open_published(workspace.data_dir) as published:
        version = published_version(published)

    def fingerprint() -> str:
        files = [(file.name, file.stat().st_mtime_ns) for file in list_files() if file.exists()]
        return workspace.warehouse.digest(
            [], version, workspace.settings.model_dump_json(), code_digest(), files, inputs
        )

    if workspace.warehouse.state(kind) != fingerprint():
        write()
        with workspace.warehouse.transaction():
            workspace.warehouse.set_state(kind, fingerprint())
    _upload(workspace, kind, list_files())


def compute_and_validate(warehouse: Warehouse, settings: Settings, cache: FindingsCache | None = None) -> None:
    """Brings the indices up to date, then raises `StorageError` if any blocking check fails."""
    for index in INDICES:
        compute(warehouse, index, settings)
    context = CheckContext(warehouse, settings, {}, periods.today(), {} if cache is None else cache)
    failures = run_checks(context, [check for check in all_checks(settings.catalog) if check.stops_publishing])
    if failures:
        raise publishing_blocked_error(failures)


def publishing_blocked_error(failures: Sequence[Failure]) -> StorageError:
    next_step = "Withdraw the document at fault with `vsi retract`, or run `vsi rebuild`."
    if all(failure.check.kind == "holding" for failure in failures):
        return StorageError(
            f"Nothing new is published, because {failures[0].findings[0].text}.{_count_others(failures)}"
        )
    return StorageError(f"The published copy is left as it was, because {'; '.join(map(str, failures))}. {next_step}")


def _count_others(failures: Sequence[Failure]) -> str:
    count = sum(len(failure.findings) for failure in failures) - 1
    return f" `vsi status` lists {count} more." if count else ""


def record_blocked_publishing(data_dir: DataDirectory, error: StorageError) -> None:
    """Records the failure in attempts.json, where it stays until publishing next succeeds."""
    attempt = Attempt(PUBLISHING, _ATTEMPT_SUBJECT, label="Publishing", state="failed", detail=str(error))
    record_attempts(data_dir.attempts, [attempt])


def contains_crea_figures(warehouse: Warehouse) -> bool:
    """Tells whether CREA's workbook is loaded. Its terms restrict sharing."""
    return bool(warehouse.value("SELECT count(*) FROM store.documents WHERE source = 'crea'"))


def _upload(workspace: Workspace, kind: str, files: Iterable[Path]) -> None:
    """Uploads files that were made from the published copy, unless the remote copy has newer ones of that kind.

    `kind` names the group of files, such as "database" or "exports". Without a remote copy, this does nothing.
    """
    remote = workspace.remote
    if remote is None:
        return
    with open_published(workspace.data_dir) as published:
        entry_count = published.value("SELECT count(*) FROM store.log")
    # The archive goes first, so that the uploaded results never cite a document that the remote copy lacks.
    remote.push()
    was_uploaded = send_results(remote.bucket, workspace.data_dir, kind, files, entry_count)
    if not was_uploaded:
        log.warning("%s has a newer %s from another worker, so this one was not uploaded.", remote.bucket.url, kind)
