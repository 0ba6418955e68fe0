"""A document that could be read before is never dropped in silence when the warehouse is built again."""

import re
from datetime import date

import pytest

from pipeline.ingest.fetcher import fetch_all
from pipeline.ingest.workspace import open_workspace
from pipeline.model import limits
from pipeline.model.errors import InvalidDocumentError, StorageError
from pipeline.sources import reading
from tests.support.catalog import SOURCES
from tests.support.documents import schedule_702_rows
from tests.support.mirror import first_url
from tests.support.stored import add_empty_warehouse, files_under, publish, query, store
from tests.support.tables import xlsx

SPEC = SOURCES["bc_tax"].wanted(date(2025, 12, 1))[0]
URL = first_url(SPEC)


def download(data_dir, mirror, document):
    mirror.routes[URL] = document
    with open_workspace(data_dir) as workspace:
        fetch_all(workspace, [SPEC])
        publish(workspace)


@pytest.fixture
def downloaded_schedule(empty_data_dir, mirror):
    add_empty_warehouse(empty_data_dir)
    download(empty_data_dir, mirror, xlsx({"702": schedule_702_rows(2025)}))


@pytest.fixture
def stricter_reader(downloaded_schedule, monkeypatch):
    def reject(*_):
        raise InvalidDocumentError("the reader has become stricter.")

    monkeypatch.setattr(reading, "read", reject)


def tax_rate_count(data_dir):
    ((count,),) = query(data_dir, "SELECT count(*) FROM tax_rates")
    return count


def test_a_rebuild_in_which_the_reader_times_out_replaces_nothing(data_dir, downloaded_schedule, vsi, monkeypatch):
    warehouse_before = data_dir.warehouse.read_bytes()
    published_before = files_under(data_dir.published.parent)
    monkeypatch.setattr(limits, "WORKBOOK_SECONDS", 0)
    result = vsi("rebuild")
    assert result.status == 1
    assert URL in result.err
    assert "took longer than the limit" in " ".join(result.err.split())
    assert data_dir.warehouse.read_bytes() == warehouse_before
    assert files_under(data_dir.published.parent) == published_before


def test_a_timeout_also_stops_a_rebuild_from_the_archive_alone(data_dir, downloaded_schedule, vsi, monkeypatch):
    data_dir.warehouse.unlink()
    data_dir.published.unlink()
    monkeypatch.setattr(limits, "WORKBOOK_SECONDS", 0)
    assert vsi("rebuild").status == 1
    assert not data_dir.published.exists()


@pytest.mark.parametrize("damaged", ["warehouse", "published"])
def test_either_database_is_enough_to_show_that_a_download_was_readable(data_dir, stricter_reader, vsi, damaged):
    getattr(data_dir, damaged).write_bytes(b"damaged" * 9_000)
    result = vsi("rebuild")
    assert result.status == 1
    assert URL in result.err


def test_a_deleted_warehouse_is_not_published_without_a_document_until_that_is_retracted(
    data_dir, stricter_reader, vsi
):
    data_dir.warehouse.unlink()
    with pytest.raises(StorageError, match="can no longer be read") as raised:
        store(data_dir)
    assert tax_rate_count(data_dir) > 0

    retrieval_id = re.search(r"\(id (\w+)\)", str(raised.value))[1]
    assert vsi(f"retract {retrieval_id} --reason unreadable").status == 0
    assert vsi("rebuild").status == 0
    assert tax_rate_count(data_dir) == 0


def test_a_download_that_was_never_readable_does_not_stop_a_rebuild(empty_data_dir, mirror, vsi):
    download(empty_data_dir, mirror, xlsx({"702": [["Under construction"]]}))
    result = vsi("rebuild")
    assert result.status == 0
    assert "was archived but not used" in " ".join(result.err.split())
