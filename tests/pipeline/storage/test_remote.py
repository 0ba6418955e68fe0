"""Tests the remote copy in a folder. `test_object_store.py` and tests/deployment test it on S3."""

import json
import shutil
from datetime import date

import duckdb
import pytest

from pipeline import api
from pipeline.health.verification import verify
from pipeline.ingest.fetcher import fetch_all
from pipeline.ingest.importer import Provenance, import_files
from pipeline.ingest.workspace import open_workspace
from pipeline.markets.lower_mainland import gvr
from pipeline.model import periods
from pipeline.model.errors import NewerFormatError, RemoteError
from pipeline.outputs.export import write_exports
from pipeline.outputs.publication import _upload as upload_results
from pipeline.outputs.publication import write_outputs
from pipeline.sources import reading
from pipeline.storage.archive import Archive
from pipeline.storage.attempts import load_attempts
from pipeline.storage.data_directory import DataDirectory
from tests.support.documents import crea_workbook, prices
from tests.support.reports import GVR, address, report
from tests.support.stored import all_views, files_under, publish, query, saved, store

APRIL, MAY, JUNE = (prices(("gvr", f"2026-0{month}", 1_000_000 + month)) for month in (4, 5, 6))
OLD = date(2023, 1, 1)
OCTOBER = date(2026, 10, 1)


@pytest.fixture
def remote(empty_data_dir, tmp_path, monkeypatch):
    monkeypatch.setenv("VSI_REMOTE_URL", (tmp_path / "remote copy").as_uri())
    return tmp_path / "remote copy"


@pytest.fixture
def other(tmp_path):
    return DataDirectory.at(tmp_path / "other")


def months(data_dir):
    return [month for (month,) in query(data_dir, "SELECT month(month) FROM benchmarks ORDER BY 1")]


def test_a_deleted_data_directory_is_restored_by_one_command(remote, data_dir, vsi):
    store(data_dir, (APRIL, "2026-05-04"), (prices(("gvr", "2026-04", 1_100_000)), "2026-06-04"))

    def prices_as_of_may():
        return api.read_view("benchmarks", as_of="2026-05-31").to_csv()

    views_before = all_views(data_dir)
    prices_before = prices_as_of_may()

    shutil.rmtree(data_dir.root)
    assert vsi("sync").status == 0
    assert all_views(data_dir) == views_before
    assert prices_as_of_may() == prices_before
    assert len(list(data_dir.archive.glob("documents/*/*"))) == 2
    assert {"vsi.duckdb", "report.html", "exports"} == {path.name for path in (remote / "published").iterdir()}

    shutil.rmtree(data_dir.root)
    shutil.rmtree(remote / "published")
    assert vsi("rebuild").status == 0
    assert all_views(data_dir) == views_before
    assert prices_as_of_may() == prices_before


def test_a_new_worker_does_not_download_parse_or_upload_a_report_again(remote, data_dir, other, mirror, monkeypatch):
    mirror.routes = {address(GVR, month): report(GVR, month) for month in (OLD, OCTOBER)}

    def refresh(worker):
        with open_workspace(worker) as workspace:
            attempts = fetch_all(workspace, [gvr.report(month, periods.today()) for month in (OLD, OCTOBER)])
            publish(workspace)
        return [attempt.detail for attempt in attempts]

    def upload_times():
        return {path: path.stat().st_mtime_ns for path in remote.glob("archive/documents/*/*")}

    refresh(data_dir)
    first_upload_times = upload_times()
    assert len(first_upload_times) == 2

    monkeypatch.setattr(reading, "read", lambda *_: pytest.fail("A document was parsed again."))
    assert refresh(other) == ["already archived", "unchanged"]
    assert upload_times() == first_upload_times
    assert len(mirror.seen) == 3
    assert list(other.archive.glob("documents/*/*")) == []
    assert verify(other).faults == []


def test_two_workers_at_once_both_keep_their_retrievals_and_agree_on_the_order(remote, data_dir, other, tmp_path):
    with open_workspace(data_dir) as workspace:
        import_files(workspace, [saved(tmp_path, APRIL)], Provenance())
        store(other, MAY)
    for worker in (data_dir, other):
        store(worker)
        assert months(worker) == [4, 5]
        assert verify(worker).faults == []
    assert Archive(data_dir.archive).entries() == Archive(other.archive).entries()
    assert all_views(data_dir) == all_views(other)


@pytest.mark.usefixtures("without_indices")
def test_an_older_result_never_replaces_a_newer_one(remote, data_dir, other, caplog):
    store(data_dir, APRIL)
    with open_workspace(data_dir) as slow:
        store(other, MAY)
        upload_results(slow, "database", [data_dir.published])
    assert months_in_remote_database(remote) == [4, 5]
    assert "has a newer database" in caplog.text


