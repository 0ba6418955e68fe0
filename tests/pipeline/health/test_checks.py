import shutil
from datetime import date, datetime

import pytest

from pipeline.health.checks import all_checks, run_checks
from pipeline.health.findings import CheckContext
from pipeline.ingest.fetcher import fetch_all
from pipeline.ingest.workspace import open_workspace
from pipeline.model.errors import StorageError
from pipeline.model.periods import months_between
from pipeline.settings import Settings
from pipeline.storage.data_directory import DataDirectory
from pipeline.storage.warehouse import Warehouse
from tests.support import reports
from tests.support.catalog import CATALOG, SOURCES
from tests.support.documents import prices
from tests.support.mirror import Mirror
from tests.support.shared import DATA, needs_real_files
from tests.support.stored import all_views, choose_current_values, publish, query, store

CHECKS = [check for check in all_checks(CATALOG) if check.kind != "download"]
TODAY = date(2026, 12, 20)
SEPTEMBER = date(2026, 9, 1)
OCTOBER = date(2026, 10, 1)
NOVEMBER = date(2026, 11, 1)
LADNER = "month = '2026-10-01' AND area = 'ladner' AND property_type = 'detached'"
# For each check: SQL that damages the data so that the check fails, and text that its findings must then contain.
DAMAGE_BY_CHECK = {
    "benchmarks.moves_plausible": (
        "UPDATE store.prices SET benchmark_price = 1.2 * benchmark_price WHERE month = '2026-11-01'",
        "composite goes from",
    ),
    "mortgage_rates.moves_plausible": ("UPDATE store.observations SET value = 1 WHERE date = '2026-11-04'", "to 1 on"),
    "statcan_series.moves_plausible": (
        "UPDATE store.observations SET value = 3 * value WHERE series LIKE '11100009%' AND year(date) = 2020",
        "family income, Vancouver goes from",
    ),
    "benchmarks.typed_prices_agree": (
        f"INSERT INTO store.prices SELECT * REPLACE ('user' AS price_source, 1e6 AS benchmark_price) "
        f"FROM store.prices WHERE {LADNER}",
        "your price is $1,000,000",
    ),
    "published.no_future_retrievals": ("UPDATE store.log SET retrieved_at = '2030-01-01'", "retrieved on 2030-01-01"),
    "published.documents_still_readable": ("UPDATE store.readings SET problem = 'no footer'", "no footer"),
    "market_activity.in_range": (
        "INSERT INTO store.activity BY NAME SELECT sha256, place, board, month, month AS report_month, area, "
        f"area_name, property_type, -1 AS sales FROM store.prices WHERE {LADNER}",
        "ladner detached",
    ),
    "market_activity.tables_read": (
        f"INSERT INTO store.left_out SELECT sha256, 'table of sales', 'it is torn' FROM store.prices WHERE {LADNER}",
        "without its table of sales: it is torn",
    ),
    "benchmarks.in_range": (f"UPDATE store.prices SET benchmark_price = 99000 WHERE {LADNER}", "ladner detached"),
    "benchmarks.no_missing_months": ("DELETE FROM store.prices WHERE month = '2026-10-01'", "no price for 2026-10"),
    "benchmarks.no_missing_areas": (f"DELETE FROM store.prices WHERE {LADNER}", "no price for ladner detached"),
    "benchmarks.jumps_explained": (f"UPDATE store.prices SET change_1m_pct = 5 WHERE {LADNER}", "change is 5.0%"),
    "benchmarks.release_agrees": ("UPDATE store.prices SET release_price = release_price + 100", "release says"),
    "benchmarks.boards_agree": (
        "UPDATE store.prices SET benchmark_price = benchmark_price + 100 WHERE board = 'fraser-valley'",
        "lower-mainland 2026-09 apartment",
    ),
    "benchmarks.gvr_is_fresh": ("DELETE FROM store.prices WHERE month = '2026-11-01'", "ends at 2026-10"),
    "benchmarks.fvreb_is_fresh": ("DELETE FROM store.prices WHERE board = 'fraser-valley'", "no data is stored"),
    "mortgage_rates.in_range": ("UPDATE store.observations SET value = 609 WHERE series = 'V80691335'", "V80691335"),
    "mortgage_rates.is_fresh": ("DELETE FROM store.observations WHERE date > '2026-08-01'", "Prime rate: the stored"),
    "statcan_series.in_range": ("UPDATE store.observations SET value = 9 WHERE series = 'v2062811'", "v2062811"),
    "statcan_series.is_fresh": ("DELETE FROM store.observations WHERE year(date) > 2020", "income"),
    "bis_prices.in_range": ("UPDATE store.observations SET value = 0", "WS_SPP"),
    "bis_prices.is_fresh": ("DELETE FROM store.observations WHERE year(date) > 2024", "ends at 2024-10"),
    "tax_rates.in_range": ("UPDATE store.tax_rates SET rate_per_1000 = 350 WHERE municipality = 'Delta'", "Delta"),
    "tax_rates.is_fresh": ("DELETE FROM store.log WHERE expected = '2026'", "ends at 2025"),
    "gvr_reports.is_fresh": ("DELETE FROM store.prices WHERE month = '2026-11-01'", "ends at 2026-10"),
    "gvr_reports.month_is_sound": (f"DELETE FROM store.prices WHERE {LADNER}", "no price for ladner detached"),
    "fvreb_reports.month_is_sound": (
        "DELETE FROM store.prices WHERE area = 'mission' AND month(month) = 10",
        "2026-10",
    ),
    "fvreb_reports.is_fresh": ("DELETE FROM store.prices WHERE board = 'fraser-valley'", "no data is stored"),
    "cmhc_rents.in_range": ("UPDATE store.observations SET value = 9 WHERE series = 'v3823105'", "v3823105"),
    "cmhc_rents.is_fresh": ("DELETE FROM store.observations WHERE year(date) > 2020", "ends at 2020"),
    "asking_rents.in_range": ("UPDATE store.observations SET value = 9", "46100092"),
    "asking_rents.is_fresh": ("DELETE FROM store.observations WHERE date > '2024-01-01'", "ends at 2024-01"),
    "vsi.covers_every_price": ("DELETE FROM derived.vsi WHERE month = '2026-10-01'", "for 2026-10"),
    "vsi.steps_explained": (f"UPDATE derived.vsi SET tax_status = 'assumed' WHERE {LADNER}", "2026-10"),
    "vsi.in_range": (f"UPDATE derived.vsi SET vsi = 'inf' WHERE {LADNER}", "2026-10/ladner/detached"),
    "vsi.citations_complete": ("DELETE FROM derived.inputs WHERE item LIKE '%/ladner/%'", "ladner"),
    "boc_hai.in_range": ("UPDATE derived.boc_hai SET hai = 38 WHERE row_id = '2026-01'", "2026-01"),
    "boc_hai.citations_complete": ("DELETE FROM store.log WHERE source = 'bis'", "no citation"),
    "fsa_indices.in_range": ("UPDATE derived.fsa_indices SET hot_growth = 101 WHERE fsa = 'V5K'", "V5K"),
    "fsa_indices.citations_complete": ("UPDATE derived.fsa_indices SET inputs = NULL WHERE fsa = 'V5K'", "V5K"),
}


