"""Tests a deployment with PostgreSQL, gRPC code servers, the daemon and S3. These tests use the real date."""

import json
import os
import subprocess
from contextlib import ExitStack
from datetime import UTC, date, datetime

import dagster as dg
import pytest
import yaml

from assets import tags
from assets.definitions import definitions
from assets.instance import CONFIG
from pipeline.model import periods
from pipeline.storage.data_directory import DataDirectory
from tests.deployment.conftest import SECRET
from tests.support.daemon import Deployment
from tests.support.docs import code_block
from tests.support.graph import materializations, metadata, months_shown
from tests.support.reports import FVREB, address
from tests.support.servers import BIN, eventually, free_port, running
from tests.support.shared import ROOT
from tests.support.stored import all_views, query

pytestmark = pytest.mark.deployment

DOCS = "docs/deployment.md"
JANUARY, FEBRUARY, MARCH = (date(2023, month, 1) for month in (1, 2, 3))
TIMES = ["retrieved_at", "last_confirmed_at", "old_retrieved_at", "new_retrieved_at"]


@pytest.fixture
def publishers(mirror, monkeypatch):
    monkeypatch.setattr(periods, "now", lambda: datetime.now(UTC))
    monkeypatch.setenv("VSI_SKIP_SOURCES", "bc_tax")
    trailing = periods.trailing_months(periods.today())
    mirror.serve_reports(JANUARY, MARCH)
    mirror.serve_reports(trailing[0], trailing[-1])
    mirror.serve_the_rest(trailing[-1], date(2022, 1, 1), tax_years=0)
    return mirror


@pytest.fixture
def team(postgres, remote, publishers, starter_template, tmp_path):
    """A deployment with the documented settings and two code locations: ours merged into a team's, and a reader's."""
    workers = tmp_path / "workers"
    workers.mkdir()
    documented = yaml.safe_load(code_block(DOCS, "yaml", "run_retries"))
    documented["storage"]["postgres"]["postgres_url"] = postgres
    (tmp_path / "dagster.yaml").write_text(json.dumps(CONFIG | documented))

    # Our assets have a prefix in this deployment, so the example's dependency needs it too.
    reader = tmp_path / "reader.py"
    reader.write_text(code_block(DOCS, "python", "def latest_vsi").replace('"published"', '["housing", "published"]'))
    ports = {"team": free_port(), "reader": free_port()}
    locations = [
        {"grpc_server": {"host": "127.0.0.1", "port": port, "location_name": name}} for name, port in ports.items()
    ]
    workspace = tmp_path / "workspace.yaml"
    workspace.write_text(json.dumps({"load_from": locations}))

    variables = {"DAGSTER_HOME": tmp_path, "WORKERS": workers, "VSI_DATABASE": starter_template.published}
    environment = os.environ | {name: str(value) for name, value in variables.items()}
    web_port = free_port()
    code_server = ["dagster", "api", "grpc", "-h", "127.0.0.1"]
    with dg.DagsterInstance.from_config(str(tmp_path)) as instance, ExitStack() as servers:

        def start(port, program, *arguments):
            command = [BIN / program, *arguments]
            servers.enter_context(running(command, tmp_path / "servers.log", port, env=environment, cwd=ROOT))

        start(ports["team"], *code_server, "-p", ports["team"], "-m", "tests.deployment.location")
        start(ports["reader"], *code_server, "-p", ports["reader"], "-f", reader)
        start(None, "dagster-daemon", "run", "-w", workspace)
        start(web_port, "dagster-webserver", "-h", "127.0.0.1", "-p", web_port, "-w", workspace)
        yield Deployment(instance, web_port)


def test_a_schedule_a_backfill_and_a_retry_on_empty_workers_equal_one_local_data_directory(
    team, publishers, data_dir, vsi, tmp_path, monkeypatch
):
    sales = team.client.submit_job_execution("sales", tags={"dagster/partition": "2026-01-05"})
    assert team.ended(sales).is_success
    assert team.tagged("dagster/schedule_name", "first_minute").is_success

    # The team's asset gets the VSI as a DataFrame, although its worker starts empty.
    assert team.ended(team.client.submit_job_execution("cheapest")).is_success
    cheapest_area = metadata(team.instance, "cheapest_area")["area"]

    keys = [spec.key for spec in definitions(key_prefix="housing").resolve_all_asset_specs()]
    assert team.backfill_ended(team.backfill(keys, [JANUARY, FEBRUARY])).status.value == "COMPLETED_SUCCESS"

    # The documented `run_retries` setting repeats a run that fails.
    publishers.routes[address(FVREB, MARCH)] = [403, publishers.routes[address(FVREB, MARCH)]]
    first = team.ended(team.submit(months=(MARCH, MARCH), job="housing_refresh"))
    assert first.is_failure
    assert team.tagged("dagster/parent_run_id", first.run_id).is_success
    team.settle()
    assert months_shown(team.instance, ["housing", "vsi"], JANUARY, FEBRUARY, MARCH) == ["MATERIALIZED"] * 3

    # The asset in the other code location ran by itself after `published`.
    eventually(lambda: materializations(team.instance, "latest_vsi"), "the automated asset")

    our_runs = [run for run in team.instance.get_runs() if tags.LATEST_PRICE_MONTH in run.tags]
    used_folders = [folder for folder in (tmp_path / "workers").iterdir() if (folder / "archive").exists()]
    assert len(used_folders) > len(our_runs) >= 4
    assert len(publishers.asked(address(FVREB, JANUARY))) == 1
    assert SECRET not in (tmp_path / "servers.log").read_text()

    assert vsi("sync").status == 0
    assert vsi("verify").status == 0
    apartments = "FROM vsi WHERE scenario = 'posted' AND property_type = 'apartment'"
    assert query(data_dir, f"SELECT area_name {apartments} ORDER BY month DESC, benchmark_price LIMIT 1") == [
        (cheapest_area,)
    ]
    restored = all_views(data_dir, TIMES)
    monkeypatch.delenv("VSI_REMOTE_URL")
    monkeypatch.setenv("VSI_HOME", str(tmp_path / "local"))
    assert vsi("run").status == 0
    assert vsi("run --from 2023-01 --to 2023-03").status == 0
    assert restored == all_views(DataDirectory.at(), TIMES)


@pytest.mark.parametrize(
    ("command", "expected"), [("check", "All definitions loaded successfully"), ("list", "gvr_reports")]
)
def test_dg_loads_the_project(command, expected, tmp_path):
    (tmp_path / "dg.toml").write_text("[cli.telemetry]\nenabled = false\n")
    (tmp_path / "dagster.yaml").write_text(json.dumps(CONFIG))
    quiet = {
        "DAGSTER_HOME": str(tmp_path),
        "DG_CLI_CONFIG": str(tmp_path / "dg.toml"),
        "DAGSTER_DISABLE_TELEMETRY": "1",
        "DAGSTER_DG_UPDATE_CHECK_ENABLED": "0",
    }
    environment = (
        os.environ | quiet | {"PATH": f"{BIN}:{os.environ['PATH']}", "VIRTUAL_ENV": str(BIN.parent), "COLUMNS": "200"}
    )
    result = subprocess.run([BIN / "dg", command, "defs"], cwd=ROOT, env=environment, capture_output=True, text=True)
    assert result.returncode == 0, result.stdout + result.stderr
    assert expected in result.stdout
