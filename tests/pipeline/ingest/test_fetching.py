import json
import re
from datetime import date
from unittest.mock import Mock

import pytest

from pipeline.ingest.fetcher import fetch_all
from pipeline.ingest.workspace import open_workspace
from pipeline.markets.lower_mainland import fvreb, gvr
from pipeline.model import periods
from pipeline.model.errors import InvalidDocumentError
from pipeline.sources import boundaries, reading
from pipeline.storage.archive import Archive
from tests.support import documents
from tests.support.catalog import SOURCES
from tests.support.mirror import MAP_ERROR, hang, map_service, page, redirect, wayback_machine
from tests.support.reports import FVREB, GVR, Drawing, address, report, table
from tests.support.shared import needs_real_files, records
from tests.support.statcan_hosts import WDS, challenge
from tests.support.stored import add_empty_warehouse, publish, query, store
from tests.support.tables import delimited, xlsx, zipped

OCTOBER = date(2026, 10, 1)
NOVEMBER = date(2026, 11, 1)
OLD = date(2023, 9, 1)
MONTH_PAGE = "gvrealtors.ca/market-watch/monthly-market-report/october-2026.html"
PUBLISHER_HOSTS = ("www2.gov.bc.ca", "members.gvrealtors.ca", "www.fvreb.bc.ca")
NOT_FOUND_PAGE = b"<!DOCTYPE html><html><title>Page not found</title></html>"


@pytest.fixture
def fetch(empty_data_dir, mirror, without_indices):
    """Returns a function that downloads and publishes documents. That returns the attempt, or a list of several."""
    add_empty_warehouse(empty_data_dir)

    def fetch(*specs, refetch=False):
        with open_workspace(empty_data_dir) as workspace:
            attempts = fetch_all(workspace, specs, refetch=refetch)
            publish(workspace)
        return attempts if len(attempts) > 1 else attempts[0]

    return fetch


def report_spec(board, month):
    return (gvr if board == GVR else fvreb).report(month, periods.today())


def known_addresses_at_the_board():
    rows = [row for row in records("gvr/known_urls.tsv", "\t") if row["url"].startswith("https://members.")]
    assert len(rows) > 50
    return rows


def newest_tax_spec():
    return SOURCES["bc_tax"].download_specs(periods.today())[0]


@pytest.mark.parametrize(
    ("board", "url", "pages"),
    [
        (GVR, "https://members.gvrealtors.ca/news/GVR-Stats-Package-Oct-2026.pdf", {"www.gvrealtors.ca": 403}),
        (GVR, "https://www.gvrealtors.ca/files/stats.pdf", {f"https://www.{MONTH_PAGE}": page("/files/stats.pdf")}),
        (GVR, "https://cdn.example/stats.pdf", {f"https://legacy.{MONTH_PAGE}": page("https://cdn.example/stats.pdf")}),
        (
            GVR,
            "https://cdn.example/October-2026.pdf",
            {
                "https://www.gvrealtors.ca/news": page("/news/sales-ease"),
                "https://www.gvrealtors.ca/news/sales-ease": page("https://cdn.example/October-2026.pdf"),
            },
        ),
        (FVREB, "https://www.fvreb.bc.ca/statistics/Package%20202610.pdf", {}),
        (
            FVREB,
            "https://www.fvreb.bc.ca/new/202610.pdf",
            {"https://www.fvreb.bc.ca/statistics/monthly-market-report/": page("/new/202609.pdf", "/new/202610.pdf")},
        ),
    ],
)
def test_a_report_is_found_by_pattern_or_by_link_and_cited_at_the_publisher(fetch, mirror, data_dir, board, url, pages):
    mirror.routes = pages | {url: report(board, OCTOBER)}
    assert fetch(report_spec(board, OCTOBER)).state == "stored"
    assert query(data_dir, "SELECT url, origin, retrieved_at::DATE FROM citations") == [
        (url, "fetched", date(2026, 12, 20))
    ]


@needs_real_files
def test_every_known_address_of_the_board_is_tried():
    for row in known_addresses_at_the_board():
        month = date.fromisoformat(f"{row['month']}-01")
        assert row["url"] in [request.url for request in gvr.report(month, date.max).url_finders[0](None)]


