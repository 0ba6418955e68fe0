"""The commands, with other markets than the Lower Mainland."""

import shutil
from datetime import date

import pytest

from pipeline.model.periods import months_between
from pipeline.outputs.report import write_report
from pipeline.settings import load_settings
from pipeline.storage.data_directory import DataDirectory
from tests.support import cities, documents
from tests.support.shared import DATA, ROOT, needs_real_files
from tests.support.stored import configure, files_under, query, saved, store
from tests.support.tables import delimited

MONTH = date(2025, 11, 1)
VICTORIA = (ROOT / "docs/examples/victoria.toml").read_text()


@pytest.fixture(scope="module")
def template(tmp_path_factory):
    data_dir = DataDirectory.at(tmp_path_factory.mktemp("markets") / "home")
    configure(data_dir, cities.SETTING)
    store(data_dir, cities.market_watch(MONTH), cities.calgary_report(MONTH))
    return data_dir


@pytest.fixture
def three_markets(data_dir, template):
    shutil.copytree(template.root, data_dir.root)
    return data_dir


def test_a_report_of_a_market_that_is_off_stores_nothing_and_names_the_setting(starter_data_dir, vsi, tmp_path):
    before = files_under(starter_data_dir.archive)
    result = vsi("import", saved(tmp_path, cities.calgary_report(MONTH)))
    assert result.status == 2
    assert "markets" in result.out + result.err
    assert '"calgary"' in result.out + result.err
    assert files_under(starter_data_dir.archive) == before


def test_each_market_has_its_own_inputs_and_only_the_lower_mainland_has_the_fixed_scenario(three_markets):
    rows = query(
        three_markets,
        f"""SELECT board, round(median_income), tax_pct, rent_monthly FROM vsi
        WHERE scenario = 'posted' AND month = '{MONTH}' AND area = board AND property_type = 'apartment'
            AND board <> 'greater-vancouver' ORDER BY 1""",
    )
    assert rows == [
        ("calgary", round(100_000 * 116_530 / 109_520 * 1.025**2), pytest.approx(0.61803), 1_908),
        ("toronto", 108_097, 0.46, 2_045),
    ]
    boards = query(three_markets, "SELECT DISTINCT board FROM vsi WHERE scenario = 'fixed' ORDER BY 1")
    assert boards == [("fraser-valley",), ("greater-vancouver",)]


def test_show_compares_the_boards_and_afford_counts_each_home_once(three_markets, vsi):
    shown = vsi("show --board all").out
    for text in ("Greater Vancouver", "Greater Toronto", "Calgary", "about twice as much tax"):
        assert text in shown
    # Toronto has 65 areas that contain no others, and Calgary has 8. Each has four types.
    for board, count in (("toronto", 65 * 4), ("calgary", 8 * 4)):
        assert vsi(f"afford --income 150k --savings 150k --board {board} --format json").json["homes_counted"] == count


def test_the_summary_gives_months_of_supply_and_not_gvrs_thresholds(three_markets, vsi):
    summary = vsi("summary --board toronto --month 2025-11").out
    assert "4.9 months" in summary  # This is 24,549 homes for sale over 5,010 sales.
    assert "12%" not in summary


def test_no_price_is_adjusted_across_a_restatement_of_unknown_size(three_markets):
    where = "scenario = 'posted' AND area = 'toronto' AND property_type = 'composite'"
    assert query(three_markets, f"SELECT min(month) FROM derived.vsi WHERE {where} AND linked_vsi > 0") == [
        (date(2025, 4, 1),)
    ]
    months = query(
        three_markets, f"SELECT month FROM vsi WHERE {where} AND break_kinds LIKE '%restatement%' ORDER BY 1"
    )
    assert [month for (month,) in months] == list(cities.TORONTO.restatements)


def test_a_later_restatement_is_found_from_the_yearly_change(empty_data_dir):
    configure(empty_data_dir, 'markets = ["toronto"]')
    restated_from = date(2026, 8, 1)
    rows = [["board", "month", "benchmark_price", "change_1y_pct"]]
    for month in months_between(date(2025, 5, 1), date(2026, 10, 1)):
        rows.append(["toronto", f"{month:%Y-%m}", 970_000 if month >= restated_from else 1_000_000, 0])
    store(empty_data_dir, delimited(rows))
    assert query(empty_data_dir, "SELECT month, kind FROM breaks") == [(restated_from, "restatement")]


