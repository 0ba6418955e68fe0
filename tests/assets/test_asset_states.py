"""What the graph shows in each situation that an operator may meet."""

from datetime import date

import dagster as dg
import pytest

from pipeline.ingest.workspace import open_workspace
from tests.support import documents, graph, reports
from tests.support.graph import (
    check_result,
    follow_up,
    log_text,
    materializations,
    metadata,
    months_shown,
    run,
    take_down,
    version,
)
from tests.support.reports import FVREB, GVR, address, report
from tests.support.stored import choose_current_values, query, store

JULY, AUGUST, SEPTEMBER, OCTOBER, NOVEMBER = (date(2026, month, 1) for month in (7, 8, 9, 10, 11))
EXECUTORS = [graph.in_process, pytest.param(graph.multiprocess, marks=pytest.mark.slow)]
GREEN, RED, MISSING = "MATERIALIZED", "FAILED", "MISSING"


def test_a_healthy_refresh_is_one_quiet_run_in_which_each_month_has_its_own_citation(
    instance, publishers, data_dir, alerts
):
    result = run(instance, "", SEPTEMBER, NOVEMBER)
    assert result.success
    assert all(evaluation.passed for evaluation in result.get_asset_check_evaluations())
    assert "did not yield" not in log_text(instance, result.run_id)
    assert follow_up(instance) == []
    assert alerts() == []

    for month in (OCTOBER, NOVEMBER):
        cited = metadata(instance, "gvr_reports", month)
        assert cited["dagster/partition_row_count"] == 85
        assert query(data_dir, f"SELECT period_end FROM citations WHERE sha256 = '{cited['sha256']}'") == [(month,)]
    assert metadata(instance, "gvr_reports", OCTOBER)["url"] == address(GVR, OCTOBER)
    ((october_rows, all_rows),) = query(data_dir, f"SELECT count(*) FILTER (month = '{OCTOBER}'), count(*) FROM vsi")
    assert metadata(instance, "vsi", OCTOBER)["dagster/partition_row_count"] == october_rows
    assert metadata(instance, "vsi", OCTOBER)["dagster/row_count"] == all_rows
    assert metadata(instance, "tax_rates")["state"] == "skipped"

    planned = instance.all_logs(result.run_id, of_type=dg.DagsterEventType.ASSET_MATERIALIZATION_PLANNED)
    assert sum(entry.dagster_event.asset_key == dg.AssetKey("report") for entry in planned) == 1


@pytest.mark.parametrize("job", EXECUTORS)
def test_a_failed_download_fails_its_asset_or_month_and_the_rest_is_published(
    instance, publishers, alerts, data_dir, job
):
    take_down(publishers, "bankofcanada")
    take_down(publishers, address(FVREB, SEPTEMBER))
    result = run(instance, "mortgage_rates bis_prices fvreb_reports boc_hai", AUGUST, OCTOBER, job)

    assert result.get_failed_step_keys() == {"mortgage_rates", "monthly_fvreb_reports"}
    assert materializations(instance, "mortgage_rates") == []
    assert not check_result(result, "mortgage_rates.retrieved").passed
    assert months_shown(instance, "fvreb_reports", AUGUST, SEPTEMBER, OCTOBER) == [GREEN, RED, GREEN]
    failure = result.failure_data_for_node("monthly_fvreb_reports").user_failure_data.description
    assert failure.startswith("fvreb: 1 of 3 downloads failed.")
    assert "Package202609.pdf answered HTTP 404" in failure
    assert len(materializations(instance, "bis_prices")) == 1

    (published,) = follow_up(instance)
    assert published.success
    assert query(data_dir, "SELECT DISTINCT month FROM vsi ORDER BY month") == [(AUGUST,), (OCTOBER,)]
    assert materializations(instance, "report")
    assert months_shown(instance, "vsi", AUGUST, SEPTEMBER, OCTOBER) == [GREEN, "MISSING", GREEN]
    assert metadata(instance, "vsi", AUGUST)["missing_boards"] == "Greater Vancouver"
    assert follow_up(instance) == []
    (alert,) = alerts()
    assert alert["run_id"] == result.run_id
    assert len(alert["failures"]) == 2
    assert "benchmarks.no_missing_months" in alert["text"]


@pytest.mark.parametrize("job", EXECUTORS)
def test_re_executing_from_failure_downloads_again_and_succeeds_once_the_document_is_back(instance, publishers, job):
    taken = take_down(publishers, address(FVREB, SEPTEMBER)) | take_down(publishers, "bis.org")
    arguments = (instance, "bis_prices fvreb_reports", SEPTEMBER, SEPTEMBER, job)
    second = run(*arguments, retry_of=run(*arguments))
    assert not second.success
    assert len(publishers.asked("bis.org")) == 2
    publishers.routes |= taken
    assert run(*arguments, retry_of=second).success
    assert months_shown(instance, "fvreb_reports", SEPTEMBER) == [GREEN]
    assert len(materializations(instance, "bis_prices")) == 1


def test_stored_months_stay_green_when_one_board_fails(instance, publishers):
    take_down(publishers, address(FVREB, NOVEMBER))
    run(instance, "gvr_reports fvreb_reports", SEPTEMBER, OCTOBER)
    take_down(publishers, "gvrealtors")
    result = run(instance, "gvr_reports fvreb_reports", SEPTEMBER, OCTOBER)
    assert result.get_failed_step_keys() == {"monthly_gvr_reports"}
    assert not check_result(result, "gvr_reports.retrieved").passed
    assert months_shown(instance, "fvreb_reports", SEPTEMBER, OCTOBER) == [GREEN, GREEN]
    assert months_shown(instance, "gvr_reports", SEPTEMBER, OCTOBER) == [GREEN, GREEN]