def test_a_recent_report_gets_a_conditional_request_and_its_reissue_is_a_revision(fetch, mirror, data_dir, clock):
    mirror.routes[address(GVR, OCTOBER)] = report(GVR, OCTOBER)
    fetch(report_spec(GVR, OCTOBER))
    clock.set("2026-12-22")
    assert fetch(report_spec(GVR, OCTOBER)).detail == "unchanged"
    assert "If-None-Match" in mirror.seen[-1].headers
    assert query(data_dir, "SELECT day(retrieved_at), day(last_confirmed_at) FROM citations") == [(20, 22)]
    rows = table(GVR, OCTOBER)
    rows[9] = rows[9]._replace(price=1_000_100)
    mirror.routes[address(GVR, OCTOBER)] = report(GVR, OCTOBER, rows=rows)
    fetch(report_spec(GVR, OCTOBER))
    assert query(data_dir, "SELECT new_value FROM revisions") == [(1_000_100,)]


def test_an_old_report_is_downloaded_again_only_with_refetch(fetch, mirror):
    mirror.routes[address(GVR, OLD)] = report(GVR, OLD)
    fetch(report_spec(GVR, OLD))
    fetch(report_spec(GVR, OLD))
    assert len(mirror.seen) == 1
    fetch(report_spec(GVR, OLD), refetch=True)
    assert len(mirror.seen) == 2


def test_a_missing_report_is_unpublished_failed_or_a_known_gap_by_its_month(fetch):
    months = [NOVEMBER, OCTOBER, date(2013, 1, 1), date(2009, 1, 1)]
    attempts = fetch(*(report_spec(GVR, month) for month in months))
    assert [a.state for a in attempts] == ["not_yet_published", "failed", "never_published", "never_published"]


def test_a_403_is_not_taken_for_a_late_report(fetch, mirror):
    mirror.routes["www.fvreb.bc.ca"] = 403
    attempt = fetch(report_spec(FVREB, NOVEMBER))
    assert attempt.state == "failed"
    assert "vsi import" in attempt.detail


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        (report(GVR, OCTOBER)[:3_000], "truncated"),
        (page(), "web page, not a PDF"),
        (report(GVR, OLD), "September 2023', not the gvr document for 2026-10"),
        (report(FVREB, OCTOBER), "Fraser Valley .* not the gvr document"),
    ],
    ids=range(4),
)
def test_a_wrong_document_is_archived_and_named_but_gives_no_facts(fetch, mirror, data_dir, body, cause):
    mirror.routes[address(GVR, OCTOBER)] = body
    attempt = fetch(report_spec(GVR, OCTOBER))
    assert re.search(f"failed .*{cause}", str(attempt))
    archive = Archive(data_dir.archive)
    assert [archive.path(entry.sha256).read_bytes() for entry in archive.entries()] == [body]
    assert query(data_dir, "SELECT count(*) FROM store.prices") == [(0,)]


def test_a_better_reader_repairs_history_with_the_original_retrieval_date(
    fetch, mirror, data_dir, vsi, clock, monkeypatch
):
    def reject(*_):
        raise InvalidDocumentError("a new layout.")

    mirror.routes[address(GVR, OCTOBER)] = report(GVR, OCTOBER)
    with monkeypatch.context() as patch:
        patch.setattr(reading, "read", reject)
        assert fetch(report_spec(GVR, OCTOBER)).state == "failed"
    clock.set("2026-12-25")
    assert vsi("rebuild").status == 0
    found = "SELECT count(*), day(retrieved_at) FROM benchmarks JOIN citations USING (retrieval_id) GROUP BY ALL"
    assert query(data_dir, found) == [(85, 20)]
    assert vsi("status --json").json["failed"] == []


def test_a_dead_host_is_not_waited_for_month_after_month(fetch, mirror, monkeypatch):
    monkeypatch.setenv("VSI_TIMEOUT_SECONDS", "0.2")
    monkeypatch.setenv("VSI_RETRIES", "0")
    mirror.routes["web.archive.org"] = hang
    mirror.routes["www.fvreb.bc.ca"] = hang
    attempts = fetch(*(report_spec(FVREB, month) for month in periods.months_between(OLD, OCTOBER)))
    assert {attempt.state for attempt in attempts} == {"failed"}
    assert len(mirror.asked("https://www.fvreb.bc.ca")) < len(attempts) * 0.7


def test_a_statcan_failure_sent_as_http_200_stores_no_facts(fetch, mirror, data_dir):
    mirror.routes[f"{WDS}/getDataFromVectorsAndLatestNPeriods"] = documents.wds({"responseStatusCode": 6})
    attempt = fetch(SOURCES["statcan"].download_specs(OCTOBER)[1])
    assert attempt.state == "failed"
    assert "the table is being published" in attempt.detail
    assert query(data_dir, "FROM observations") == []


