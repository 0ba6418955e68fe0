"""`vsi run`, through real Dagster and real HTTP."""

import os
import signal
import subprocess
import sys
import threading
import time
from datetime import date
from pathlib import Path

import dagster as dg
import pytest

from pipeline.model.periods import months_between
from pipeline.storage.archive import Archive
from tests.support.catalog import SOURCES
from tests.support.graph import follow_up, in_process, months_shown, take_down
from tests.support.live import serve_as_the_real_hosts_do
from tests.support.mirror import hang
from tests.support.reports import FVREB, GVR, address
from tests.support.shared import DATA, needs_real_files, records
from tests.support.stored import all_views, query

SEPTEMBER, OCTOBER, NOVEMBER = (date(2026, month, 1) for month in (9, 10, 11))


def test_a_first_offline_run_is_one_run_that_warns_of_nothing(instance, data_dir, vsi, mirror, alerts, monkeypatch):
    monkeypatch.delenv("VSI_STARTER_FIGURES")
    result = vsi("run --offline")
    assert result.status == 0
    assert result.err == "Running 2026-09 to 2026-10, offline\n"
    assert mirror.seen == []
    assert len(instance.get_runs()) == 1
    for expected in ("Greater Vancouver", "Fraser Valley", "bundled", "vsi doctor"):
        assert expected in result.out
    assert data_dir.report.exists()
    assert (data_dir.exports / "latest.json").exists()


def test_a_bad_month_and_a_dead_publisher_cost_nothing_else(instance, data_dir, vsi, publishers, alerts):
    publishers.routes[address(FVREB, OCTOBER)] = publishers.routes[address(FVREB, OCTOBER)][:2_000]
    # An error's text must never be mistaken for Ctrl-C.
    publishers.routes |= dict.fromkeys(take_down(publishers, "bis.org"), b'{"error": "Service Interrupted"}')
    result = vsi("run")
    assert result.status == 3
    assert "truncated" in result.err
    assert "Service Interrupted" in result.err
    assert "November 2026" in result.out
    assert publishers.asked("crea.ca") == []
    months_by_board = "SELECT board, count(DISTINCT month) FROM vsi GROUP BY 1 ORDER BY 1"
    assert query(data_dir, months_by_board) == [(FVREB, 2), (GVR, 3)]
    assert months_shown(instance, "fvreb_reports", SEPTEMBER, OCTOBER) == ["MATERIALIZED", "FAILED"]
    assert months_shown(instance, "gvr_reports", SEPTEMBER, OCTOBER, NOVEMBER) == ["MATERIALIZED"] * 3
    status = vsi("status --json")
    assert status.status == 1
    assert status.json["coverage"]["fvreb"]["2026-10"] == "failed"
    assert follow_up(instance) == []
    (alert,) = alerts()
    assert list(alert) == ["text", "run_id", "failures", "failing_checks"]
    assert [failure.partition(":")[0] for failure in sorted(alert["failures"])] == ["bis", "fvreb"]
    assert "benchmarks.no_missing_months" in alert["text"]

    # The BIS is still failing, but the operator has already been told.
    (finding,) = (found for found in status.json["findings"] if "truncated" in found["finding"])
    assert vsi("acknowledge", finding["id"], "--reason damaged").status == 0
    assert months_shown(instance, "fvreb_reports", OCTOBER) == ["MATERIALIZED"]
    assert len(alerts()) == 1


def test_with_every_source_down_the_alert_fits_in_a_chat_message(empty_data_dir, vsi, alerts, monkeypatch):
    monkeypatch.setattr("assets.launch.open_instance", lambda data_dir: dg.DagsterInstance.ephemeral())
    assert vsi("run").status == 3
    (alert,) = alerts()
    sources = [key for key, source in SOURCES.items() if source.is_fetched and key != "crea"]
    _headline, *lines, footer = alert["text"].splitlines()
    assert sorted(line.partition(":")[0] for line in lines) == sorted(sources)
    assert "vsi status" in footer
    assert len(alert["text"]) < 1_800
    assert len(alert["failures"]) == len(sources)
    assert sum("retrieved fails" in check for check in alert["failing_checks"]) == len(sources)


