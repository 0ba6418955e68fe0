"""A partial report has its news release but not its table. A full report replaces it, unless that is withdrawn."""

from datetime import date

import pytest

from pipeline.ingest.fetcher import fetch_all
from pipeline.ingest.workspace import open_workspace
from pipeline.markets.lower_mainland import gvr
from pipeline.model import periods
from tests.support.reports import GVR, Drawing, address, report
from tests.support.stored import add_empty_warehouse, store

MONTH = date(2025, 11, 1)
FULL = report(GVR, MONTH)
PARTIAL = report(GVR, MONTH, Drawing(has_table=False))

# The number of prices, by their source and by whether they are marked as withdrawn.
WHOLE_TABLE = {("report", False): 85}
WITHDRAWN_TABLE = {("release_sentence", False): 1, ("report", True): 84}


@pytest.fixture
def fetch(empty_data_dir, mirror):
    """Serves a document at the board's address or in the Wayback Machine, and downloads the month's report."""
    add_empty_warehouse(empty_data_dir)

    def fetch(document, *, from_wayback=False, refetch=False):
        spec = gvr.report(MONTH, periods.today())
        url = spec.wayback_urls[0] if from_wayback else address(GVR, MONTH)
        mirror.routes = {url: document}
        with open_workspace(empty_data_dir) as workspace:
            (attempt,) = fetch_all(workspace, [spec], refetch=refetch)
        assert attempt.state == "stored", attempt

    return fetch


def price_counts(data_dir):
    with open_workspace(data_dir) as workspace:
        rows = workspace.warehouse.records("SELECT price_source, withdrawn, count(*) AS n FROM benchmarks GROUP BY ALL")
    return {(row["price_source"], row["withdrawn"]): row["n"] for row in rows}


@pytest.mark.parametrize("documents", [(PARTIAL, FULL), (FULL, PARTIAL)], ids=["partial first", "full first"])
def test_an_imported_full_report_replaces_an_imported_partial_one(empty_data_dir, documents):
    store(empty_data_dir, *documents, publishes=False)
    assert price_counts(empty_data_dir) == WHOLE_TABLE


@pytest.mark.parametrize("from_wayback", [False, True])
def test_the_full_report_is_downloaded_after_a_partial_one_was_imported(empty_data_dir, fetch, from_wayback):
    store(empty_data_dir, PARTIAL, publishes=False)
    fetch(FULL, from_wayback=from_wayback)
    assert price_counts(empty_data_dir) == WHOLE_TABLE


def test_the_full_report_is_downloaded_after_a_partial_copy_came_from_the_wayback_machine(empty_data_dir, fetch):
    fetch(PARTIAL, from_wayback=True)
    fetch(FULL)
    assert price_counts(empty_data_dir) == WHOLE_TABLE


def test_importing_a_partial_report_does_not_undo_a_downloaded_one(empty_data_dir, fetch, mirror):
    fetch(FULL)
    store(empty_data_dir, PARTIAL, publishes=False)
    mirror.seen.clear()
    fetch(FULL)
    assert mirror.seen == []
    assert price_counts(empty_data_dir) == WHOLE_TABLE


def test_a_partial_report_that_the_board_was_already_serving_does_not_withdraw_an_import(empty_data_dir, fetch):
    fetch(PARTIAL)
    store(empty_data_dir, FULL, publishes=False)
    fetch(PARTIAL, refetch=True)
    assert price_counts(empty_data_dir) == WHOLE_TABLE


def test_the_boards_later_reissue_withdraws_a_table_and_importing_it_again_changes_nothing(empty_data_dir, fetch):
    store(empty_data_dir, FULL, publishes=False)
    fetch(PARTIAL, refetch=True)
    assert price_counts(empty_data_dir) == WITHDRAWN_TABLE
    store(empty_data_dir, FULL, publishes=False)
    assert price_counts(empty_data_dir) == WITHDRAWN_TABLE


def test_the_version_that_the_board_served_last_decides(empty_data_dir, fetch):
    fetch(PARTIAL)
    fetch(FULL, refetch=True)
    assert price_counts(empty_data_dir) == WHOLE_TABLE
    fetch(PARTIAL, refetch=True)
    assert price_counts(empty_data_dir) == WITHDRAWN_TABLE