def test_when_member_ids_have_moved_the_full_table_is_used(fetch, mirror, data_dir):
    link = "https://www150.statcan.gc.ca/n1/tbl/csv/11100009-eng.zip"
    mirror.routes = {
        f"{WDS}/getCubeMetadata": documents.income_metadata(vancouver_id=37),
        f"{WDS}/getDataFromCubePidCoordAndLatestNPeriods": documents.income_reply({2020: 55_000}),
        f"{WDS}/getFullTableDownloadCSV/11100009/en": documents.as_json({"status": "SUCCESS", "object": link}),
        link: zipped({"11100009.csv": delimited(documents.income_rows())}),
    }
    fetch(SOURCES["statcan"].download_specs(OCTOBER)[0])
    assert dict(query(data_dir, "SELECT year(date), value FROM observations")) == documents.INCOMES


def test_creas_workbook_is_found_by_the_link_under_its_terms(fetch, mirror, data_dir):
    link = "https://files.example/MLS_HPI.zip"
    terms = f'<html><a href="/other.zip">x</a><div id="terms"><a href="{link}">Accept and download data</a></div>'
    mirror.routes = {
        SOURCES["crea"].landing_page: terms.encode(),
        link: zipped({"M.xlsx": documents.crea_workbook(OLD, OCTOBER)}),
    }
    fetch(*SOURCES["crea"].download_specs(OCTOBER))
    assert query(data_dir, "SELECT url FROM citations") == [(link,)]


def test_a_census_profile_is_fetched_and_read_once(fetch, mirror):
    mirror.serve_the_rest(OCTOBER, OCTOBER, tax_years=0)
    (profile,) = SOURCES["census"].download_specs(OCTOBER)
    assert fetch(profile).detail == "new"
    assert fetch(profile).detail == "already archived"
    assert len(mirror.seen) == 1


def test_a_series_cites_its_tables_page_and_logs_what_was_asked(fetch, mirror, data_dir):
    mirror.serve_the_rest(OCTOBER, OCTOBER, tax_years=0)
    fetch(*SOURCES["statcan"].download_specs(OCTOBER))
    cited = query(data_dir, "SELECT url, request_url, request_body FROM citations")
    assert len({url for url, *_ in cited}) == len(cited) == 4
    assert all("tv.action?pid=" in url and route.startswith(WDS) for url, route, _ in cited)
    assert any('"vectorId": 2062811' in body for *_, body in cited)


def test_links_are_resolved_against_the_page_that_answered(fetch, mirror, data_dir):
    moved = "https://www.fvreb.bc.ca/market/reports/"
    mirror.routes = {
        "https://www.fvreb.bc.ca/statistics/Package/MonthlyMarketReports.html": redirect(moved),
        moved: page("files/202610.pdf"),
        f"{moved}files/202610.pdf": report(FVREB, OCTOBER),
    }
    fetch(report_spec(FVREB, OCTOBER))
    assert query(data_dir, "SELECT url FROM citations") == [(f"{moved}files/202610.pdf",)]


def test_a_known_capture_is_used_without_a_search_and_is_cited_as_a_copy(fetch, mirror, data_dir):
    june = report_spec(GVR, date(2022, 6, 1))
    (capture_url,) = june.wayback_urls
    mirror.routes[capture_url] = report(GVR, date(2022, 6, 1))
    fetch(june)
    ((url, title),) = query(data_dir, "SELECT url, title FROM citations")
    assert url == capture_url
    assert title.endswith("(a copy from the Wayback Machine)")
    assert len(mirror.asked("web.archive.org")) == 1


@pytest.mark.parametrize(
    ("board", "month", "url"),
    [
        (FVREB, OLD, address(FVREB, OLD)),
        (FVREB, OLD, "https://www.fvreb.bc.ca/statistics/Package%20202309.pdf"),
        (GVR, date(2022, 10, 1), "https://members.gvrealtors.ca/news/REBGV-Stats-Pkg-Oct-2022.pdf"),
        # The known capture of this one is gone.
        (GVR, OLD, "https://members.rebgv.org/news/REBGV-Stats-Pkg-Sept-2023.pdf"),
        # No URL is known for this one, so each spelling is searched for.
        (GVR, date(2026, 7, 1), "https://members.gvrealtors.ca/news/GVR-Stats-Package-Jul-2026.pdf"),
    ],
)
def test_the_newest_capture_that_is_a_pdf_is_found_in_the_index(fetch, mirror, data_dir, board, month, url):
    mirror.routes["web.archive.org"] = wayback_machine(
        {
            ("20260801000000", url): report(board, month, Drawing(order="column")),
            ("20260901000000", url): report(board, month),
            ("20261001000000", url): 404,
        }
    )
    assert fetch(report_spec(board, month)).state == "stored"
    assert query(data_dir, "SELECT url FROM citations") == [(f"https://web.archive.org/web/20260901000000id_/{url}",)]
    assert mirror.asked("20261001000000") == []


