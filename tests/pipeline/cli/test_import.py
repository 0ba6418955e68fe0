"""Tests of `vsi import`, and of `vsi retract`, which undoes an import."""

from datetime import date

import pytest

from pipeline.storage.archive import Archive
from pipeline.storage.files import sha256_of
from tests.support import documents, realistic
from tests.support.reports import FVREB, GVR, report
from tests.support.stored import all_views, files_under, query, saved, store

NOVEMBER = date(2026, 11, 1)
APRIL_PRICE = f"SELECT benchmark_price FROM vsi WHERE row_id = 'fixed/{GVR}/2026-04/{GVR}/composite'"


@pytest.fixture
def downloads(tmp_path):
    """A folder with a truncated report, a whole report with the wrong extension, a table and a hidden file."""
    folder = tmp_path / "my downloads"
    folder.mkdir()
    saved(folder, report(FVREB, NOVEMBER)[:900], "a cut.pdf")
    saved(folder, realistic.report(FVREB, NOVEMBER), "b misnamed.csv")
    saved(folder, documents.prices(("gvr", "2026-04", 1_100_000)), "c typed.csv")
    saved(folder, b"\0\1", ".DS_Store")
    return folder


def test_a_folder_with_one_bad_file_is_previewed_imported_and_retracted(starter_data_dir, vsi, downloads):
    before = files_under(starter_data_dir.root)
    dry = vsi("import --dry-run", downloads)
    assert files_under(starter_data_dir.root) == before
    assert dry.status == 2

    real = vsi("import", downloads)
    assert real.status == 2
    assert dry.out == real.out + "Dry run: nothing was stored.\n"
    assert "November 2026" in real.out
    assert "40 new" in real.out
    assert "1 revised" in real.out
    assert "a cut.pdf" in real.err
    assert "truncated" in real.err
    assert "1 of 3 files" in real.err
    assert query(starter_data_dir, APRIL_PRICE) == [(1_100_000,)]
    assert "November 2026" in starter_data_dir.report.read_text()

    assert vsi("retract", downloads / "c typed.csv", "--reason typo").status == 0
    assert query(starter_data_dir, APRIL_PRICE) == [(1_098_000,)]
    assert vsi("verify").status == 0


def test_importing_a_lost_original_repairs_the_archive_and_keeps_the_newer_value(empty_data_dir, vsi, downloads):
    old = downloads / "c typed.csv"
    new = documents.prices(("gvr", "2026-04", 1_098_000))
    store(empty_data_dir, (old, "2026-05-04"), (new, "2026-06-04"))
    Archive(empty_data_dir.archive).path(sha256_of(old)).unlink()
    empty_data_dir.warehouse.unlink()
    assert "repairs" in vsi("import", old).out
    assert vsi("rebuild").status == 0
    assert vsi("verify").status == 0
    assert query(empty_data_dir, APRIL_PRICE) == [(1_098_000,)]


def test_a_dry_run_does_not_create_the_data_directory(data_dir, vsi, downloads):
    assert "1 revised" in vsi("import --dry-run", downloads / "c typed.csv").out
    assert not data_dir.root.exists()


@pytest.mark.parametrize(
    ("options", "cause"),
    [("--retrieved 2027-01-01", "in the future"), ("--retrieved 03/04/2026", "YYYY-MM-DD"), ("--url ftp://x", "http")],
)
def test_a_bad_option_is_named(data_dir, vsi, downloads, options, cause):
    result = vsi("import", downloads, options)
    assert result.status == 2
    assert cause in result.err
    assert not data_dir.root.exists()


def test_rejected_files_change_nothing(starter_data_dir, vsi, downloads, tmp_path):
    (tmp_path / "empty").mkdir()
    archive_before = files_under(starter_data_dir.archive)
    views_before = all_views(starter_data_dir)

    result = vsi("import", downloads / "a cut.pdf", tmp_path / "absent.csv", tmp_path / "empty")

    assert result.status == 2
    assert result.out == ""
    assert "no such file" in result.err
    assert "holds no files" in result.err
    assert files_under(starter_data_dir.archive) == archive_before
    assert all_views(starter_data_dir) == views_before
