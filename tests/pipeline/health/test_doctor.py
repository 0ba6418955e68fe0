import json
import zipfile
from datetime import date

import pytest

from pipeline.health.doctor import diagnose
from pipeline.settings import Settings
from pipeline.sources import bis
from tests.support.catalog import SOURCES
from tests.support.mirror import cut_off, first_url, hang, page
from tests.support.reports import FVREB, address
from tests.support.statcan_hosts import CENSUS_API, challenge

OCTOBER = date(2026, 10, 1)
NOVEMBER = date(2026, 11, 1)
FETCHED_SOURCES = [key for key, source in SOURCES.items() if source.is_fetched]


@pytest.fixture
def publishers(mirror):
    mirror.serve_reports(OCTOBER, NOVEMBER)
    mirror.serve_the_rest(NOVEMBER, date(2026, 1, 1), tax_years=1)
    return mirror


def diagnose_bis(mirror_url, timeout_seconds=None):
    other_sources = [key for key in FETCHED_SOURCES if key != "bis"]
    settings = Settings(mirror_url=mirror_url, skip_sources=other_sources, retries=0, timeout_seconds=timeout_seconds)
    (diagnosis,) = [diagnosis for diagnosis in diagnose(settings) if diagnosis.source == "bis"]
    return diagnosis


def test_each_source_gets_a_line_and_nothing_is_stored(publishers, vsi, data_dir, clock):
    # November's reports are not due yet, and only one board has published its own.
    clock.set("2026-12-03")
    del publishers.routes[address(FVREB, NOVEMBER)]

    result = vsi("doctor")

    assert result.status == 0
    cells_by_source = {line.split()[0]: line.split()[1:] for line in result.out.splitlines()[1:]}
    assert list(cells_by_source) == FETCHED_SOURCES
    assert cells_by_source["gvr"] == ["yes", "yes", "2026-11", "Greater", "Vancouver", "prices"]
    assert cells_by_source["fvreb"] == ["yes", "yes", "2026-10", "Fraser", "Valley", "prices"]
    assert cells_by_source["crea"] == ["skipped", "skipped", "CREA's", "restated", "prices"]
    assert not data_dir.root.exists()


def test_a_failure_is_explained_and_saved_without_secrets(publishers, vsi, tmp_path, monkeypatch):
    monkeypatch.setenv("VSI_SKIP_SOURCES", "statcan boundaries bc_tax boc gvr")
    monkeypatch.setenv("HTTPS_PROXY", "http://user:hunter2@127.0.0.1:9")
    publishers.routes[CENSUS_API] = challenge
    publishers.routes[address(FVREB, NOVEMBER)] = page("http://user:hunter2@127.0.0.1:9", "hunter2")

    result = vsi("doctor --format json --save", tmp_path / "report.zip")

    assert result.status == 3
    diagnoses = {row["source"]: row for row in result.json}
    assert diagnoses["bis"]["problem"] is None
    assert diagnoses["census"]["reached"] is True
    assert diagnoses["census"]["read"] is False
    assert "challenge page" in diagnoses["census"]["problem"]
    assert diagnoses["fvreb"]["read"] is False
    assert "web page" in diagnoses["fvreb"]["problem"]
    with zipfile.ZipFile(tmp_path / "report.zip") as saved:
        assert {name.split("/")[0] for name in saved.namelist()} == {"summary.json", "documents", "replies"}
        assert json.loads(saved.read("summary.json"))["replies"][0]["headers"]["Cf-Mitigated"] == "challenge"
        for name in saved.namelist():
            assert b"hunter2" not in saved.read(name), name


def test_with_no_network_nothing_is_reached(vsi):
    result = vsi("doctor --format json")
    assert result.status == 3
    assert {row["reached"] for row in result.json} == {False, None}


@pytest.mark.parametrize(
    ("reply", "is_reached"),
    [(400, True), (403, True), (404, True), (500, True), (page(), True), (407, False), (cut_off, False), (hang, False)],
)
def test_a_source_counts_as_reached_if_its_server_answered(mirror, reply, is_reached):
    (spec,) = bis.SOURCE.download_specs(NOVEMBER)
    mirror.routes[first_url(spec)] = reply
    diagnosis = diagnose_bis(mirror.url, timeout_seconds=0.1 if reply is hang else None)
    assert diagnosis.read is False
    assert diagnosis.reached is is_reached


def test_an_error_from_the_proxy_does_not_count_as_reaching_the_source(mirror, monkeypatch):
    # The mirror plays the proxy here. It answers a request for a tunnel with HTTP 501.
    monkeypatch.setenv("https_proxy", mirror.url)
    monkeypatch.delenv("no_proxy")
    monkeypatch.delenv("NO_PROXY", raising=False)
    diagnosis = diagnose_bis("https://127.0.0.1:9")
    assert "HTTP 501" in diagnosis.problem
    assert diagnosis.reached is False