def add_city(data_dir, text):
    """Adds a city with a made-up income that has risen by a tenth since 2020."""
    configure(data_dir, 'markets = ["lower-mainland", "victoria.toml"]')
    (data_dir.root / "victoria.toml").write_text(text)
    incomes = documents.income_rows({2020: 100_000, 2024: 110_000})
    in_victoria = [
        [str(cell).replace("Vancouver", "Victoria").replace("36.", "37.") for cell in row] for row in incomes
    ]
    store(data_dir, delimited(in_victoria))


def reports_of(data_dir):
    return [path.name for path in write_report(data_dir, load_settings(data_dir.settings), data_dir.report)]


def test_a_city_with_only_creas_prices_gets_a_vsi_and_no_report(data_dir, vsi, tmp_path):
    add_city(data_dir, VICTORIA)
    imported = vsi("import", saved(tmp_path, documents.crea_workbook(date(2024, 1, 1), date(2024, 3, 1))))
    assert "Victoria" in imported.out + imported.err
    assert query(data_dir, "SELECT DISTINCT round(median_income) FROM vsi WHERE board = 'victoria'") == [(93_500,)]
    assert "prices are from March 2024" in vsi("afford --board victoria --income 100k --savings 80k").out
    assert reports_of(data_dir) == ["report.html"]
    assert 'id="cities"' not in data_dir.report.read_text()


OWN_TAX = '[closing_tax]\nlaw = "A made-up act"\nknown_right_until = 2026-01-01\nbands = { 2020-01-01 = { 0 = 1 } }'


@pytest.mark.parametrize(("tax", "cash"), [("", None), (OWN_TAX, 30_000 + 1_500)])
def test_a_city_has_its_own_floor_and_its_cash_is_null_without_closing_taxes(data_dir, tax, cash):
    add_city(data_dir, VICTORIA.replace('closing_tax = "british-columbia"', "") + tax)
    store(data_dir, documents.prices(("victoria", "2024-06", 150_000)))
    assert query(data_dir, "SELECT DISTINCT cash_needed FROM vsi WHERE board = 'victoria'") == [(cash,)]
    assert reports_of(data_dir) == ["report.html", "report-victoria.html"]


@needs_real_files
def test_the_real_reports_raise_no_finding_about_their_prices(data_dir, vsi):
    configure(data_dir, cities.SETTING)
    store(data_dir, *DATA.glob("trreb/20[12]*.pdf"), *DATA.glob("creb/*.pdf"))
    checks = {check["check"] for check in vsi("status --json").json["failing_checks"]}
    assert {check for check in checks if not check.endswith("is_fresh")} <= {"no_missing_months"}


@pytest.mark.parametrize(
    ("right", "wrong", "message"),
    [
        ("assumed_pct = 0.5", "assumed_pct = 0.005", "property_tax.assumed_pct"),
        ("85_000", "8_500", "census.median_income"),
        ("median_income", "median_incme", "census.median_incme"),
        ('"british-columbia"', '"manitoba"', "[closing_tax] table"),
        ('closing_tax = "british-columbia"', OWN_TAX.replace("0 = 1 ", "0 = 0.02 "), "such as 1.5 for 1.5%"),
        ("[province]", f"{OWN_TAX}\n[province]", "Give each key once"),
    ],
)
def test_a_mistake_in_a_citys_file_is_named(data_dir, vsi, right, wrong, message):
    configure(data_dir, 'markets = ["victoria.toml"]')
    (data_dir.root / "victoria.toml").write_text(VICTORIA.replace(right, wrong))
    result = vsi("show")
    assert result.status == 2
    assert message in result.err


def test_a_sheet_that_the_workbook_lacks_is_named(data_dir, vsi, tmp_path):
    add_city(data_dir, VICTORIA.replace('crea_sheet = "Victoria"', 'crea_sheet = "Victora"'))
    result = vsi("import", saved(tmp_path, documents.crea_workbook(date(2024, 1, 1), date(2024, 3, 1))))
    assert "no sheet named 'Victora'" in result.out + result.err
