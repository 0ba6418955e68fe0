"""The indices over a long history: the starter figures, with CREA's real workbook and the real rates added."""

import shutil
from datetime import date

import pytest

from pipeline.health.continuity import find_unlisted_steps
from pipeline.publish.snapshot import open_published
from pipeline.storage.data_directory import DataDirectory
from tests.support import documents
from tests.support.shared import DATA, needs_real_files, records
from tests.support.stored import query, store

pytestmark = needs_real_files


@pytest.fixture(scope="module")
def history(tmp_path_factory, starter_template):
    """A data directory that holds the whole history."""
    history = DataDirectory.at(tmp_path_factory.mktemp("history") / "data")
    shutil.copytree(starter_template.root, history.root)
    # Only some reports survive between the break of 2013-01 and the starter figures. Those months get made-up prices,
    # which drift away from the workbook's.
    report_months = {row["month"] for row in records("gvr/known_urls.tsv", "\t")}
    months = sorted(month for month in report_months if "2013-03" <= month < "2016")
    typed_prices = [("gvr", month, 600_000 + 4_000 * number, "", "", 0.6) for number, month in enumerate(months)]
    workbook = DATA / "crea/thru-2024-06_NSA.xlsx"
    rates = DATA.glob("boc/series/[fp]*")
    store(history, workbook, *rates, documents.prices(*typed_prices))
    return history


@pytest.fixture(autouse=True)
def data_dir(history, monkeypatch):
    """The tests share one data directory, because none of them changes it."""
    monkeypatch.setenv("VSI_HOME", str(history.root))
    return history


def test_linked_prices_follow_the_workbook_whether_or_not_a_month_has_a_report(data_dir, vsi):
    rows = vsi("show --board greater-vancouver --month all --price-basis linked --format json").json
    sql = """SELECT month::TEXT, benchmark_price FROM restated_benchmarks
        WHERE area = 'greater-vancouver' AND property_type = 'composite'"""
    workbook = dict(query(data_dir, sql))
    ratios = [row["benchmark_price"] / workbook[row["month"]] for row in rows if row["month"] in workbook]
    assert len(ratios) > 190
    assert ratios[0] == pytest.approx(1, abs=0.03)
    assert ratios == pytest.approx([ratios[0]] * len(ratios))


def test_every_step_is_the_markets_or_a_listed_break(data_dir):
    with open_published(data_dir) as warehouse:
        assert find_unlisted_steps(warehouse) == []


def test_a_change_of_source_is_listed_and_is_not_counted_as_a_restatement(vsi):
    listed = {(row["board"], row["month"], row["kind"]) for row in vsi("breaks --format json").json}
    assert ("fraser-valley", "2020-05-01", "source") in listed
    assert ("fraser-valley", "2020-06-01", "source") in listed
    assert ("canada", "2013-01-01", "variable_share") in listed

    change = vsi("explain --board fraser-valley --month 2020-05 --format json").json["changes"]["last_month"]
    assert abs(change["parts"]["price"]) < 1
    assert change["parts"]["restatement"] == 0
    assert round(change["parts"]["source"]) == -34
    assert "change of source" in change["note"]


def test_the_start_of_the_charged_rate_is_a_break_in_the_lenders_figures(vsi):
    assert "estimated from the posted bank rate" in vsi("show --month 2012-12").out
    assert "break: contract rate" in vsi("show --month 2013-01").out
    change = vsi("explain --month 2013-01 --format json").json["changes"]["last_month"]["qualifying_income"]
    assert abs(change["parts"]["market"]) < 500
    assert change["parts"]["breaks"] < -15_000


def test_a_year_with_no_tax_schedule_uses_the_rate_of_the_year_before(vsi):
    (december,) = vsi("show --board fraser-valley --month 2008-12 --format json").json
    (january,) = vsi("show --board fraser-valley --month 2009-01 --format json").json
    assert january["tax_pct"] == december["tax_pct"]
    assert january["tax_status"] == "carried"
    assert january["provisional"] is True

    latest_rows = vsi("show --format json").json
    assert {row["tax_status"] for row in latest_rows} == {"carried"}


def test_an_insured_loan_has_the_insured_rate_and_cannot_run_for_35_years(data_dir, vsi):
    (row,) = vsi("show --board greater-vancouver --price 700000 --down-payment 10 --years 35 --format json").json
    [(insured_rate,)] = query(data_dir, "SELECT arg_max(value, date) FROM observations WHERE series = 'V122667780'")
    assert row["contract_rate_pct"] == insured_rate
    assert row["barred_by"] == "amortization"
    assert row["qualifying_income"] is None


def test_dwelling_values_follow_the_prices_of_their_own_board(data_dir, vsi):
    sql = """SELECT fsa, round(dwelling_value / value, 2), price_area, price_stands_in
        FROM fsa_indices JOIN census_profiles USING (fsa)
        WHERE measure = 'dwelling_value' AND census_year = dwelling_census_year
            AND calibration = 'regional' AND fsa IN ('V3T', 'V3M') ORDER BY fsa"""
    moves = dict(
        query(
            data_dir,
            """SELECT area, round(arg_max(linked_price, month) / max(linked_price) FILTER (month = '2021-05-01'), 2)
            FROM derived.vsi WHERE scenario = 'posted' AND area = board AND property_type = 'composite' GROUP BY 1""",
        )
    )
    assert moves["greater-vancouver"] != moves["fraser-valley"]
    boards = {"V3M": "greater-vancouver", "V3T": "fraser-valley"}
    assert query(data_dir, sql) == [(fsa, moves[board], board, False) for fsa, board in boards.items()]
    assert "70% of the index's weight" in vsi("show --index new-homeowner").out


def test_the_national_index_follows_the_banks_and_explains_its_break(data_dir, vsi):
    assert query(data_dir, "SELECT round(corr(hai, bank_published), 2) FROM boc_hai") == [(0.94,)]
    assert query(data_dir, "SELECT quarter FROM boc_hai WHERE break_kinds = 'variable_share'") == [(date(2013, 1, 1),)]
    assert "At the earlier 30.0% the index would be 0.312" in vsi("explain --index boc-hai --quarter 2013Q1").out
