"""What Dagster shows, and what the alert says, after a run that failed or was stopped."""

import subprocess
from datetime import date

import dagster as dg
import pytest

from assets.months import range_tags
from tests.support import documents, graph
from tests.support.graph import QUIET, check_result, follow_up, metadata, months_shown, run, take_down
from tests.support.servers import BIN
from tests.support.stored import query, store

JULY, AUGUST, SEPTEMBER, OCTOBER, NOVEMBER = (date(2026, month, 1) for month in range(7, 12))
GREEN = "MATERIALIZED"


def test_after_a_stopped_backfill_only_complete_months_are_green(instance, publishers, alerts, data_dir, monkeypatch):
    def stop(*_, **__):
        raise dg.DagsterExecutionInterruptedError

    take_down(publishers, "202609")
    take_down(publishers, "September-2026")
    with monkeypatch.context() as patch:
        patch.setattr("assets.sources._month_events", stop)
        job = graph.in_process().get_subset(asset_selection={dg.AssetKey("fvreb_reports"), dg.AssetKey("vsi")})
        job.execute_in_process(QUIET, instance, tags=range_tags(date(2011, 12, 1), OCTOBER), raise_on_error=False)
    follow_up(instance)

    assert query(data_dir, "SELECT DISTINCT month FROM vsi ORDER BY month") == [(AUGUST,), (OCTOBER,)]
    # No board has a report before 2012. The `publish` run itself is for the first of all months.
    assert instance.get_materialized_partitions(dg.AssetKey("vsi")) == {
        "2005-01-01",
        "2011-12-01",
        str(AUGUST),
        str(OCTOBER),
    }
    assert instance.get_materialized_partitions(dg.AssetKey("fvreb_reports")) == {str(AUGUST), str(OCTOBER)}
    (alert,) = alerts()
    assert "stopped from outside" in alert["text"]


def test_a_month_for_which_both_boards_failed_is_not_green(instance, publishers):
    take_down(publishers, "202609")
    take_down(publishers, "September-2026")
    run(instance, "gvr_reports fvreb_reports vsi", AUGUST, OCTOBER)
    follow_up(instance)
    assert months_shown(instance, "vsi", AUGUST, SEPTEMBER, OCTOBER) == [GREEN, "FAILED", GREEN]


def test_running_the_red_month_again_clears_the_checks_of_the_stored_months(instance, publishers):
    run(instance, "fvreb_reports", SEPTEMBER, OCTOBER)
    routes = take_down(publishers, "fvreb")
    publishers.routes["www.fvreb.bc.ca"] = 503
    run(instance, "fvreb_reports", SEPTEMBER, NOVEMBER)
    assert months_shown(instance, "fvreb_reports", SEPTEMBER, OCTOBER, NOVEMBER) == [GREEN, GREEN, "FAILED"]

    publishers.routes |= routes
    result = run(instance, "fvreb_reports published", NOVEMBER)
    assert check_result(result, "fvreb_reports.retrieved").passed
    assert check_result(result, "published.all_sources_retrieved").passed


def test_a_known_gap_with_a_starter_figure_is_not_called_stored(instance, publishers, monkeypatch):
    monkeypatch.setenv("VSI_STARTER_FIGURES", "true")
    run(instance, "gvr_reports", JULY)
    assert metadata(instance, "gvr_reports", JULY)["state"] == "never_published"


@pytest.mark.parametrize("name", ["history/runs.db", "history/runs/index.db"])
def test_a_damaged_database_of_dagsters_is_named(instance, data_dir, name):
    store(data_dir, documents.prices(("gvr", "2026-01", 1_000_000)))
    file = data_dir.dagster / name
    replacement = file.with_suffix(".new")
    replacement.write_bytes(b"x" * 8192)
    for journal in file.parent.glob(f"{file.name}-*"):
        journal.unlink()
    replacement.replace(file)
    result = subprocess.run([BIN / "vsi", "run", "--offline"], capture_output=True, text=True)
    assert result.returncode == 1
    assert f"{file} is damaged" in result.stderr
