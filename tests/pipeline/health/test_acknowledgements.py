import shutil
from datetime import date

import pytest

from pipeline.health import acknowledgements
from pipeline.health.checks import all_checks
from pipeline.health.findings import CheckContext
from pipeline.ingest.fetcher import fetch_all
from pipeline.ingest.workspace import open_workspace
from pipeline.markets.lower_mainland import fvreb
from pipeline.model import periods
from pipeline.model.errors import UsageError
from tests.support.catalog import CATALOG
from tests.support.documents import prices
from tests.support.reports import FVREB, address, report
from tests.support.stored import store

OCTOBER = date(2026, 10, 1)
MISSING_MONTHS = "benchmarks.no_missing_months"


def open_finding_ids(workspace, check_name):
    (check,) = [check for check in all_checks(CATALOG) if str(check) == check_name]
    context = CheckContext.gather(workspace.warehouse, workspace.data_dir, workspace.settings)
    return [finding.id for finding in context.unacknowledged(check.rule(context))]


@pytest.fixture
def gap_ids(empty_data_dir):
    """Stores prices with no February and no April, and returns the ids of those two findings."""
    store(empty_data_dir, prices(*[("gvr", month, 1_000_000) for month in ("2026-01", "2026-03", "2026-05")]))
    with open_workspace(empty_data_dir) as workspace:
        return open_finding_ids(workspace, MISSING_MONTHS)


@pytest.mark.usefixtures("published_without_dagster")
def test_an_acknowledgement_covers_one_finding_and_survives_a_rebuild(empty_data_dir, gap_ids, vsi):
    february, april = gap_ids
    assert f"[{february}] greater-vancouver has no price for 2026-02" in vsi("status").out
    assert vsi("acknowledge", february, "--reason mislaid").status == 0

    empty_data_dir.warehouse.unlink()
    shutil.rmtree(empty_data_dir.published.parent)
    assert vsi("rebuild").status == 0
    assert vsi("verify").status == 0

    open_ids = [finding["id"] for finding in vsi("status --json").json["findings"]]
    assert february not in open_ids
    assert april in open_ids
    assert "Reason: mislaid" in vsi("status").out


@pytest.mark.usefixtures("without_indices")
def test_an_acknowledgement_can_be_revoked(empty_data_dir, gap_ids):
    february, april = gap_ids
    with open_workspace(empty_data_dir) as workspace:
        acknowledgements.acknowledge(workspace, [february], "mislaid")
        assert open_finding_ids(workspace, MISSING_MONTHS) == [april]
        acknowledgements.revoke(workspace, [february], "")
        assert open_finding_ids(workspace, MISSING_MONTHS) == [february, april]


@pytest.mark.usefixtures("without_indices")
def test_nothing_is_acknowledged_without_a_reason_or_if_one_id_is_wrong(empty_data_dir, gap_ids, vsi):
    february = gap_ids[0]
    assert vsi("acknowledge", february).status == 2
    assert vsi("acknowledge", february, "00000000 --reason why").status == 2
    with open_workspace(empty_data_dir) as workspace:
        assert open_finding_ids(workspace, MISSING_MONTHS) == gap_ids


def test_an_acknowledged_download_fails_its_check_again_if_it_fails_differently_or_after_it_has_worked(
    empty_data_dir, mirror
):
    def open_ids_after_fetching(reply):
        mirror.routes[address(FVREB, OCTOBER)] = reply
        fetch_all(workspace, [fvreb.report(OCTOBER, periods.today())])
        return open_finding_ids(workspace, "fvreb_reports.retrieved")

    with open_workspace(empty_data_dir) as workspace:
        acknowledgements.acknowledge(workspace, open_ids_after_fetching(404), "never posted")
        assert open_ids_after_fetching(404) == []
        assert len(open_ids_after_fetching(403)) == 1
        assert open_ids_after_fetching(404) == []
        assert open_ids_after_fetching(report(FVREB, OCTOBER)) == []
        assert len(open_ids_after_fetching(404)) == 1


def test_a_number_that_cannot_be_true_cannot_be_acknowledged(empty_data_dir):
    lost_digit = prices(("gvr", "2026-09", 1_500_000, "Ladner"), ("gvr", "2026-10", 150_000, "Ladner"))
    store(empty_data_dir, lost_digit, publishes=False)
    with open_workspace(empty_data_dir) as workspace:
        ids = open_finding_ids(workspace, "benchmarks.in_range")
        with pytest.raises(UsageError, match="vsi retract"):
            acknowledgements.acknowledge(workspace, ids, "fine")


@pytest.mark.usefixtures("published_without_dagster")
def test_failures_with_one_source_and_cause_are_listed_and_acknowledged_as_a_group(empty_data_dir, mirror, vsi):
    months = periods.months_between(date(2026, 1, 1), date(2026, 5, 1))
    mirror.routes |= {address(FVREB, month): 403 for month in months[:4]} | {address(FVREB, months[4]): b"%PDF-junk"}
    with open_workspace(empty_data_dir) as workspace:
        fetch_all(workspace, [fvreb.report(month, periods.today()) for month in months])
    store(empty_data_dir)

    (group,) = vsi("status --json").json["failure_groups"]
    assert f"[{group['id']}] fvreb: 4 reports, for 2026-01 to 2026-04" in vsi("status").out
    assert vsi("acknowledge", group["id"], "--reason blocked").status == 0
    assert len(vsi("status --json").json["failed"]) == 1
    assert vsi("acknowledge --undo", group["id"]).status == 0
    assert len(vsi("status --json").json["failed"]) == 5
