"""`vsi ui`: the real web server and daemon, in a browser."""

import socket
import subprocess
import sys
import time
from datetime import date
from pathlib import Path

import psutil
import pytest

from assets.instance import open_instance
from tests.support.browser import needs_browser, open_page
from tests.support.reports import GVR, address
from tests.support.stored import query

JANUARY, FEBRUARY = date(2023, 1, 1), date(2023, 2, 1)
PATIENCE_MS = 150_000


@pytest.fixture
def ui(bare_home, mirror, monkeypatch):
    monkeypatch.setenv("VSI_SKIP_SOURCES", "boc statcan bc_tax bis census boundaries")
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    command = [Path(sys.executable).with_name("vsi"), "ui", "--port", str(port)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            assert f"http://127.0.0.1:{port}" in process.stdout.readline()
            yield process, f"http://127.0.0.1:{port}"
        finally:
            process.terminate()


def first_finished_run(home):
    with open_instance(home) as instance:
        for _ in range(PATIENCE_MS // 1_000):
            if finished := [run for run in instance.get_runs() if run.is_finished and "dagster/backfill" in run.tags]:
                return finished[0]
            time.sleep(1)
    pytest.fail(f"The daemon ran nothing:\n{(home.dagster / 'ui.log').read_text()}")


@needs_browser
def test_a_backfill_from_the_browser_ends_in_a_citation_and_sigterm_stops_everything(bare_home, mirror, ui):
    process, site = ui
    mirror.serve_reports(JANUARY, FEBRUARY)
    with open_page(1500) as page:
        page.set_default_timeout(PATIENCE_MS)
        page.goto(f"{site}/locations/vsi/jobs/refresh")
        page.get_by_text("sources", exact=True).first.wait_for()
        page.get_by_role("button", name="Materialize all").click()
        dialog = page.get_by_role("dialog")
        dialog.get_by_role("button", name="Show all partitions").click()
        dialog.get_by_role("textbox").fill(f"[{JANUARY}...{FEBRUARY}]")
        page.keyboard.press("Enter")
        dialog.get_by_role("button", name="Launch").click()
        dialog.wait_for(state="hidden")

        assert first_finished_run(bare_home).is_success
        page.goto(f"{site}/assets/gvr_reports?view=partitions&partition={FEBRUARY}")
        page.get_by_role("link", name=address(GVR, FEBRUARY)).wait_for()
        ((retrieved,),) = query(bare_home, f"SELECT retrieved_at FROM citations WHERE url = '{address(GVR, FEBRUARY)}'")
        page.get_by_text(f"{retrieved:%Y-%m-%d %H:%M} UTC").wait_for()

    started = psutil.Process(process.pid).children(recursive=True)
    process.terminate()
    assert process.wait() == 0
    assert len(started) >= 2
    assert [child for child in started if child.is_running() and child.status() != psutil.STATUS_ZOMBIE] == []


def test_a_port_that_is_taken_is_named(vsi, mirror):
    result = vsi(f"ui --port {mirror.server_port}")
    assert (result.status, "--port" in result.err) == (1, True)
