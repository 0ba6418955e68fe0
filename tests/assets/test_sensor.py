"""The `follow_up` sensor: which runs it follows with `publish`, and which it sends an alert about."""

import json
from datetime import date

import dagster as dg
import pytest

from assets import sensor
from pipeline.health import alerts as alerting
from pipeline.ingest.fetcher import fetch_all
from pipeline.ingest.workspace import open_workspace
from pipeline.model import periods, series
from pipeline.sources import bis
from tests.support import documents, graph
from tests.support.graph import QUIET, follow_up, reexecute, run, take_down, tick, version
from tests.support.mirror import hang
from tests.support.servers import eventually
from tests.support.stored import publish, query, store

JANUARY, FEBRUARY, MARCH, NOVEMBER = (date(2026, month, 1) for month in (1, 2, 3, 11))


@pytest.fixture
def only_bis(publishers, monkeypatch):
    """Skips every source but the BIS, so that nothing else is overdue."""
    monkeypatch.setenv("VSI_SKIP_SOURCES", "gvr fvreb boc statcan census bc_tax boundaries")
    return publishers


@pytest.fixture
def bis_is_up_to_date(instance, only_bis, data_dir):
    """Downloads and publishes the BIS's figures, without a Dagster run."""
    with open_workspace(data_dir) as workspace:
        fetch_all(workspace, bis.SOURCE.download_specs(periods.today()))
        publish(workspace)


def test_a_run_of_one_asset_reaches_readers_through_the_sensor(instance, publishers, data_dir):
    posted_rate = documents.valet({series.POSTED_5_YEAR: {date(2026, 1, 28): 5.0}})
    store(data_dir, documents.prices(("gvr", "2026-01", 1_000_000)), documents.income_reply(), posted_rate)
    run(instance, "vsi", JANUARY)
    before = version(instance, "vsi", JANUARY)
    published_rate = "SELECT mortgage_rate_pct FROM vsi WHERE scenario = 'posted'"

    run(instance, "mortgage_rates")
    assert query(data_dir, published_rate) == [(5,)]
    follow_up(instance)
    assert query(data_dir, published_rate) == [(6,)]
    assert version(instance, "vsi", JANUARY) != before


@pytest.mark.parametrize(
    ("first", "last", "green"), [(JANUARY, MARCH, [JANUARY, FEBRUARY]), (MARCH, NOVEMBER, [FEBRUARY])]
)
def test_publishing_marks_only_the_months_that_have_rows(
    instance, only_bis, mirror, data_dir, monkeypatch, first, last, green
):
    monkeypatch.setenv("VSI_SKIP_SOURCES", "boc statcan census bc_tax boundaries")
    take_down(mirror, "gvrealtors")
    store(data_dir, documents.prices(("gvr", "2026-01", 1_000_000), ("gvr", "2026-02", 1_000_000)), publishes=False)
    run(instance, "gvr_reports", first, last)
    (published,) = follow_up(instance)
    assert published.success
    assert instance.get_materialized_partitions(dg.AssetKey("vsi")) == set(map(str, green))


def test_a_quiet_tick_gives_a_reason(instance):
    assert tick(instance).skip_message == "No run has finished since the last tick."


def test_runs_of_checks_alone_and_other_peoples_runs_are_not_followed_up(instance, only_bis):
    checks = {
        dg.AssetCheckKey(dg.AssetKey("bis_prices"), "retrieved"),
        dg.AssetCheckKey(dg.AssetKey("vsi"), "in_range"),
    }
    job = graph.in_process().get_subset(asset_selection=set(), asset_check_selection=checks)
    result = job.execute_in_process(QUIET, instance)
    assert len(result.get_asset_check_evaluations()) == 2
    assert only_bis.seen == []

    dg.materialize([dg.asset(lambda: None, name="sales")], QUIET, instance)
    assert tick(instance).run_requests == []


def test_re_executing_a_publish_run_does_not_repeat_the_alert(instance, only_bis, bis_is_up_to_date, alerts):
    take_down(only_bis, "bis.org")
    failed = run(instance, "bis_prices")
    (published,) = follow_up(instance)
    assert [alert["run_id"] for alert in alerts()] == [failed.run_id]

    assert reexecute(instance, published.run_id, graph.publish).success
    assert follow_up(instance) == []
    assert len(alerts()) == 1