def test_a_skipped_board_and_a_known_gap_hold_nothing_back(instance, publishers, monkeypatch):
    monkeypatch.setenv("VSI_SKIP_SOURCES", "fvreb")
    result = run(instance, "gvr_reports fvreb_reports benchmarks vsi", JULY, AUGUST)
    assert result.success
    assert publishers.asked("fvreb") == []
    for asset in ("gvr_reports", "fvreb_reports", "vsi"):
        assert months_shown(instance, asset, JULY, AUGUST) == [GREEN, GREEN]
    assert metadata(instance, "fvreb_reports", AUGUST)["state"] == "skipped"
    assert metadata(instance, "gvr_reports", JULY)["state"] == "never_published"
    assert metadata(instance, "vsi", AUGUST)["missing_boards"] == "Fraser Valley"


def test_downloading_the_same_values_again_keeps_the_data_version_and_makes_nothing_stale(instance, publishers):
    sources = "gvr_reports mortgage_rates statcan_series bis_prices"
    run(instance, f"{sources} benchmarks vsi boc_hai", AUGUST, NOVEMBER)
    prices_version = version(instance, "gvr_reports", OCTOBER)
    rates_version = version(instance, "mortgage_rates")

    run(instance, sources, OCTOBER, NOVEMBER)
    assert version(instance, "gvr_reports", OCTOBER) == prices_version
    assert version(instance, "mortgage_rates") == rates_version
    assert graph.stale_causes(instance, "boc_hai") == []
    assert graph.stale_causes(instance, "vsi", OCTOBER) == []

    rows = reports.table(GVR, OCTOBER)
    rows[9] = rows[9]._replace(price=rows[9].price + 100)
    publishers.routes[address(GVR, OCTOBER)] = report(GVR, OCTOBER, rows=rows)
    run(instance, "gvr_reports", OCTOBER)
    assert version(instance, "gvr_reports", OCTOBER) != prices_version
    assert graph.stale_causes(instance, "vsi", OCTOBER)


def test_overdue_data_fails_its_freshness_check_until_it_arrives(instance, publishers):
    late = take_down(publishers, address(GVR, NOVEMBER)) | take_down(publishers, "bis.org")
    publishers.routes["stats.bis.org"] = documents.delimited(documents.bis_rows({date(2024, 1, 1): 100}))
    for is_fresh in (False, True):
        result = run(instance, "gvr_reports bis_prices", OCTOBER, NOVEMBER)
        assert result.success
        assert check_result(result, "gvr_reports.is_fresh").passed == is_fresh
        assert check_result(result, "bis_prices.is_fresh").passed == is_fresh
        publishers.routes |= late


def test_a_month_that_is_not_out_yet_stays_missing_and_the_rest_is_published(
    instance, publishers, clock, data_dir, alerts
):
    clock.set("2026-12-03")
    take_down(publishers, "November-2026")
    take_down(publishers, "202611")
    result = run(instance, "", SEPTEMBER, NOVEMBER)
    assert result.success
    assert "The report for 2026-11 is not published yet" in log_text(instance, result.run_id)
    assert not data_dir.report.exists()

    (published,) = follow_up(instance)
    assert published.success
    for asset in ("gvr_reports", "fvreb_reports", "vsi"):
        assert months_shown(instance, asset, OCTOBER, NOVEMBER) == [GREEN, MISSING]
    assert query(data_dir, "SELECT max(month) FROM vsi") == [(OCTOBER,)]
    assert data_dir.report.exists()
    assert alerts() == []


def test_a_report_that_contradicts_itself_fails_a_check_that_names_its_month(instance, publishers):
    publishers.routes[address(GVR, OCTOBER)] = report(GVR, OCTOBER, stated="999,900")
    checked = check_result(run(instance, "gvr_reports", SEPTEMBER, OCTOBER), "gvr_reports.month_is_sound")
    assert not checked.passed
    assert checked.metadata["months"].value == "2026-10"
    assert "999,900" in checked.description


def test_a_number_that_cannot_be_true_stops_the_assets_after_it(instance, data_dir):
    typed = documents.prices(("gvr", "2026-09", 1_500_000, "Ladner"), ("gvr", "2026-10", 150_000, "Ladner"))
    store(data_dir, typed, publishes=False)
    result = run(instance, "benchmarks vsi fsa_indices", OCTOBER)
    assert result.get_failed_step_keys() == {"benchmarks_checks"}
    assert materializations(instance, "vsi") == []
    assert materializations(instance, "fsa_indices") == []
    assert "vsi retract" in result.failure_data_for_node("benchmarks_checks").user_failure_data.description


def test_a_failed_download_is_the_steps_error_even_if_a_blocking_check_fails_too(instance, publishers, data_dir):
    run(instance, "bis_prices")
    with open_workspace(data_dir) as workspace:
        workspace.warehouse.execute("UPDATE store.observations SET value = -1")
        choose_current_values(workspace.warehouse)
    take_down(publishers, "bis.org")

    result = run(instance, "bis_prices")
    assert not check_result(result, "bis_prices.in_range").passed
    assert "HTTP 404" in result.failure_data_for_node("bis_prices").user_failure_data.description


def test_a_run_without_partitions_still_publishes(instance, data_dir):
    store(data_dir, documents.prices(("gvr", "2026-01", 1_000_000)), publishes=False)
    assert graph.publish().execute_in_process(graph.QUIET, instance).success
    assert query(data_dir, "SELECT DISTINCT month FROM vsi") == [(date(2026, 1, 1),)]
