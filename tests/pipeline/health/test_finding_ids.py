"""A finding keeps the id that it had in release bfd32f5, so that users' stored acknowledgements still apply.

Every id in this file came from running that release on the same data. If a test fails, fix the code and not the id.
"""

from datetime import UTC, date, datetime

import pytest

from pipeline.fetching import errors
from pipeline.health import identities
from pipeline.health.checks import all_checks
from pipeline.health.findings import CheckContext
from pipeline.ingest.fetcher import fetch_all
from pipeline.ingest.workspace import open_workspace
from pipeline.markets.lower_mainland import fvreb
from pipeline.settings import Settings
from pipeline.storage.data_directory import DataDirectory
from pipeline.storage.warehouse import Warehouse
from tests.support import reports
from tests.support.catalog import CATALOG
from tests.support.documents import prices
from tests.support.mirror import hang, page
from tests.support.reports import FVREB, GVR
from tests.support.stored import choose_current_values, store

TODAY = date(2026, 12, 20)
SEPTEMBER = date(2026, 9, 1)
OCTOBER = date(2026, 10, 1)
OCTOBER_REPORT = fvreb.report(OCTOBER, TODAY)
OCTOBER_URL = reports.address(FVREB, OCTOBER)

ID_BY_ERROR_CODE = {
    "FetchError": "62e997d9",
    "NotFound": "d8544336",
    "TurnedAway": "6125f1f6",
    "Unreadable": "dcd7ce4a",
    "Passing": "207b716c",
    "Unresponsive": "ea62e35f",
    "Unreachable": "07ea3a1f",
    "Misconfigured": "7527097b",
}
REPLY_BY_ERROR_CODE = {
    "FetchError": 400,
    "NotFound": 404,
    "TurnedAway": 403,
    "Unreadable": page(),
    "Passing": 500,
    "Unresponsive": hang,
    "Misconfigured": 407,
}
IDS_BY_CONTENT_CHECK = {
    "benchmarks.no_missing_months": ["a0b040fa", "396a2dce", "6c67d294", "028bf2c2"],
    "benchmarks.no_missing_areas": ["b3fce0ff"],
    "benchmarks.jumps_explained": ["5d56c78e", "9c1b17a9"],
    "benchmarks.release_agrees": ["8a3ba24f"],
    "benchmarks.boards_agree": ["747c43af"],
    "vsi.covers_every_price": ["ea1c9c4f", "6a9df045"],
}


def finding_ids(warehouse, check_name, attempts=None):
    (check,) = [check for check in all_checks(CATALOG) if str(check) == check_name]
    context = CheckContext(warehouse, Settings(), attempts or {}, TODAY)
    return [finding.id for finding in check.rule(context)]


def failed_download_ids(workspace):
    (attempt,) = fetch_all(workspace, [OCTOBER_REPORT])
    return finding_ids(workspace.warehouse, "fvreb_reports.retrieved", {attempt.key: attempt})


@pytest.fixture(scope="module")
def faulty_prices(tmp_path_factory):
    """A warehouse with prices that fail every check of their content, and with no other data."""
    with_gaps = prices(
        ("gvr", "2026-01", 1_000_000),
        ("gvr", "2026-03", 1_000_000),
        ("gvr", "2026-06", 1_000_000),
        ("fvreb", "2026-05", 500_000),
    )
    # Langley's jump has no printed change, and Mission's contradicts its printed change of 1%.
    before_jumps = prices(("fvreb", "2026-07", 500_000, "Langley"), ("fvreb", "2026-07", 500_000, "Mission"))
    after_jumps = prices(
        ("fvreb", "2026-08", 600_000, "Langley"), ("fvreb", "2026-08", 600_000, "Mission", "composite", 1)
    )
    report_with_wrong_release = reports.report(GVR, SEPTEMBER, stated="999,900")
    unlike_the_report = prices(("fvreb", "2026-09", 777_700, "Lower Mainland"))

    data_dir = DataDirectory.at(tmp_path_factory.mktemp("faulty") / "data")
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("VSI_STARTER_FIGURES", "false")
        store(data_dir, with_gaps, before_jumps, after_jumps, report_with_wrong_release, unlike_the_report)
    with Warehouse(data_dir.published) as warehouse:
        warehouse.execute("DELETE FROM store.prices WHERE area IN ('ladner', 'whistler')")
        choose_current_values(warehouse)
        yield warehouse


@pytest.mark.parametrize("check_name", IDS_BY_CONTENT_CHECK)
def test_findings_about_prices_keep_their_ids(faulty_prices, check_name):
    assert finding_ids(faulty_prices, check_name) == IDS_BY_CONTENT_CHECK[check_name]