@pytest.mark.slow
def test_a_live_network_stays_green_until_a_due_report_is_taken_away(data_dir, vsi, mirror, alerts, monkeypatch):
    monkeypatch.setenv("VSI_TIMEOUT_SECONDS", "3")
    serve_as_the_real_hosts_do(mirror, NOVEMBER)

    def outcome(command="run"):
        return {"run": vsi(command).status, "status": vsi("status").status, "alerts": len(alerts())}

    assert outcome() == {"run": 0, "status": 0, "alerts": 0}
    assert outcome("run --from 2005-01") == {"run": 0, "status": 0, "alerts": 0}
    assert query(data_dir, "SELECT count(*) FROM citations WHERE title LIKE '%Wayback%'") == [(44,)]
    assert "2025-01 to 2025-02" in vsi("status").out
    least = "least(hot_growth_complete_pct, new_homeowner_complete_pct, housing_affordability_complete_pct)"
    incomplete = f"SELECT DISTINCT fsa, missing FROM fsa_indices WHERE flag IS NULL AND {least} < 100"
    assert query(data_dir, incomplete) == [("V1M", None)]  # The starter figures have only its population for 2016.

    report = mirror.routes.pop(address(FVREB, NOVEMBER))
    assert outcome() == {"run": 3, "status": 1, "alerts": 1}
    mirror.routes[address(FVREB, NOVEMBER)] = report
    assert outcome() == {"run": 0, "status": 0, "alerts": 1}


@pytest.mark.slow
@needs_real_files
def test_a_backfill_of_the_real_reports_adds_nothing_the_second_time(data_dir, vsi, mirror):
    mirror.is_realistic = True
    mirror.serve_reports(date(2022, 10, 1), date(2023, 10, 1))
    mirror.serve_the_rest(NOVEMBER, date(2022, 1, 1))
    mirror.routes = {url: reply for url, reply in mirror.routes.items() if "gvrealtors" not in url}
    real = {file.stem: file.read_bytes() for file in (DATA / "gvr").glob("*.pdf")}
    mirror.routes |= {
        row["url"]: real[row["month"]] for row in records("gvr/known_urls.tsv", "\t") if row["month"] in real
    }
    counts = []
    for _ in range(2):
        # Three months of the range have no real file here, and fail.
        assert vsi("run --from 2022-10 --to 2023-10").status == 3
        kept = len(list(data_dir.archive.glob("documents/*/*")))
        counts.append(
            (kept, query(data_dir, "SELECT count(*) FROM store.vintages"), all_views(data_dir, ["last_confirmed_at"]))
        )
    assert counts[0] == counts[1]
    loaded = query(
        data_dir, f"SELECT month, count(*) FROM benchmarks WHERE board = '{GVR}' AND price_source = 'report' GROUP BY 1"
    )
    months = months_between(date(2022, 10, 1), date(2023, 10, 1))
    assert sorted(loaded) == [(month, 85) for month in months if f"{month:%Y-%m}" in real]


@pytest.mark.slow
@pytest.mark.usefixtures("ctrl_c_is_heard")
def test_ctrl_c_stops_a_run_that_waits_on_a_host_and_keeps_what_arrived(instance, data_dir, mirror, alerts):
    mirror.serve_reports(date(2023, 1, 1), date(2023, 3, 1))
    mirror.routes["stats.bis.org"] = hang
    command = [Path(sys.executable).with_name("vsi"), "run", "--from", "2023-01", "--to", "2023-03"]

    def has_the_reports_and_a_failed_step():
        failure = dg.DagsterEventType.STEP_FAILURE
        a_step_failed = any(instance.all_logs(run.run_id, of_type=failure) for run in instance.get_runs())
        return a_step_failed and len(Archive(data_dir.archive).entries()) >= 6

    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        while not has_the_reports_and_a_failed_step():
            assert process.poll() is None
            time.sleep(0.2)
        process.send_signal(signal.SIGINT)
        said = process.communicate(timeout=20)[1]
    assert process.returncode == 130
    assert "Traceback" not in said
    assert "downloaded are kept" in said
    assert len(Archive(data_dir.archive).entries()) == 6
    assert [run.status.value for run in instance.get_runs()] == ["CANCELED"]
    assert alerts() == []