@needs_real_files
def test_the_index_is_searched_for_the_known_address_of_each_report_first():
    for row in known_addresses_at_the_board():
        client = Mock(**{"read.return_value": b"[]"})
        spec = gvr.report(date.fromisoformat(f"{row['month']}-01"), date.max)
        assert list(spec.wayback_finders[0](client)) == []
        assert f"?url={row['url']}&" in client.read.call_args.args[0]


@pytest.mark.parametrize("reply", [page(), b'{"rows": 1}', b'[["timestamp", "original"], ["soon", "x"]]', b"[1, 2]"])
def test_an_index_that_cannot_be_read_is_named(fetch, mirror, reply):
    mirror.routes["web.archive.org"] = reply
    attempt = fetch(report_spec(FVREB, OLD))
    assert attempt.state == "failed"
    assert "did not answer with a list of captures" in attempt.detail


def test_a_known_gap_is_not_a_failure_while_the_wayback_machine_is_down(fetch, mirror, monkeypatch):
    monkeypatch.setenv("VSI_RETRIES", "0")
    mirror.routes["web.archive.org"] = 503
    assert fetch(report_spec(GVR, date(2026, 7, 1))).state == "never_published"


def test_a_copy_never_replaces_a_report_that_is_stored(fetch, mirror):
    url = address(GVR, OCTOBER)
    mirror.routes[url] = report(GVR, OCTOBER)
    fetch(report_spec(GVR, OCTOBER))
    copy = report(GVR, OCTOBER, Drawing(order="column"))
    mirror.routes = {"web.archive.org": wayback_machine({("20261105000000", url): copy})}
    assert fetch(report_spec(GVR, OCTOBER)).state == "failed"
    assert mirror.asked("web.archive.org") == []


def test_a_document_that_is_known_to_exist_and_is_not_found_is_a_failure(fetch):
    this_year, *earlier = fetch(*SOURCES["bc_tax"].download_specs(OCTOBER))
    assert this_year.state == "not_yet_published"
    assert [attempt.state for attempt in earlier] == ["failed"] * 21
    lost_copy, known_gap = fetch(report_spec(GVR, date(2013, 3, 1)), report_spec(GVR, date(2026, 7, 1)))
    assert lost_copy.state == "failed"
    assert known_gap.state == "never_published"


@pytest.mark.parametrize(
    "document", [report(FVREB, OCTOBER), documents.prices(("fvreb", "2026-10", 860_000))], ids=["pdf", "typed"]
)
def test_importing_a_report_or_its_prices_ends_its_failure(fetch, mirror, empty_data_dir, document):
    mirror.routes["www.fvreb.bc.ca"] = 403
    assert fetch(report_spec(FVREB, OCTOBER)).state == "failed"
    store(empty_data_dir, document)
    assert fetch(report_spec(FVREB, OCTOBER)).state == "stored"


def test_figures_from_a_table_that_is_later_withdrawn_are_marked(fetch, mirror, data_dir):
    def marks():
        return query(data_dir, "SELECT price_source, withdrawn, count(*) FROM benchmarks GROUP BY ALL ORDER BY ALL")

    for drawing, expected in (
        (Drawing(), [("report", False, 85)]),
        (Drawing(has_table=False), [("release_sentence", False, 1), ("report", True, 84)]),
        (Drawing(order="column"), [("report", False, 85)]),
    ):
        mirror.routes[address(GVR, OCTOBER)] = report(GVR, OCTOBER, drawing)
        fetch(report_spec(GVR, OCTOBER))
        assert marks() == expected


def test_a_copy_of_a_table_that_is_known_to_be_withdrawn_is_marked(empty_data_dir, without_indices):
    store(empty_data_dir, report(GVR, date(2025, 1, 1)), report(GVR, date(2025, 3, 1)))
    assert query(empty_data_dir, "SELECT DISTINCT month(month), withdrawn FROM benchmarks ORDER BY 1") == [
        (1, True),
        (3, False),
    ]


@pytest.mark.parametrize("count", [50, 60])
def test_boundaries_come_in_pages_and_are_stored_whole_or_not_at_all(fetch, mirror, data_dir, count):
    service = map_service([f"V{digit}{letter}" for digit in "123456" for letter in "ABCEGHJKLM"][:count])
    (outlines,) = boundaries.SOURCE.download_specs(OCTOBER)
    mirror.routes["geo.statcan.gc.ca"] = [service, MAP_ERROR]
    assert "answered with an error, though as HTTP 200" in fetch(outlines).detail
    assert query(data_dir, "SELECT count(*) FROM fsa_boundaries") == [(0,)]
    mirror.routes["geo.statcan.gc.ca"] = [MAP_ERROR, service]
    assert fetch(outlines).state == "stored"
    assert query(data_dir, "SELECT count(*) FROM fsa_boundaries") == [(count,)]


