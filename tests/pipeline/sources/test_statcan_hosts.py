"""Fetching each of Statistics Canada's sources from a local imitation of its hosts."""

from datetime import date

import pytest

from pipeline.ingest.fetcher import fetch_all
from pipeline.ingest.workspace import open_workspace
from pipeline.model import series
from pipeline.model.places import LOWER_MAINLAND, VANCOUVER_CMA, municipalities
from tests.support import documents, statcan_hosts
from tests.support.catalog import ASKING_RENT, AVERAGE_RENT, AVERAGE_RENT_ABBOTSFORD, SOURCES
from tests.support.stored import store
from tests.support.tables import delimited

LAST = date(2026, 10, 1)


@pytest.fixture
def hosts(mirror):
    statcan_hosts.serve(mirror, [LAST], LAST)
    return mirror


def fetch(workspace, *source_keys):
    """Fetches the sources' documents, and returns the state of each attempt."""
    specs = []
    for key in source_keys:
        specs += SOURCES[key].download_specs(LAST)
    return [attempt.state for attempt in fetch_all(workspace, specs)]


def first_request(source_key, subject):
    (spec,) = [spec for spec in SOURCES[source_key].download_specs(LAST) if spec.subject == subject]
    find_urls = spec.url_finders[0]
    return next(iter(find_urls(None)))


def test_the_census_is_fetched_once_from_the_api_even_after_an_excerpt_was_imported(empty_data_dir, hosts):
    excerpts = [documents.census_reply_rows({place: {229: 70_000}}) for place in ("2021A0011V5K", "2021A00055915022")]
    store(empty_data_dir, *map(delimited, excerpts), publishes=False)
    with open_workspace(empty_data_dir) as workspace:
        for _ in range(2):
            assert fetch(workspace, "census", "census_places") == ["stored"] * 3
        rows = workspace.warehouse.records("SELECT fsa, measure, value FROM census_profiles")
        places = workspace.warehouse.column("SELECT geography FROM census_places WHERE measure = 'bracket_200000'")
    unsuppressed = set()
    for fsa, values in statcan_hosts.census_fsas().items():
        unsuppressed |= {(fsa, measure, value) for measure, value in values.items() if value != "x"}
    assert {tuple(row.values()) for row in rows} == unsuppressed
    assert set(places) == {VANCOUVER_CMA, *municipalities(LOWER_MAINLAND)}
    assert len(hosts.seen) == len(hosts.asked(statcan_hosts.CENSUS_API)) == 3


def test_the_rents_are_fetched_and_the_asking_rents_series_is_found_by_its_metadata(empty_data_dir, hosts):
    with open_workspace(empty_data_dir) as workspace:
        assert fetch(workspace, "cmhc", "asking_rents") == ["stored"] * 2
        rows = workspace.warehouse.records("SELECT DISTINCT series, value FROM observations")
    expected = {AVERAGE_RENT: 2_000, AVERAGE_RENT_ABBOTSFORD: 1_500, ASKING_RENT: 3_000}
    assert {tuple(row.values()) for row in rows} == set(expected.items())
    assert hosts.asked("PidCoord")[0].payload[0]["coordinate"] == "47.3.1.0.0.0.0.0.0.0"


def test_a_request_to_the_web_service_cites_its_tables_page():
    assert first_request("statcan", series.EMPLOYMENT).citation_url.endswith("tv.action?pid=1410028701")


def test_a_request_to_the_census_api_names_a_language():
    assert first_request("census", "2021").headers == {"Accept-Language": "en"}