def test_unlisted_steps_keep_their_ids(starter_data_dir):
    two_months = prices(
        ("gvr", "2022-01", 1_000_000, "Ladner"), ("gvr", "2022-02", 1_010_000, "Ladner", "composite", 1)
    )
    store(starter_data_dir, two_months)
    with Warehouse(starter_data_dir.published) as warehouse:
        warehouse.execute(
            "DELETE FROM derived.vsi WHERE scenario <> 'posted' OR area <> 'ladner' OR month > '2022-02-01'"
        )
        # Make both the rent's source and the price change between the two months, with no listed break.
        warehouse.execute("UPDATE derived.vsi SET rent_source = month::VARCHAR")
        warehouse.execute("UPDATE derived.vsi SET benchmark_price = 1500000 WHERE month = '2022-02-01'")
        assert finding_ids(warehouse, "vsi.steps_explained") == ["41de4420", "21785551"]


@pytest.mark.parametrize(
    ("check_name", "expected_ids"),
    [
        pytest.param("benchmarks.gvr_is_fresh", ["17430a7f"], id="a report is late"),
        pytest.param("tax_rates.is_fresh", ["5e01ee9c"], id="no yearly document is stored"),
        pytest.param("bis_prices.is_fresh", ["bfe84e39"], id="a series is empty"),
    ],
)
def test_findings_about_freshness_keep_their_ids(faulty_prices, check_name, expected_ids):
    assert finding_ids(faulty_prices, check_name) == expected_ids


def test_a_document_that_a_newer_reader_rejects_keeps_its_id(starter_data_dir):
    with Warehouse(starter_data_dir.published) as warehouse:
        warehouse.execute("UPDATE store.readings SET problem = 'any words' WHERE source = 'bis'")
        assert finding_ids(warehouse, "published.documents_still_readable") == ["59f26e59", "c36d43f0"]


NEWER_CHECKS = {"benchmarks.typed_prices_agree", "published.no_future_retrievals", "market_activity.tables_read"}


def test_the_identities_of_the_newer_findings_keep_their_form():
    step = {"previous_date": OCTOBER, "previous_value": 6.19, "date": TODAY, "value": 0.619}
    typed = {"board": "b", "month": OCTOBER, "area": "a", "property_type": "t", "typed_price": 1, "reported_price": 2}
    assert identities.doubtful_step("V1", step) == f"V1 2026-10-01 6.19 to {TODAY} 0.619"
    assert identities.table_left_out("abc", "table of sales") == "abc lacks its table of sales"
    assert identities.changed_history("V1", "abc") == "V1 changed wholesale: abc"
    assert identities.typed_price_differs(typed) == "b 2026-10 a t: typed 1, reported 2"
    assert identities.future_retrieval("abc", OCTOBER) == "abc is dated 2026-10-01"


def test_a_late_series_keeps_its_id(starter_data_dir):
    with Warehouse(starter_data_dir.published) as warehouse:
        warehouse.execute("DELETE FROM store.observations WHERE year(date) > 2024")
        choose_current_values(warehouse)
        assert finding_ids(warehouse, "bis_prices.is_fresh") == ["cddfa358"]


@pytest.mark.parametrize("code", REPLY_BY_ERROR_CODE)
def test_a_failed_download_keeps_its_id(empty_data_dir, mirror, monkeypatch, code):
    monkeypatch.setenv("VSI_RETRIES", "0")
    if code == "Unresponsive":
        monkeypatch.setenv("VSI_TIMEOUT_SECONDS", "0.1")
    mirror.routes[OCTOBER_URL] = REPLY_BY_ERROR_CODE[code]
    with open_workspace(empty_data_dir) as workspace:
        assert failed_download_ids(workspace) == [ID_BY_ERROR_CODE[code]]


def test_a_download_from_an_unreachable_host_keeps_its_id(empty_data_dir):
    with open_workspace(empty_data_dir) as workspace:
        assert failed_download_ids(workspace) == [ID_BY_ERROR_CODE["Unreachable"]]


def test_a_download_that_fails_after_it_has_worked_keeps_its_id(empty_data_dir, mirror, monkeypatch):
    # This id includes the time of the download that worked.
    monkeypatch.setattr("pipeline.model.periods.now", lambda: datetime(2026, 12, 20, 18, 30, 5, 250, tzinfo=UTC))
    mirror.routes[OCTOBER_URL] = reports.report(FVREB, OCTOBER)
    with open_workspace(empty_data_dir) as workspace:
        assert failed_download_ids(workspace) == []
    mirror.routes[OCTOBER_URL] = 404
    with open_workspace(empty_data_dir) as workspace:
        assert failed_download_ids(workspace) == ["432a010d"]


def test_every_error_code_and_content_check_is_covered():
    classes = [value for value in vars(errors).values() if isinstance(value, type)]
    assert {cls.code for cls in classes if issubclass(cls, errors.FetchError)} == set(ID_BY_ERROR_CODE)
    # `month_is_sound` only repeats the findings of other checks, under the same ids.
    original_checks = [check for check in all_checks(CATALOG) if not check.duplicates_other_check]
    content_checks = {str(check) for check in original_checks if check.kind == "content"}
    tested_by_themselves = {"vsi.steps_explained", "published.documents_still_readable", *NEWER_CHECKS}
    assert content_checks == {*IDS_BY_CONTENT_CHECK, *tested_by_themselves}