@pytest.fixture(scope="module")
def healthy_data_dir(tmp_path_factory):
    """A data directory with three months of reports and every other source, all up to date."""
    data_dir = DataDirectory.at(tmp_path_factory.mktemp("healthy"))
    data_dir.settings.write_text("starter_figures = false")
    specs = []
    for key, source in SOURCES.items():
        if key != "crea":
            specs += source.download_specs(TODAY, months_between(SEPTEMBER, NOVEMBER))
    with Mirror() as mirror, pytest.MonkeyPatch.context() as patch:
        patch.setattr("pipeline.model.periods.now", lambda: datetime.fromisoformat("2026-12-20T18:00Z"))
        patch.setenv("VSI_MIRROR_URL", mirror.url)
        mirror.serve_reports(SEPTEMBER, NOVEMBER)
        mirror.serve_the_rest(NOVEMBER, date(2024, 1, 1), tax_years=None)
        with open_workspace(data_dir) as workspace:
            fetch_all(workspace, specs)
            publish(workspace)
    return data_dir


def failing_checks(database, checks=CHECKS):
    """Maps the name of each check that fails to the text of its findings."""
    with Warehouse(database) as warehouse:
        failures = run_checks(CheckContext(warehouse, Settings(), {}, TODAY), checks)
    return {str(failure.check): " ".join(failure.rows) for failure in failures}


def test_healthy_data_passes_every_check_and_needs_no_attention(healthy_data_dir, vsi, monkeypatch):
    monkeypatch.setenv("VSI_HOME", str(healthy_data_dir.root))
    result = vsi("status")
    assert result.status == 0, result.out
    assert result.out.splitlines()[-1] == "All is well."


@pytest.mark.parametrize("check", CHECKS, ids=str)
def test_each_check_fails_on_damaged_data_and_names_the_rows(healthy_data_dir, tmp_path, check):
    damage, expected_text = DAMAGE_BY_CHECK[str(check)]
    database = shutil.copyfile(healthy_data_dir.published, tmp_path / "copy")
    with Warehouse(database) as warehouse:
        warehouse.execute(damage)
        choose_current_values(warehouse)
    assert expected_text in failing_checks(database, [check])[str(check)]


@pytest.mark.usefixtures("without_indices")
def test_a_restatement_of_most_areas_is_not_an_unexplained_jump(empty_data_dir):
    rows = reports.table(reports.GVR, NOVEMBER)
    # The first two rows are the headline prices, which stay as they are.
    rows[2:] = [row._replace(price=row.price + 50_000) for row in rows[2:]]
    store(empty_data_dir, reports.report(reports.GVR, OCTOBER), reports.report(reports.GVR, NOVEMBER, rows=rows))
    assert "benchmarks.jumps_explained" not in failing_checks(empty_data_dir.published)


def test_a_price_that_cannot_be_true_is_never_published(empty_data_dir, vsi):
    store(empty_data_dir, prices(("gvr", "2026-09", 1_500_000, "Ladner")))
    views_before = all_views(empty_data_dir)

    with pytest.raises(StorageError, match=r"left as it was.*1500000 to 150000.*vsi retract"):
        store(empty_data_dir, prices(("gvr", "2026-10", 150_000, "Ladner")))

    assert all_views(empty_data_dir) == views_before
    result = vsi("status --json")
    assert result.status == 1
    assert result.json["unpublished_retrievals"] == 1


@needs_real_files
def test_the_real_reports_pass_every_check_of_their_content(empty_data_dir):
    store(empty_data_dir, *(DATA / "gvr").glob("*.pdf"))
    assert query(empty_data_dir, "SELECT count(*) FROM benchmarks") == [(14 * 85,)]
    checks = [check for check in CHECKS if check.kind != "freshness"]
    # The 14 reports are not consecutive, and no rates or incomes are stored.
    expected_failures = {"benchmarks.no_missing_months", "vsi.covers_every_price"}
    assert set(failing_checks(empty_data_dir.published, checks)) == expected_failures
