"""Tests `vsi ui` with the real web server, the real daemon and a browser. These tests use the real date."""

import json
import subprocess
from datetime import UTC, date, datetime

import dagster as dg
import psutil
import pytest

from assets.instance import CONFIG, open_instance
from assets.months import monthly
from pipeline.model.periods import add_months
from tests.support.browser import needs_browser, open_page
from tests.support.daemon import Deployment
from tests.support.graph import materializations, months_shown
from tests.support.mirror import hang
from tests.support.reports import FVREB, GVR, address
from tests.support.servers import BIN, eventually, free_port
from tests.support.stored import query

pytestmark = pytest.mark.slow

JANUARY, FEBRUARY = date(2023, 1, 1), date(2023, 2, 1)
ONE_AT_A_TIME = {
    "concurrency": {"runs": {"max_concurrent_runs": 1}},
    "run_retries": {"enabled": True},
    "run_monitoring": {"enabled": True, "poll_interval_seconds": 5},
}


@pytest.fixture
def ui(instance, data_dir, mirror, alerts, monkeypatch):
    monkeypatch.setenv("VSI_SKIP_SOURCES", "boc statcan bc_tax census boundaries")
    (data_dir.dagster / "dagster.yaml").write_text(json.dumps(CONFIG | ONE_AT_A_TIME))
    today = datetime.now(UTC).date()
    mirror.serve_the_rest(add_months(today, -1), add_months(today, -12), tax_years=0)
    port = free_port()
    with subprocess.Popen([BIN / "vsi", "ui", "--port", str(port)], stdout=subprocess.PIPE, text=True) as process:
        try:
            assert f"http://127.0.0.1:{port}" in process.stdout.readline()
            with open_instance(data_dir) as own:
                deployment = Deployment(own, port)
                deployment.process = process
                yield deployment
        finally:
            process.terminate()


def materialize_all(page, first, last):
    page.get_by_text("sources", exact=True).first.wait_for()
    page.get_by_role("button", name="Materialize all").click()
    dialog = page.get_by_role("dialog")
    dialog.get_by_role("button", name="Show all partitions").click()
    dialog.get_by_role("textbox").fill(f"[{first}...{last}]")
    page.keyboard.press("Enter")
    dialog.get_by_role("button", name="Launch").click()
    dialog.wait_for(state="hidden")


@needs_browser
def test_a_backfill_from_the_job_page_ends_in_a_citation_and_sigterm_stops_everything(data_dir, mirror, ui):
    mirror.serve_reports(JANUARY, FEBRUARY)
    with open_page(1500) as page:
        page.set_default_timeout(150_000)
        page.goto(f"{ui.site}/locations/vsi/jobs/refresh")
        materialize_all(page, JANUARY, FEBRUARY)
        assert ui.tagged("dagster/backfill", ui.instance.get_backfills()[0].backfill_id).is_success
        page.goto(f"{ui.site}/assets/gvr_reports?view=partitions&partition={FEBRUARY}")
        page.get_by_role("link", name=address(GVR, FEBRUARY)).wait_for()
        ((retrieved,),) = query(data_dir, f"SELECT retrieved_at FROM citations WHERE url = '{address(GVR, FEBRUARY)}'")
        page.get_by_text(f"{retrieved:%Y-%m-%d %H:%M} UTC").wait_for()

    children = psutil.Process(ui.process.pid).children(recursive=True)
    assert len(children) >= 2
    ui.process.terminate()
    assert ui.process.wait() == 0
    assert [child for child in children if child.is_running() and child.status() != psutil.STATUS_ZOMBIE] == []


@needs_browser
def test_a_backfill_from_the_lineage_page_is_published_once_although_last_month_is_not_out(
    data_dir, mirror, ui, alerts
):
    last = date.fromisoformat(monthly.get_last_partition_key())
    before = add_months(last, -1)
    mirror.serve_reports(before, before)
    with open_page(1500) as page:
        page.set_default_timeout(150_000)
        page.goto(f"{ui.site}/asset-groups")
        materialize_all(page, before, last)
    backfill_id = ui.instance.get_backfills()[0].backfill_id
    # Dagster fails a backfill that leaves a month Missing, even though none of its runs failed.
    assert ui.backfill_ended(backfill_id).status.value == "COMPLETED_FAILED"
    ui.settle()
    assert all(run.is_success for run in ui.instance.get_runs())
    assert len(ui.instance.get_runs(dg.RunsFilter(job_name="publish"))) == 1
    assert materializations(ui.instance, "report")
    for asset in ("gvr_reports", "vsi"):
        assert months_shown(ui.instance, asset, before, last) == ["MATERIALIZED", "MISSING"]
    assert query(data_dir, "SELECT DISTINCT month FROM vsi") == [(before,)]
    # The skipped sources leave the VSI's other scenarios without inputs, so a check fails whatever today's date is.
    (alert,) = alerts()
    assert alert["failures"] == []