@pytest.mark.parametrize(
    "polygon",
    [[[[-123, 49], [-122, 49]]], [[[-123, 49], [-122, 49], [-123, 49]]], [[]], []],
    ids=["two points", "closed line", "no point", "no ring"],
)
def test_a_ring_that_encloses_nothing_is_skipped_with_a_warning(fetch, mirror, data_dir, caplog, polygon):
    collection = json.loads(documents.boundaries(["V5K", "V5L", "V5M"]))
    with_island, only_island, _ = collection["features"]
    square = with_island["geometry"]["coordinates"]
    with_island["geometry"] = {"type": "MultiPolygon", "coordinates": [polygon, square]}
    only_island["geometry"]["coordinates"] = polygon
    mirror.routes["geo.statcan.gc.ca"] = documents.as_json(collection)

    assert fetch(*boundaries.SOURCE.download_specs(OCTOBER)).state == "stored"

    rings_by_fsa = dict(query(data_dir, "SELECT fsa, rings FROM fsa_boundaries"))
    assert set(rings_by_fsa) == {"V5K", "V5M"}
    assert len(json.loads(rings_by_fsa["V5K"])) == 1
    assert "V5K (feature 1): a ring with fewer than three" in caplog.text
    assert "V5L (feature 2): a ring with fewer than three" in caplog.text


def test_downloads_overlap_within_each_hosts_limit(fetch, mirror):
    mirror.delay = 0.25
    months = periods.months_between(date(2023, 1, 1), date(2023, 8, 1))
    mirror.routes = {address(FVREB, month): report(FVREB, month) for month in months}
    copied = [report_spec(GVR, date(2015, month, 1)) for month in (1, 2, 3)]
    fetch(*copied, *(report_spec(FVREB, month) for month in months))
    assert mirror.most_at_once == {"www.fvreb.bc.ca": 4, "web.archive.org": 1}


@pytest.mark.parametrize(
    ("today", "make_spec", "state"),
    [
        ("2027-01-02", newest_tax_spec, "not_yet_published"),
        ("2027-09-30", newest_tax_spec, "not_yet_published"),
        ("2026-12-09", lambda: report_spec(GVR, NOVEMBER), "not_yet_published"),
        ("2026-12-09", lambda: report_spec(FVREB, NOVEMBER), "not_yet_published"),
        ("2026-12-20", lambda: report_spec(GVR, date(2026, 7, 1)), "never_published"),
    ],
)
def test_a_web_page_in_place_of_a_document_that_is_not_due_means_that_it_is_absent(
    fetch, mirror, data_dir, clock, today, make_spec, state
):
    clock.set(today)
    mirror.routes = dict.fromkeys(PUBLISHER_HOSTS, NOT_FOUND_PAGE)
    assert fetch(make_spec()).state == state
    assert Archive(data_dir.archive).entries() == []


@pytest.mark.parametrize(
    ("today", "make_spec"), [("2027-10-01", newest_tax_spec), ("2026-12-10", lambda: report_spec(FVREB, NOVEMBER))]
)
def test_a_web_page_in_place_of_a_document_that_is_due_is_a_failure(fetch, mirror, clock, today, make_spec):
    clock.set(today)
    mirror.routes = dict.fromkeys(PUBLISHER_HOSTS, NOT_FOUND_PAGE)
    attempt = fetch(make_spec())
    assert attempt.state == "failed"
    assert "this is a web page" in attempt.detail


@pytest.mark.parametrize("reply", [challenge, b"<html><title>Just a moment...</title>", b"PK\x03\x04 cut off"])
def test_a_challenge_or_a_damaged_file_is_a_failure_even_before_the_document_is_due(fetch, mirror, clock, reply):
    clock.set("2027-01-02")
    mirror.routes["www2.gov.bc.ca"] = reply
    assert fetch(newest_tax_spec()).state == "failed"


def test_importing_a_tax_schedule_ends_the_failure_that_a_web_page_caused(fetch, mirror, empty_data_dir):
    mirror.routes["www2.gov.bc.ca"] = NOT_FOUND_PAGE
    assert fetch(newest_tax_spec()).state == "failed"
    store(empty_data_dir, xlsx({"702": documents.schedule_702_rows(2026)}))
    assert fetch(newest_tax_spec()).state == "stored"
