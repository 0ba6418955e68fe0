"""The rates, incomes, taxes and prices that the rows of the `vsi` view are computed from."""

from datetime import date

import pytest

from pipeline.model import series
from tests.support import documents, reports
from tests.support.documents import income_reply, prices, valet
from tests.support.shared import DATA, needs_real_files, records
from tests.support.stored import configure, query, store
from tests.support.tables import delimited

PRICE_BASIS_SCENARIOS = """
[scenarios]
linked = { rate = 5, income = 100000, price_basis = "linked" }
restated = { rate = 5, income = 100000, price_basis = "restated" }
"""


def test_a_rate_is_the_months_last_and_is_carried_three_months_at_most(empty_data_dir):
    rates = valet({series.POSTED_5_YEAR: {date(2022, 1, 19): 4.5, date(2022, 1, 26): 4.79}})
    user_prices = [("gvr", month, 1_000_000) for month in ("2022-01", "2022-02", "2022-04", "2022-05")]
    store(empty_data_dir, prices(*user_prices), rates, income_reply())
    sql = "SELECT month(month), mortgage_rate_pct, rate_status, provisional FROM vsi WHERE scenario = 'posted'"
    assert sorted(query(empty_data_dir, sql)) == [
        (1, 4.79, "observed", False),
        (2, 4.79, "carried", True),
        (4, 4.79, "carried", True),
    ]


def test_income_follows_the_published_series_and_is_projected_after_it_ends(empty_data_dir):
    configure(empty_data_dir, "[scenarios.mine]\nrate = 5")
    user_prices = [("gvr", f"{year}-01", 900_000) for year in (2018, 2021, 2024)]
    store(empty_data_dir, prices(*user_prices), income_reply())
    sql = "SELECT year(month), median_income, income_status, provisional FROM vsi WHERE scenario = 'mine'"
    assert sorted(query(empty_data_dir, sql)) == [
        (2021, 93_600, "observed", False),
        (2024, pytest.approx(99_000 * 1.025**2), "projected", True),
    ]


def test_tax_is_the_median_of_an_areas_municipalities_or_a_stated_assumption(empty_data_dir):
    configure(empty_data_dir, "[scenarios.mine]\nrate = 5\nincome = 100000")
    rates = {"Surrey": 3.0, "White Rock": 4.0, "Abbotsford": 5.0}
    user_prices = [("fvreb", "2022-01", 900_000, area) for area in ("", "South Surrey & White Rock", "Mission")]
    store(empty_data_dir, prices(*user_prices), delimited(documents.schedule_702_rows(2022, rates)))
    assert sorted(query(empty_data_dir, "SELECT area, tax_pct, tax_status FROM vsi WHERE scenario = 'mine'")) == [
        ("fraser-valley", 0.4, "observed"),
        ("mission", 0.35, "assumed"),
        ("south-surrey-white-rock", 0.35, "observed"),
    ]


def test_a_tax_rate_is_carried_three_years_and_the_assumption_after_it_is_a_break(empty_data_dir):
    configure(empty_data_dir, "[scenarios.mine]\nrate = 5\nincome = 100000")
    user_prices = [("fvreb", f"{year}-01", 900_000, "Mission") for year in (2018, 2021, 2022)]
    store(empty_data_dir, prices(*user_prices), delimited(documents.schedule_702_rows(2018, {"Mission": 5.0})))
    sql = "SELECT tax_pct, tax_status, provisional, break_kinds FROM vsi WHERE scenario = 'mine' ORDER BY month"
    assert query(empty_data_dir, sql) == [
        (0.5, "observed", False, None),
        (0.5, "carried", True, None),
        (0.35, "assumed", False, "tax,lending_rule"),
    ]
    assert query(empty_data_dir, "SELECT year(month) FROM breaks WHERE kind = 'tax'") == [(2022,)]


def test_the_posted_scenario_qualifies_on_the_contracted_rate(starter_data_dir):
    sql = "SELECT scenario, contract_rate_pct, qualifying_rate_pct FROM vsi WHERE month = '2026-04-01'"
    rates = {scenario: (contract, tested) for scenario, contract, tested in query(starter_data_dir, sql)}
    sql = f"SELECT rate_pct FROM mortgage_rates WHERE series = '{series.CONTRACTED_UNINSURED}' AND date = '2026-04-01'"
    charged = query(starter_data_dir, sql)[0][0]
    assert rates == {
        "posted": (charged, charged + 2),
        "contracted": (charged, charged + 2),
        "local": (charged, charged + 2),
        "fixed": (4.85, 6.85),
    }


def test_each_price_basis_gives_its_own_prices_across_a_restatement(empty_data_dir):
    configure(empty_data_dir, PRICE_BASIS_SCENARIOS)
    # In May the board prints a rise of 2% while its price falls, so it restated its index by a factor of 0.9.
    user_prices = prices(
        ("gvr", "2022-03", 990_000),
        ("gvr", "2022-04", 1_000_000, "", "", 1.0),
        ("gvr", "2022-05", 918_000, "", "", 2.0),
    )
    store(empty_data_dir, user_prices, documents.crea_workbook(date(2022, 2, 1), date(2022, 2, 1)))
    crea = reports.price(reports.GVR, "composite", date(2022, 2, 1))

    def prices_in(scenario):
        sql = f"""SELECT round(benchmark_price), price_source FROM vsi
            WHERE scenario = '{scenario}' AND area = 'greater-vancouver' AND property_type = 'composite'
            ORDER BY month"""
        return query(empty_data_dir, sql)

    restatements = "SELECT month, round(link_factor, 9) FROM breaks WHERE kind = 'restatement'"
    assert query(empty_data_dir, restatements) == [(date(2022, 5, 1), 0.9)]
    assert prices_in("fixed") == [(crea, "crea"), (990_000, "user"), (1_000_000, "user"), (918_000, "user")]
    assert prices_in("linked") == [(round(0.9 * crea), "crea"), (891_000, "user"), (900_000, "user"), (918_000, "user")]
    assert prices_in("restated") == [(crea, "crea")]


@needs_real_files
def test_the_breaks_in_the_boards_published_history_are_found(empty_data_dir):
    published = records("expected/gvr_composite_as_published.csv")
    user_prices = [("gvr", row["month"], row["composite_benchmark"], "", "", row["chg_1m"]) for row in published]
    store(empty_data_dir, prices(*user_prices), *sorted((DATA / "gvr").glob("*.pdf")))
    sql = "SELECT kind, list(strftime(month, '%Y-%m') ORDER BY month) FROM breaks GROUP BY kind"
    assert dict(query(empty_data_dir, sql)) == {
        "restatement": ["2017-06", "2020-05", "2021-05", "2022-05", "2025-11"],
        "area_restatement": ["2023-05", "2025-06"],
        "lending_rule": ["2018-01", "2021-06"],
    }