def test_a_failed_run_that_is_retried_downloads_again_and_publishes_with_no_failure_alert(data_dir, mirror, ui, alerts):
    (url,) = (url for url in mirror.routes if "bis.org" in url)
    mirror.routes[url] = [403, mirror.routes[url]]
    first = ui.ended(ui.submit("bis_prices", max_retries="1"))
    assert first.is_failure
    assert ui.tagged("dagster/parent_run_id", first.run_id).is_success
    ui.settle()
    assert query(data_dir, "SELECT DISTINCT source FROM citations") == [("bis",)]
    assert len(materializations(ui.instance, "report")) == 1
    assert [alert for alert in alerts() if alert["failures"]] == []


def test_a_killed_run_fails_with_one_alert_and_frees_the_queue_but_a_cancelled_one_sends_none(
    mirror, ui, alerts, data_dir
):
    (url,) = (url for url in mirror.routes if "bis.org" in url)
    mirror.routes[url] = hang

    def start_a_run_that_hangs():
        """Returns the run's id and its process, once it is waiting for the publisher."""
        requests_before = len(mirror.asked("bis.org"))
        run_id = ui.submit("bis_prices")
        eventually(lambda: len(mirror.asked("bis.org")) > requests_before, "the download")
        for process in psutil.Process(ui.process.pid).children(recursive=True):
            if str(data_dir.lock) in [file.path for file in process.open_files()]:
                return run_id, process
        pytest.fail("No process holds the writer's lock.")

    for kills_code_server in (False, True):
        run_id, worker = start_a_run_that_hangs()
        if kills_code_server:
            worker.parent().kill()
        worker.kill()
        if kills_code_server:
            # Only the run's time limit can end it now. This shortens that limit from three hours.
            assert ui.instance.get_run_by_id(run_id).tags["dagster/max_runtime"] == "10800"
            ui.instance.add_run_tags(run_id, {"dagster/max_runtime": "1"})
        assert ui.ended(run_id).is_failure
        assert ui.tagged("vsi/follows", run_id).is_success
        ui.settle()
        (alert,) = [alert for alert in alerts() if alert["run_id"] == run_id]
        assert alert["failures"]

    run_id, _ = start_a_run_that_hangs()
    ui.client.terminate_run(run_id)
    assert ui.ended(run_id).status == dg.DagsterRunStatus.CANCELED
    ui.settle()
    assert len(alerts()) == 2


@needs_browser
@pytest.mark.parametrize("is_cancelled", [False, True])
def test_after_a_failed_or_cancelled_backfill_no_month_without_rows_is_green(data_dir, mirror, ui, is_cancelled):
    march = date(2023, 3, 1)
    mirror.serve_reports(JANUARY, JANUARY)
    if is_cancelled:
        mirror.routes[address(FVREB, march)] = hang
    with open_page(1500) as page:
        page.set_default_timeout(150_000)
        page.goto(f"{ui.site}/locations/vsi/jobs/refresh")
        materialize_all(page, JANUARY, march)
        if is_cancelled:
            eventually(lambda: mirror.asked(address(FVREB, march)), "the download")
            eventually(lambda: list(data_dir.archive.glob("documents/*/*"))[1:], "January's report")
            ui.client.terminate_run(ui.instance.get_runs()[0].run_id)
        run = ui.tagged("dagster/backfill", ui.instance.get_backfills()[0].backfill_id)
        assert run.status.value == ("CANCELED" if is_cancelled else "FAILURE")
        assert ui.tagged("vsi/follows", run.run_id).is_success
        assert query(data_dir, "SELECT DISTINCT month FROM vsi") == [(JANUARY,)]
        # If no price was loaded before the cancel, the `publish` run is for the first month, which has no reports.
        green = ui.instance.get_materialized_partitions(dg.AssetKey("vsi"))
        assert green - {"2005-01-01"} == {str(JANUARY)}
        page.goto(f"{ui.site}/assets/vsi?view=partitions")
        page.get_by_text(f"Materialized ({len(green)})").wait_for()