def test_a_run_that_will_be_retried_is_left_to_its_retry(instance, only_bis, alerts):
    take_down(only_bis, "bis.org")
    run(instance, "bis_prices", tags={"dagster/will_retry": "true"})
    assert tick(instance).run_requests == []
    assert alerts() == []


def test_a_check_that_failed_before_a_retry_is_in_the_alert_but_the_retried_step_is_not(
    instance, only_bis, alerts, monkeypatch
):
    monkeypatch.setenv("VSI_SKIP_SOURCES", "gvr fvreb statcan census bc_tax boundaries")
    (posted_url,) = (url for url in only_bis.routes if series.POSTED_5_YEAR in url)
    only_bis.routes[posted_url] = documents.posted_rates(JANUARY, MARCH)
    bis_routes = take_down(only_bis, "bis.org")
    first = run(instance, "bis_prices mortgage_rates")
    only_bis.routes.update(bis_routes)
    retry = run(instance, "bis_prices mortgage_rates", retry_of=first)
    # The daemon sets these tags when it retries a run.
    instance.add_run_tags(first.run_id, {"dagster/will_retry": "true", "dagster/auto_retry_run_id": retry.run_id})
    follow_up(instance)
    (alert,) = alerts()
    assert alert["failures"] == []
    assert any(check.startswith("mortgage_rates.is_fresh") for check in alert["failing_checks"])
    assert not any(check.startswith("bis_prices") for check in alert["failing_checks"])


def test_a_webhook_that_never_answers_does_not_stop_later_runs_from_being_published(
    instance, only_bis, alerts, monkeypatch
):
    monkeypatch.setattr(alerting, "TIME_LIMIT_SECONDS", 0.3)
    monkeypatch.setenv("VSI_TIMEOUT_SECONDS", "600")
    only_bis.routes["https://hook/"] = hang
    take_down(only_bis, "bis.org")
    run(instance, "bis_prices")
    (request,) = tick(instance).run_requests
    graph.publish().execute_in_process(QUIET, instance, tags=request.tags)
    later = run(instance, "user_prices")

    # A tick that is out of time puts the alert off, but still asks for the later run to be published.
    with monkeypatch.context() as patch:
        patch.setattr(sensor, "ALERTING_SECONDS", 0)
        assert [request.run_key for request in tick(instance).run_requests] == [later.run_id]
    assert alerts() == []
    for _ in range(2):
        assert [request.run_key for request in tick(instance).run_requests] == [later.run_id]
        eventually(alerts, "the alert", 30)  # The tick may stop waiting before the request has arrived.
    assert len(alerts()) == 1


@pytest.mark.parametrize(("end_run", "alert_count"), [("report_run_failed", 1), ("report_run_canceled", 0)])
def test_a_run_that_died_sends_an_alert_but_a_cancelled_one_does_not(
    instance, bis_is_up_to_date, alerts, end_run, alert_count
):
    unfinished = instance.create_run_for_job(graph.in_process(), status=dg.DagsterRunStatus.STARTED)
    getattr(instance, end_run)(unfinished)
    assert len(follow_up(instance)) == 1
    assert [alert["run_id"] for alert in alerts()] == [unfinished.run_id] * alert_count


@pytest.mark.parametrize("mistake", ['skip_sorces = ["bis"]', "retries = three"])
def test_a_mistake_in_the_settings_does_not_stop_the_alert_about_it(instance, data_dir, alerts, mistake):
    data_dir.settings.write_text(mistake)
    failed = run(instance, "user_prices")
    follow_up(instance)
    (alert,) = alerts()
    assert alert["run_id"] == failed.run_id
    assert str(data_dir.settings) in alert["failures"][0]


def test_the_cursor_of_an_earlier_release_is_understood(instance, only_bis):
    result = run(instance, "user_prices")
    ticked = tick(instance, json.dumps({"since": 1.0, "held": [], "PIPELINE_SUCCESS": 3}))
    assert [request.run_key for request in ticked.run_requests] == [result.run_id]