def months_in_remote_database(remote):
    with duckdb.connect(remote / "published" / "vsi.duckdb", read_only=True) as client:
        return [month for (month,) in client.sql("SELECT month(month) FROM benchmarks ORDER BY 1").fetchall()]


def test_a_failed_download_is_known_to_every_worker_until_it_succeeds(remote, data_dir, other, mirror):
    def states(worker, fetches):
        with open_workspace(worker) as workspace:
            fetch_all(workspace, [gvr.report(OCTOBER, periods.today())] if fetches else [])
        return [attempt.state for attempt in load_attempts(worker.attempts).values()]

    assert states(data_dir, fetches=True) == states(other, fetches=False) == ["failed"]
    mirror.routes[address(GVR, OCTOBER)] = report(GVR, OCTOBER)
    assert states(other, fetches=True) == states(data_dir, fetches=False) == ["stored"]


@pytest.mark.usefixtures("without_indices")
def test_a_failed_upload_is_made_up_for_by_the_next_run(remote, data_dir, other, tmp_path):
    store(data_dir, APRIL)
    with pytest.raises(RemoteError, match="the next run will sync it"), open_workspace(data_dir) as workspace:
        import_files(workspace, [saved(tmp_path, MAY)], Provenance())
        remote.rename(tmp_path / "away")
        remote.write_text("not a folder")
    remote.unlink()
    (tmp_path / "away").rename(remote)
    store(data_dir)
    store(other)
    assert months(other) == [4, 5]


@pytest.mark.parametrize(
    ("name", "content", "error", "message"),
    [
        ("archive/format.json", json.dumps({"version": 99}), NewerFormatError, "format 99, from a newer release"),
        ("archive/format.json", "{", RemoteError, "format.json is damaged"),
        ("archive/log/00000001.json", "[", RemoteError, "00000001.json is damaged"),
        ("archive/log/00000001.json", None, RemoteError, "00000001.json is missing"),
    ],
)
@pytest.mark.usefixtures("without_indices")
def test_a_damaged_or_newer_remote_copy_changes_nothing(remote, data_dir, name, content, error, message):
    store(data_dir, APRIL)
    store(data_dir, MAY)
    if content:
        (remote / name).write_text(content)
    else:
        (remote / name).unlink()
    local_files = files_under(data_dir.archive)
    remote_files = files_under(remote)
    with pytest.raises(error, match=message):
        store(data_dir, JUNE)
    assert files_under(data_dir.archive) == local_files
    assert files_under(remote) == remote_files


@pytest.mark.usefixtures("without_indices")
def test_a_damaged_remote_database_is_rebuilt_but_a_damaged_document_is_an_error(remote, data_dir, other):
    store(data_dir, APRIL)
    (remote / "published" / "vsi.duckdb").write_bytes(b"damaged")
    (document,) = remote.glob("archive/documents/*/*")
    document.write_bytes(MAY)
    with pytest.raises(RemoteError, match="does not match its hash"):
        store(other)
    document.write_bytes(APRIL)
    store(other)
    assert months_in_remote_database(remote) == [4]


def test_a_remote_that_was_emptied_is_filled_again(remote, data_dir, other):
    store(data_dir, APRIL)
    shutil.rmtree(remote)
    store(data_dir, MAY)
    store(other)
    assert months(other) == [4, 5]
    assert verify(other).faults == []


@pytest.mark.usefixtures("without_indices")
def test_the_shared_database_says_when_it_holds_creas_figures(remote, data_dir):
    store(data_dir, APRIL)
    assert not (remote / "published" / "NOTICE.txt").exists()
    store(data_dir, crea_workbook(OLD, OLD))
    assert "CREA" in (remote / "published" / "NOTICE.txt").read_text()


@pytest.mark.parametrize("folder", ["archive/log", "archive/documents", "claims/database"])
@pytest.mark.usefixtures("without_indices")
def test_other_peoples_files_in_the_remote_copy_are_ignored(remote, data_dir, other, folder):
    store(data_dir, APRIL)
    for name in (".DS_Store", "Thumbs.db", "00000001 copy.json"):
        (remote / folder / name).write_text("not ours")
    store(other, MAY)
    assert months_in_remote_database(remote) == [4, 5]


def test_only_our_own_files_in_the_exports_folder_are_uploaded(remote, starter_data_dir):
    with open_workspace(starter_data_dir) as workspace:
        ours = write_exports(starter_data_dir, workspace.settings, starter_data_dir.exports)
        (starter_data_dir.exports / "clients.csv").write_text("private")
        (starter_data_dir.exports / "drafts").mkdir()
        write_outputs(workspace, ["exports"])
    assert {file.name for file in (remote / "published" / "exports").iterdir()} == {file.name for file in ours}
    assert (starter_data_dir.exports / "clients.csv").read_text() == "private"
