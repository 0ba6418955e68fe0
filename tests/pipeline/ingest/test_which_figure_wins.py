"""Which of several documents gives a price, and what is said when they differ or a board changes its table."""

from datetime import UTC, date, datetime

import pytest

from pipeline.ingest.fetcher import fetch_all
from pipeline.ingest.workspace import open_workspace
from pipeline.markets.lower_mainland import gvr
from pipeline.model import periods
from pipeline.model.errors import InvalidDocumentError
from tests.support import documents, reports
from tests.support.mirror import first_url
from tests.support.reports import FVREB, GVR, Drawing, report, table
from tests.support.stored import query, read, saved, store

pytestmark = pytest.mark.usefixtures("empty_data_dir", "without_indices", "published_without_dagster")

AUGUST, SEPTEMBER, OCTOBER, NOVEMBER = (date(2026, month, 1) for month in (8, 9, 10, 11))
PRICE = reports.price("ladner", "detached", NOVEMBER)
LADNER = "SELECT benchmark_price FROM benchmarks WHERE area = 'ladner' AND property_type = 'detached'"
CORRECTION = documents.prices((GVR, "2026-11", PRICE + 500, "Ladner", "detached"))
ORIGINAL = report(GVR, NOVEMBER)


@pytest.fixture
def download(mirror, data_dir):
    def fetch(content):
        spec = gvr.report(NOVEMBER, periods.today())
        mirror.routes[first_url(spec)] = content
        with open_workspace(data_dir) as workspace:
            (attempt,) = fetch_all(workspace, [spec], refetch=True)
        store(data_dir)
        return attempt

    return fetch


def findings(vsi, words):
    return [row for row in vsi("status --json").json["findings"] if words in row["finding"]]


def test_a_correction_stays_until_the_board_serves_another_version(download, data_dir, vsi):
    download(ORIGINAL)
    store(data_dir, CORRECTION)
    download(ORIGINAL)
    assert query(data_dir, LADNER) == [(PRICE + 500,)]
    (finding,) = findings(vsi, "your price")
    assert f"${PRICE + 500:,}" in finding["finding"]
    assert f"${PRICE:,}" in finding["finding"]

    download(report(GVR, NOVEMBER, Drawing(footer="Reissued")))
    store(data_dir, CORRECTION)
    download(ORIGINAL)
    assert query(data_dir, LADNER) == [(PRICE,)]


def test_a_retrieval_from_a_wrong_clock_is_retracted_without_losing_its_document(download, data_dir, vsi, clock):
    download(ORIGINAL)
    clock.set("2030-01-05")
    download(ORIGINAL)
    clock.set("2026-12-21")
    (finding,) = findings(vsi, "2030-01-05")
    ((retrieval_id,),) = query(data_dir, "SELECT retrieval_id FROM citations")
    assert f"vsi retract {retrieval_id}" in finding["finding"]

    assert "in the future only" in vsi("retract", retrieval_id, "--reason clock").out
    assert findings(vsi, "2030") == []
    assert query(data_dir, LADNER) == [(PRICE,)]
    assert download(ORIGINAL).state == "stored"


def renamed(rows):
    return [row._replace(area="Ladner Village") if row.area == "Ladner" else row for row in rows]


def test_a_reissue_replaces_the_whole_report(download, data_dir):
    download(ORIGINAL)
    download(report(GVR, NOVEMBER, rows=renamed(table(GVR, NOVEMBER))[:-1]))
    assert query(data_dir, "SELECT DISTINCT area FROM benchmarks WHERE area LIKE 'ladner%'") == [("ladner-village",)]
    assert query(data_dir, "SELECT count(*) FROM benchmarks") == [(len(table(GVR, NOVEMBER)) - 1,)]


@pytest.mark.parametrize("column", [1, 8])
def test_a_reissue_with_its_columns_in_another_order_withdraws_nothing(download, data_dir, column):
    download(ORIGINAL)
    attempt = download(report(GVR, NOVEMBER, Drawing(price_column=column)))
    assert "not in the usual order" in attempt.detail
    assert query(data_dir, "SELECT DISTINCT withdrawn, price_source FROM benchmarks") == [(False, "report")]


@pytest.mark.parametrize("board", [GVR, FVREB])
@pytest.mark.parametrize("minus", [" ", "2"])
def test_a_table_that_lost_its_minus_signs_is_rejected(board, minus):
    rows = [row._replace(changes=[-0.4, 0.9, -6.4, 3.7, 11.4, 19.7, 43.3]) for row in table(board, NOVEMBER)]
    with pytest.raises(InvalidDocumentError, match="minus signs"):
        read(report(board, NOVEMBER, Drawing(minus=minus), rows))


def test_a_table_with_no_minus_sign_is_read_unless_the_release_says_that_prices_fell():
    rows = [row._replace(changes=[0.4, 2.9, 6.4, 23.7, 21.4, 29.7, 43.3]) for row in table(GVR, NOVEMBER)]
    sentence = f"{rows[1].price:,}. This represents a 3.7 per cent {{}} over last year"
    assert len(read(report(GVR, NOVEMBER, rows=rows, stated=sentence.format("increase"))).facts) == len(rows)
    with pytest.raises(InvalidDocumentError, match="says that the price fell"):
        read(report(GVR, NOVEMBER, rows=rows, stated=sentence.format("decrease")))


def test_a_month_begins_in_the_markets_own_time_zone(vsi, tmp_path, clock):
    january = saved(tmp_path, documents.prices((GVR, "2027-01", 1_000_000)))
    clock.time = datetime(2027, 1, 1, 1, tzinfo=UTC)
    assert "2027-01-01 is in the future" in vsi("import --dry-run", january).err
    clock.time = datetime(2027, 1, 1, 9, tzinfo=UTC)
    assert vsi("import --dry-run", january).status == 0


@pytest.mark.parametrize("change", [lambda rows: rows[:-1], renamed])
@pytest.mark.parametrize("has_earlier_report", [True, False])
def test_a_lasting_change_at_a_board_is_one_finding_for_good(data_dir, vsi, change, has_earlier_report):
    def changed(month):
        return report(GVR, month, rows=change(table(GVR, month)))

    store(data_dir, *[report(GVR, date(2026, 7, 1))] * has_earlier_report, changed(SEPTEMBER))
    (first,) = findings(vsi, "the report has no price")
    store(data_dir, changed(OCTOBER))
    assert [finding["id"] for finding in findings(vsi, "the report has no price")] == [first["id"]]

    assert vsi("acknowledge", first["id"], "--reason dropped").status == 0
    store(data_dir, changed(NOVEMBER), changed(AUGUST))
    assert findings(vsi, "the report has no price") == []

    store(data_dir, report(GVR, NOVEMBER, rows=[row for row in change(table(GVR, NOVEMBER)) if row.area != "Richmond"]))
    (other,) = findings(vsi, "the report has no price")
    assert "richmond" in other["finding"]