@pytest.mark.usefixtures("ctrl_c_is_heard")
def test_ctrl_c_during_a_query_cancels_the_run(instance, vsi, alerts, monkeypatch):
    def press_ctrl_c_during_a_long_query(workspace, *_, **__):
        threading.Timer(0.3, os.kill, [os.getpid(), signal.SIGINT]).start()
        workspace.warehouse.value("SELECT sum(hash(number)) FROM range(20_000_000_000) AS numbers(number)")

    monkeypatch.setattr("assets.sources.summarize", press_ctrl_c_during_a_long_query)
    assert vsi("run --offline").status == 130
    assert [run.status.value for run in instance.get_runs()] == ["CANCELED"]
    assert alerts() == []


@pytest.mark.usefixtures("ctrl_c_is_heard")
@pytest.mark.parametrize("moment", ["ASSET_MATERIALIZATION_PLANNED", "STEP_START", "STEP_SUCCESS"])
def test_ctrl_c_outside_our_own_code_also_cancels_the_run(instance, vsi, alerts, monkeypatch, moment):
    store_event = dg.DagsterInstance.handle_new_event
    was_pressed = False

    def store_event_then_press_ctrl_c(self, entry, **options):
        nonlocal was_pressed
        store_event(self, entry, **options)
        if not was_pressed and entry.dagster_event and entry.dagster_event.event_type_value == moment:
            was_pressed = True
            signal.raise_signal(signal.SIGINT)

    monkeypatch.setattr(dg.DagsterInstance, "handle_new_event", store_event_then_press_ctrl_c)
    assert vsi("run --offline").status == 130
    assert [run.status.value for run in instance.get_runs()] == ["CANCELED"]
    assert alerts() == []


def test_a_data_directory_whose_path_would_be_misread_is_rejected(vsi, tmp_path, monkeypatch):
    monkeypatch.setenv("VSI_HOME", str(tmp_path / "a?b"))
    monkeypatch.setenv("VSI_STARTER_FIGURES", "false")
    assert vsi("run --offline").status == 2
    assert list(tmp_path.iterdir()) == []


def test_a_port_that_is_taken_is_named(vsi, mirror):
    result = vsi(f"ui --port {mirror.server_port}")
    assert result.status == 1
    assert "--port" in result.err


def test_the_next_command_fails_a_run_whose_command_was_killed_and_says_so(instance, vsi, alerts, monkeypatch):
    monkeypatch.setenv("VSI_SKIP_SOURCES", "gvr fvreb boc statcan census bc_tax boundaries bis")
    killed, elsewhere = (
        instance.create_run_for_job(
            in_process(), status=dg.DagsterRunStatus.STARTED, tags={"vsi/command": "run"} | more
        )
        for more in ({}, {"vsi/data_directory": "another-host:/data"})
    )
    assert vsi("run --offline").status == 0
    assert instance.get_run_by_id(killed.run_id).is_failure
    assert not instance.get_run_by_id(elsewhere.run_id).is_finished
    (alert,) = alerts()
    assert killed.run_id in alert["failures"][0]


def test_a_failure_before_the_run_can_start_sends_an_alert(vsi, alerts, tmp_path, monkeypatch):
    monkeypatch.setenv("VSI_REMOTE_URL", (tmp_path / "not" / "mounted").as_uri())
    assert vsi("run").status == 1
    (alert,) = alerts()
    assert "Check remote_url" in alert["failures"][0]
