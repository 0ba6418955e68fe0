"""No single bad input or damaged file leaves a data directory stuck, or lets damage reach readers."""

import io
import zipfile
import zlib
from dataclasses import replace
from datetime import date

import duckdb
import pytest

from pipeline.ingest.fetcher import fetch_all
from pipeline.ingest.workspace import open_workspace
from pipeline.model import limits, periods
from pipeline.model.errors import InvalidDocumentError, UsageError
from pipeline.storage.archive import Archive
from pipeline.storage.data_directory import DataDirectory
from tests.support import documents
from tests.support.catalog import SOURCES
from tests.support.stored import all_views, query, read, saved, store

pytestmark = pytest.mark.usefixtures("empty_data_dir", "published_without_dagster")

PRICES = documents.prices(("gvr", "2026-01", 1_000_000))
LATIN_1 = b"r\xe9vis\xe9".decode(errors="surrogateescape")
BROKEN_AREA = rb"""[{"board": "gvr", "month": "2026-01", "area": "Lions Bay \ud83d", "benchmark_price": 2000000}]"""


@pytest.fixture
def file(data_dir, tmp_path):
    store(data_dir, saved(tmp_path, PRICES, "prices.csv"))
    return tmp_path / "prices.csv"


def test_a_reason_that_is_not_utf_8_is_logged_with_question_marks(file, data_dir, vsi):
    assert vsi("retract", file, ["--reason", LATIN_1]).status == 0
    assert query(data_dir, "SELECT reason FROM retractions") == [("r?vis?",)]
    assert vsi("rebuild").status == 0


def test_broken_text_in_an_address_or_a_document_is_rejected_before_it_is_logged(file, data_dir, vsi, tmp_path):
    archive = Archive(data_dir.archive)
    (entry,) = archive.entries()
    assert "--url" in vsi("import", file, ["--url", f"https://example.org/{LATIN_1}"]).err
    assert "broken character" in vsi("import", saved(tmp_path, BROKEN_AREA)).err
    with pytest.raises(UsageError, match="etag"):
        archive.append(replace(entry, etag=LATIN_1))
    assert archive.entries() == [entry]


def test_a_log_that_already_has_broken_text_opens(file, data_dir, vsi, tmp_path):
    archive = Archive(data_dir.archive)
    entry = replace(archive.entries()[0], release=None)
    sha256 = archive.store(saved(tmp_path, BROKEN_AREA), tmp_path)
    with archive.log.open("ab") as log:
        log.write(replace(entry, kind="retraction", reason=LATIN_1).to_line())
        log.write(replace(entry, sha256=sha256, url=f"https://example.org/{LATIN_1}").to_line())
    store(data_dir)
    assert query(data_dir, "SELECT area_name FROM benchmarks") == [("Lions Bay ?",)]
    assert vsi("rebuild").status == 0


def overwrite_a_block_of(table, database):
    with duckdb.connect(database, read_only=True) as client:
        (block,) = client.execute(f"SELECT max(block_id) FROM pragma_storage_info('{table}')").fetchone()
    assert block >= 0
    with database.open("r+b") as stream:
        stream.seek(3 * 4096 + block * 256 * 1024 + 64)  # Three headers come before the blocks.
        stream.write(b"x" * 4096)


@pytest.fixture
def large(data_dir):
    rows = [("gvr", "2026-01", 500_000 + 7 * number, f"Area {number}", "detached") for number in range(3_000)]
    store(data_dir, documents.prices(*rows), documents.posted_rates(date(1990, 1, 1), date(2026, 1, 31)))


def test_a_damaged_warehouse_is_not_published(large, data_dir, vsi):
    good_copy = data_dir.published.read_bytes()
    overwrite_a_block_of("store.prices", data_dir.warehouse)
    result = vsi("run --offline")
    assert result.status == 1
    assert "vsi rebuild" in result.err
    assert data_dir.published.read_bytes() == good_copy
    assert vsi("rebuild").status == 0


@pytest.mark.parametrize("table", ["store.prices", "store.observations", "derived.vsi", "derived.current_prices"])
def test_verify_finds_damage_in_any_published_table(large, data_dir, vsi, table):
    overwrite_a_block_of(table, data_dir.published)
    result = vsi("verify")
    assert result.status == 1
    assert f"{data_dir.published} is damaged" in result.err


@pytest.mark.parametrize("loses_warehouse", [False, True])
def test_a_damaged_document_stops_a_rebuild_only_until_it_is_retracted(file, data_dir, vsi, loses_warehouse):
    (entry,) = Archive(data_dir.archive).entries()
    Archive(data_dir.archive).path(entry.sha256).write_bytes(b"damaged")
    if loses_warehouse:
        data_dir.warehouse.unlink()
    assert f"(id {entry.retrieval_id})" in vsi("rebuild").err
    assert vsi("retract", entry.retrieval_id, "--reason lost").status == 0
    assert vsi("rebuild").status == 0
    assert vsi("verify").status == 0


def test_a_blank_line_in_the_log_is_passed_over(file, data_dir, vsi):
    before = all_views(data_dir)
    with Archive(data_dir.archive).log.open("ab") as log:
        log.write(b"\n")
    assert vsi("rebuild").status == 0
    assert all_views(data_dir) == before
    store(data_dir, documents.prices(("gvr", "2026-02", 1_000_000)))
    assert vsi("status --json").json["unpublished_retrievals"] == 0


@pytest.mark.parametrize("damage", [b"", b"[{", b"{}", b'[{"source": 1}]'])
def test_a_damaged_record_of_downloads_is_a_failure_until_they_are_tried_again(file, mirror, vsi, monkeypatch, damage):
    monkeypatch.setenv("VSI_SKIP_SOURCES", " ".join(key for key in SOURCES if SOURCES[key].is_fetched and key != "bis"))
    data_dir = DataDirectory.at()
    data_dir.attempts.write_bytes(damage)
    store(data_dir)
    (failure,) = vsi("status --json").json["failed"]
    assert "attempts.json was damaged" in failure

    mirror.serve_the_rest(date(2026, 11, 1), date(2026, 1, 1), tax_years=0)
    with open_workspace(data_dir) as workspace:
        fetch_all(workspace, SOURCES["bis"].download_specs(periods.today()))
    assert vsi("status --json").json["failed"] == []


def test_a_pdf_that_unpacks_to_too_much_text_is_rejected():
    content = zlib.compress(b"BT (a) Tj ET\n" * (limits.PDF_TEXT_OPERATIONS + 1))
    pdf = b"%PDF-1.4\n1 0 obj <</Filter /FlateDecode>>\nstream\n" + content + b"\nendstream endobj\n%%EOF"
    with pytest.raises(InvalidDocumentError, match="300,000 pieces of text"):
        read(pdf)


def test_a_table_with_too_many_rows_is_rejected():
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("prices.csv", "board,month,benchmark_price\n" + "gvr,2026-01,1000000\n" * 300_001)
    with pytest.raises(InvalidDocumentError, match="over 300,000 rows"):
        read(content.getvalue())
