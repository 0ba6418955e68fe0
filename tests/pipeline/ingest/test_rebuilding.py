"""`vsi verify` and `vsi rebuild`."""

import shutil
from datetime import date

import duckdb
import pytest

from pipeline.model.errors import InvalidDocumentError
from pipeline.sources import reading
from pipeline.storage.data_directory import DataDirectory
from tests.support import realistic, reports
from tests.support.documents import prices
from tests.support.stored import all_views, query, saved, store


@pytest.fixture(scope="module")
def template(starter_template, tmp_path_factory):
    """A data directory with the starter figures, an imported report, and a typed price that revises it."""
    folder = tmp_path_factory.mktemp("rebuilding")
    data_dir = DataDirectory.at(shutil.copytree(starter_template.root, folder / "data"))
    file = saved(folder, realistic.report(reports.GVR, date(2024, 1, 1)), "january.pdf")
    store(data_dir, (file, "2024-02-05"), (prices(("gvr", "2024-01", 1_200_000)), "2024-03-05"))
    return data_dir


@pytest.fixture
def report(template, data_dir):
    """The archived copy of the report, in the test's own copy of the template."""
    shutil.copytree(template.root, data_dir.root)
    ((name,),) = query(data_dir, "SELECT archived_file FROM citations WHERE file_name = 'january.pdf'")
    return data_dir.root / name


def test_the_archive_alone_gives_identical_views(data_dir, report, vsi, clock):
    before = all_views(data_dir)
    data_dir.warehouse.unlink()
    data_dir.published.unlink()
    assert "vsi rebuild" in vsi("show").err
    clock.set("2027-06-01")
    assert vsi("rebuild").status == 0
    assert all_views(data_dir) == before
    assert vsi("verify").status == 0


def test_one_flipped_byte_fails_verify_and_rebuild_until_the_original_is_imported(data_dir, report, vsi):
    before = all_views(data_dir)
    original = report.read_bytes()
    report.write_bytes(original[:99] + bytes([original[99] ^ 1]) + original[100:])
    for command in ("verify", "rebuild"):
        result = vsi(command)
        assert result.status == 1
        assert f"{report} (january.pdf) does not match its hash" in result.err
    assert all_views(data_dir) == before
    store(data_dir, original)
    assert vsi("verify").status == 0


@pytest.mark.parametrize(
    ("damage", "message"),
    [("DELETE FROM store.prices WHERE area = 'ladner'", "facts, where"), ("DELETE FROM derived.inputs", "no citation")],
)
def test_verify_finds_lost_facts_and_citations(data_dir, report, vsi, damage, message):
    with duckdb.connect(data_dir.published) as database:
        database.execute(damage)
    result = vsi("verify")
    assert result.status == 1
    assert message in result.err


def test_a_rebuild_that_would_lose_an_import_replaces_nothing(data_dir, report, vsi, monkeypatch):
    def reject(*_):
        raise InvalidDocumentError("a worse reader.")

    warehouse_before = data_dir.warehouse.read_bytes()
    published_before = data_dir.published.read_bytes()
    monkeypatch.setattr(reading, "read", reject)
    result = vsi("rebuild")
    assert result.status == 1
    assert "Nothing was replaced" in result.err
    assert data_dir.warehouse.read_bytes() == warehouse_before
    assert data_dir.published.read_bytes() == published_before


def test_a_damaged_warehouse_is_named_and_rebuilt(data_dir, report, vsi):
    before = all_views(data_dir)
    data_dir.warehouse.write_bytes(b"damaged" * 9_000)
    result = vsi("run --offline")
    assert result.status == 1
    assert "vsi rebuild" in result.err
    assert vsi("rebuild").status == 0
    assert all_views(data_dir) == before
