import hashlib
from collections import defaultdict
from datetime import date

import pytest

from pipeline.health.status import status
from pipeline.ingest.fetcher import fetch_all
from pipeline.ingest.workspace import open_workspace
from pipeline.markets.lower_mainland import gvr
from pipeline.model import periods, series
from pipeline.settings import Settings
from pipeline.sources import reading, starter
from tests.support import real, realistic, reports
from tests.support.catalog import CATALOG
from tests.support.shared import needs_real_files
from tests.support.stored import files_under, query, store

FIRST_RELEASE = date(2026, 12, 20)
SECOND_RELEASE = date(2026, 12, 21)
PRICES = "SELECT board, month, area, property_type, benchmark_price FROM benchmarks"


@pytest.fixture(scope="module")
def shipped():
    return [fact for file in CATALOG.starter_files() for fact in reading.validated(starter.read(file), CATALOG).facts]


def figures(fact):
    return {n: value for n, value in vars(fact).items() if n not in ("place", "price_source") and value is not None}


def files_compiled_by(day):
    return [
        file for file in CATALOG.starter_files() if starter.entry(file, "", periods.now()).retrieved_at.date() <= day
    ]


@pytest.mark.parametrize(
    ("release", "digest"), [(FIRST_RELEASE, "68dbf3cfd505d6ab"), (SECOND_RELEASE, "d82ebababf721c2c")]
)
def test_the_released_files_are_unchanged(release, digest):
    content = b"".join(file.read_bytes() for file in files_compiled_by(release))
    assert hashlib.sha256(content).hexdigest()[:16] == digest


def test_the_first_files_are_named_after_their_sources():
    for file in files_compiled_by(FIRST_RELEASE):
        assert starter.entry(file, "", periods.now()).source == file.stem


@pytest.mark.parametrize("release", [FIRST_RELEASE, SECOND_RELEASE])
def test_an_existing_data_directory_gains_the_new_files_and_loses_nothing(data_dir, monkeypatch, release):
    released_files = files_compiled_by(release)
    with monkeypatch.context() as patch:
        patch.setattr("pipeline.catalog.Catalog.starter_files", lambda _: released_files)
        store(data_dir)
    old_archive = files_under(data_dir.archive)
    old_prices = set(query(data_dir, PRICES))
    old_citations = set(query(data_dir, "SELECT retrieval_id, retrieved_at FROM citations"))

    store(data_dir)

    for path, content in old_archive.items():
        assert path.read_bytes().startswith(content)
    assert old_prices < set(query(data_dir, PRICES))
    assert old_citations < set(query(data_dir, "SELECT retrieval_id, retrieved_at FROM citations"))
    assert query(data_dir, "SELECT * FROM revisions") == []
    months = "SELECT count(DISTINCT month) FROM vsi WHERE area = 'burnaby-east' AND property_type = 'apartment'"
    assert query(data_dir, months) == [(14,)]


def test_the_only_findings_about_the_bundled_figures_are_that_they_are_old(starter_data_dir):
    health = status(starter_data_dir, Settings())
    assert health["failing_checks"]
    for check in health["failing_checks"]:
        assert check["check"].endswith("is_fresh")


@pytest.mark.usefixtures("without_indices")
def test_a_bundled_month_is_still_downloaded_and_its_report_outranks_the_bundled_table(starter_data_dir, mirror):
    month = date(2023, 2, 1)
    mirror.routes[reports.address(reports.GVR, month)] = realistic.report(reports.GVR, month)
    with open_workspace(starter_data_dir) as workspace:
        fetch_all(workspace, [gvr.report(month, periods.today())])
    store(starter_data_dir)

    sources = "SELECT DISTINCT price_source FROM benchmarks WHERE board = 'greater-vancouver' AND month = '2023-02-01'"
    assert query(starter_data_dir, sources) == [("report",)]


def test_a_later_file_neither_contradicts_nor_blanks_an_earlier_one(shipped):
    vintages = defaultdict(list)
    for fact in shipped:
        vintages[real.key_of(fact)].append(figures(fact).items())
    repeated = [own for own in vintages.values() if len(own) > 1]
    assert repeated
    assert all(earlier <= later for earlier, later in repeated)


def test_the_weekly_rate_is_whole_across_its_files(shipped):
    weeks = sorted(fact.date for fact in shipped if getattr(fact, "series", None) == series.POSTED_5_YEAR)
    assert len(weeks) == (weeks[-1] - date(1975, 1, 1)).days // 7 + 1


@needs_real_files
def test_starter_figures_are_the_publishers(shipped):
    published = real.starter_sources()
    prices_in_reports = {key for key, fact in published.items() if getattr(fact, "price_source", None) == "report"}
    assert len(prices_in_reports) == 14 * 85
    assert prices_in_reports <= {real.key_of(fact) for fact in shipped}

    # Only the boards' headline prices have no file among these.
    checked = [fact for fact in shipped if fact.table != "prices" or real.key_of(fact) in published]
    assert len(checked) > 10_000
    assert [
        fact for fact in checked if not figures(fact).items() <= figures(published[real.key_of(fact)]).items()
    ] == []
