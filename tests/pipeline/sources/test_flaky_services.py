"""Statistics Canada's passing faults, and a slow alert channel."""

import json
from datetime import date

import pytest

from pipeline.health.alerts import Alert, send
from pipeline.health.findings import CheckContext
from pipeline.health.freshness import overdue
from pipeline.ingest.fetcher import fetch_all
from pipeline.ingest.workspace import open_workspace
from pipeline.model import periods
from pipeline.publish.snapshot import open_published
from pipeline.settings import Settings
from tests.support import documents
from tests.support.catalog import FAMILY_INCOME, FAMILY_INCOME_ABBOTSFORD, SOURCES
from tests.support.statcan_hosts import WDS
from tests.support.stored import query, store
from tests.support.tables import delimited

pytestmark = pytest.mark.usefixtures("empty_data_dir", "without_indices")

DATA = f"{WDS}/getDataFromCubePidCoordAndLatestNPeriods"
OUTAGE_PAGE = b"<!DOCTYPE html><html><title>We're sorry! The website is currently unavailable</title></html>"
FAILED_ITEM = {"status": "FAILED", "object": {"responseStatusCode": 3}}


@pytest.fixture
def fetch_incomes(mirror, data_dir):
    mirror.serve_the_rest(date(2026, 11, 1), date(2026, 1, 1), tax_years=0)

    def fetch():
        specs = [spec for spec in SOURCES["statcan"].download_specs(periods.today()) if spec.subject == FAMILY_INCOME]
        with open_workspace(data_dir) as workspace:
            (attempt,) = fetch_all(workspace, specs)
        store(data_dir)
        return attempt.state, [series for (series,) in query(data_dir, "SELECT DISTINCT series FROM observations")]

    return fetch


@pytest.mark.parametrize("fault", [406, OUTAGE_PAGE, 500])
def test_a_passing_fault_is_retried_on_a_new_connection(fetch_incomes, mirror, fault):
    mirror.routes[DATA] = [fault, documents.income_reply()]
    assert fetch_incomes() == ("stored", [FAMILY_INCOME])
    assert len(mirror.asked(DATA)) == 2
    assert len(mirror.connections) == 2


@pytest.mark.parametrize(
    ("coordinate", "expected"),
    [("36.9", ("stored", [FAMILY_INCOME])), ("42.9", ("failed", [FAMILY_INCOME_ABBOTSFORD]))],
)
def test_the_items_that_came_are_stored_when_another_fails(fetch_incomes, mirror, coordinate, expected):
    (item,) = json.loads(documents.income_reply().replace(b"36.9", coordinate.encode()))
    mirror.routes[DATA] = documents.as_json([FAILED_ITEM, item])
    mirror.routes[f"{WDS}/getFullTableDownloadCSV/11100009/en"] = 404
    assert fetch_incomes() == expected


def test_the_asking_rent_is_overdue_while_it_is_still_carried(data_dir):
    quarter = date(2025, 7, 1)
    store(data_dir, delimited(documents.asking_rent_rows({quarter: 3_190})))
    last_carried = date(2026, 9, 1)
    with open_published(data_dir) as warehouse:
        context = CheckContext(warehouse, Settings(), {}, last_carried)
        (finding,) = overdue(SOURCES["asking_rents"], context)
    assert "ends at 2025-07" in finding.text


def test_a_channel_that_takes_five_seconds_gets_the_alert(mirror):
    mirror.routes["https://chat/"] = b"ok"
    mirror.delay = 4.5
    settings = Settings(notify_urls=(f"{mirror.url.replace('http', 'json')}/chat/",))
    assert [delivery.error for delivery in send(settings, "A test", Alert("run"))] == [None]
