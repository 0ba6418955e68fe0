"""Tests of `vsi show`, and of the summary that `vsi run` prints with the same tables."""

import csv
import io
import re
from datetime import date
from statistics import fmean

import pytest

from pipeline.cli.index_tables import print_summary
from pipeline.model import series
from pipeline.publish.snapshot import open_published
from pipeline.storage.dictionary import VIEWS
from tests.support import documents
from tests.support.catalog import MARKETS
from tests.support.stored import configure, files_under, store

APRIL = "show --board greater-vancouver --month 2026-04"


def test_the_fixed_scenario_gives_the_figures_of_the_vsi_definition(starter_data_dir, vsi):
    output = vsi(APRIL, "--scenario fixed --verbose").out
    for figure in ("$5,034", "$70,444", "145 comfortable", "69%"):
        assert figure in output


def test_the_default_scenario_uses_the_posted_rate_and_the_observed_income(starter_data_dir, vsi):
    (row,) = vsi(APRIL, "--format json").json
    assert row["mortgage_rate_pct"] == 6.09
    assert round(row["median_income"]) == 105_842
    assert row["provisional"] is True
    assert list(row) == [column.name for column in VIEWS["vsi"].columns]


def test_the_answer_comes_first_and_the_whole_takes_about_ten_lines(starter_data_dir, vsi, monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    lines = [line for line in vsi("show").out.splitlines() if line]
    assert lines[0] == "The median household does not qualify for a mortgage on a typical home."
    assert re.fullmatch(r"Income needed +\$199,000 \(\$93,000 short\) +\$161,000 \(\$55,000 short\)", lines[3])
    assert "vsi explain" in lines[-1]
    assert len(lines) <= 14


@pytest.mark.parametrize(
    ("options", "answer"),
    [
        ("--income 300k", "The household qualifies for a mortgage on a typical home."),
        ("--income 180k", "The household qualifies for a mortgage in only some of these cases."),
        ("--price 2m --down-payment 10", "This purchase is not allowed, because the price is too high for an insured"),
    ],
)
def test_the_answer_reads_correctly_whatever_the_outcome(starter_data_dir, vsi, options, answer):
    assert vsi("show", options).out.startswith(answer)


def test_a_month_whose_rate_is_unknown_is_not_counted_as_a_failure_to_qualify(empty_data_dir, vsi):
    posted = documents.posted_rates(date(2025, 1, 1), date(2026, 5, 31))
    charged = documents.valet({series.CONTRACTED_UNINSURED: {date(2025, 1, 1): 4.5}})
    prices = documents.prices(("gvr", "2025-01", 1_000_000), ("gvr", "2026-05", 1_000_000))
    store(empty_data_dir, prices, posted, charged)
    output = vsi("show --month all --income 900k").out
    assert output.startswith("The household qualifies for a mortgage in every case that is known.")
    assert re.search(r"Income needed .* to spare\) +unknown", output)


def test_a_month_with_no_prices_at_all_is_described_in_plain_words(starter_data_dir, vsi):
    result = vsi("show --area all --type all --month 2006-01")
    assert result.status == 1
    assert "No price is stored for greater-vancouver or fraser-valley for 2006-01." in result.err


def test_a_list_shows_whether_the_household_qualifies_beside_each_band(starter_data_dir, vsi, monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    lines = vsi("show --board greater-vancouver --month all").out.splitlines()
    lines_with_band = [line for line in lines if "comfort" in line]
    assert len(lines_with_band) > 100
    for line in lines_with_band:
        comparison = r" +[-+]?\d+%" if line >= "2017-10" else "[^%]*$"
        assert re.search(rf"no +\d+ +comfortable{comparison}", line)


@pytest.mark.parametrize(
    "command",
    [
        "show --area all --type all --scenario all --month 2026-10 --verbose",
        "show --area south-surrey-white-rock --type apartment --verbose",
        "show --index housing-affordability --verbose",
        "afford --income 900k --savings 2m --verbose",
    ],
)
def test_the_widest_verbose_tables_fit_the_terminal(starter_data_dir, vsi, monkeypatch, command):
    monkeypatch.setenv("COLUMNS", "80")
    lines = vsi(command).out.splitlines()
    assert len(lines) > 10
    assert [line for line in lines if len(line) > 80 and "https://" not in line] == []


def test_the_long_run_is_based_on_the_linked_prices_of_the_same_series(starter_data_dir, vsi):
    linked_rows = vsi("show --board greater-vancouver --month all --price-basis linked --format json").json
    values = [row["qualifying_index"] for row in linked_rows if row["month"] >= "2017-10"]
    assert vsi("explain --month 2017-09 --format json").json["long_run"] == {}
    long_run = vsi("explain --month 2017-10 --format json").json["long_run"]["qualifying_index"]
    assert long_run["fixed_from"] == "2017-10-01"
    assert long_run["value"] == pytest.approx(values[0])
    assert long_run["average"] == pytest.approx(fmean(values))
    assert long_run["lowest"] == pytest.approx(min(values))
    assert long_run["highest"] == pytest.approx(max(values))


def test_a_run_prints_the_same_headline_as_vsi_show(starter_data_dir, vsi, capsys):
    with open_published(starter_data_dir) as warehouse:
        print_summary(warehouse, MARKETS)
    headline = capsys.readouterr().out.splitlines()
    assert headline[:-1] == vsi("show").out.splitlines()[:-1]


def test_by_default_it_shows_each_boards_latest_composite(starter_data_dir, vsi):
    rows = csv.DictReader(io.StringIO(vsi("show --format csv").out))
    assert [(row["area"], row["month"], row["property_type"]) for row in rows] == [
        ("greater-vancouver", "2026-10-01", "composite"),
        ("fraser-valley", "2026-10-01", "composite"),
    ]


def test_names_are_accepted_as_people_write_them(starter_data_dir, vsi):
    (row,) = vsi("show --board FVREB --area North_Delta --type condo --month Oct-26 --format json").json
    assert row["area"] == "north-delta"
    assert row["property_type"] == "apartment"


def test_a_what_if_is_computed_and_not_stored(starter_data_dir, vsi):
    before = files_under(starter_data_dir.root)
    what_if = "--price $500,000 --rate 0 --income 100000 --down-payment 140000 --years 30"
    (row,) = vsi(APRIL, "--scenario fixed --format json", what_if).json
    assert row["monthly_payment"] == pytest.approx(1_000)
    assert row["annual_carrying_cost"] == pytest.approx(17_550)
    assert row["scenario"] == "fixed what-if"
    assert files_under(starter_data_dir.root) == before


def test_a_down_payment_above_a_price_buys_that_home_outright(starter_data_dir, vsi):
    rows = vsi("show --down-payment 900000 --format json").json
    assert [row["month"] for row in rows] == ["2026-10-01", "2026-10-01"]
    assert [round(row["loan"]) for row in rows] == [168_600, 0]


def test_a_buyer_who_pays_cash_needs_no_income(starter_data_dir, vsi):
    what_if = "--board greater-vancouver --price 700000 --down-payment 100"
    (row,) = vsi("show --format json", what_if).json
    assert row["qualifying_income"] == 0
    assert row["qualifying_index"] is None
    assert row["affordable_price"] is None
    assert row["households_qualifying_pct"] == 100
    assert "no income is needed" in vsi("show", what_if).out
    assert "there is no loan" in vsi("explain", what_if).out


def test_an_insured_what_if_counts_the_closing_costs(starter_data_dir, vsi):
    what_if = "--area abbotsford --type apartment --down-payment 5 --first-time-buyer"
    (row,) = vsi("show --format json", what_if).json
    assert row["cash_to_close"] == pytest.approx(0.05 * 370_300)
    assert row["closing_costs"] == pytest.approx(0.015 * 370_300)
    assert row["cash_needed"] == pytest.approx(24_069.50)
    assert "$24,070" in vsi("explain", what_if).out


def test_a_lender_counts_no_strata_fee_for_a_detached_house_but_the_vsi_does(starter_data_dir, vsi):
    what_if = "show --board fraser-valley --price 1755000 --format json --type"
    (house,) = vsi(what_if, "detached").json
    (townhouse,) = vsi(what_if, "townhouse").json
    # Half of 0.4% of the price is $3,510 a year, which takes $9,000 of income.
    assert townhouse["qualifying_income"] - house["qualifying_income"] == pytest.approx(9_000)
    assert house["affordable_price"] > townhouse["affordable_price"]
    assert house["vsi"] == townhouse["vsi"]
    assert "half of strata" not in vsi("explain --board fraser-valley --type detached").out


def test_a_what_if_strata_fee_applies_to_apartments_and_townhouses(starter_data_dir, vsi):
    command = "show --area abbotsford --strata 400 --format json"
    rows = {row["property_type"]: row for row in vsi(command, "--type all").json}
    assert rows["apartment"]["strata"] == 4_800
    assert rows["townhouse"]["strata"] == 4_800
    assert rows["detached"]["strata"] == pytest.approx(0.004 * rows["detached"]["benchmark_price"])
    (at_limit,) = vsi(command, f"--type apartment --price {rows['apartment']['affordable_price']}").json
    assert at_limit["qualifying_index"] == pytest.approx(100)


def test_a_purchase_that_the_rules_forbid_is_marked(starter_data_dir, vsi):
    assert "purchase not allowed" in vsi(APRIL, "--price 2000000 --down-payment 10").out


def test_a_new_scenario_shows_before_the_next_run(starter_data_dir, vsi):
    configure(starter_data_dir, "[scenarios.cheap]\nrate = 2.5\nyears = 30")
    (row,) = vsi(APRIL, "--scenario cheap --format json").json
    assert row["mortgage_rate_pct"] == 2.5
    assert row["years"] == 30


@pytest.mark.parametrize(
    ("options", "status", "cause"),
    [
        ("--board victoria", 2, "no board 'victoria'"),
        ("--area burnaby-est", 2, "burnaby-east"),
        ("--type castle", 2, "no property type"),
        ("--scenario fixd", 2, "'fixed'"),
        ("--month 2026-13", 2, "YYYY-MM"),
        ("--month 2026", 2, "YYYY-MM"),
        ("--as-of yesterday", 2, "YYYY-MM-DD"),
        ("--rate 0.0485", 2, "rate"),
        ("--price -5", 2, "--price"),
        ("--down-payment 500", 2, "dollars from 1000"),
        ("--price 500000 --down-payment 600000", 2, "more than --price"),
        ("--area burnaby", 2, "'burnaby-north' or 'burnaby-south'"),
        ("--strata 400", 2, "--type apartment"),
        ("--years 0", 2, "years"),
        ("--fsa V5K", 2, "--index"),
        ("--area ');DROP--", 2, "no area"),
        ("--month 2010-01", 1, "No composite price"),
        ("--as-of 2020-01-01", 1, "as of 2020-01-01"),
        ("--index hot-growth --fsa H0H", 1, "H0H is not among"),
    ],
)
def test_a_bad_option_is_named(starter_data_dir, vsi, options, status, cause):
    result = vsi("show", options)
    assert result.status == status
    assert result.out == ""
    assert cause in result.err


def test_with_nothing_stored_it_says_what_to_run_and_creates_nothing(data_dir, vsi):
    result = vsi("show")
    assert result.status == 1
    assert "vsi run" in result.err
    assert not data_dir.root.exists()


@pytest.mark.parametrize("index", ["boc-hai", "hot-growth", "new-homeowner", "housing-affordability"])
def test_every_index_shows_and_explains_itself_from_the_starter_figures(starter_data_dir, vsi, index):
    column = index.replace("boc-", "").replace("-", "_")
    assert vsi("show --format json --index", index).json[0][column] > 0
    assert vsi("show --index", index).status == 0
    assert "SHA-256" in vsi("explain --index", index).out


def test_an_areas_name_stays_text_in_the_terminal_and_in_csv(empty_data_dir, vsi):
    store(empty_data_dir, documents.prices(("gvr", "2026-04", 900_000, "=Cove\x1b[2J")))
    table = vsi("show --area all --scenario fixed").out
    assert "=Cove" in table
    assert "\x1b" not in table
    (row,) = csv.DictReader(io.StringIO(vsi("show --area all --scenario fixed --format csv").out))
    assert row["area_name"].startswith("'=Cove")


def test_show_and_explain_agree_on_the_time_to_save(starter_data_dir, vsi):
    purchase = "--price 500000 --down-payment 5 --first-time-buyer"
    (row,) = vsi("show --board gvr --format json", purchase).json
    months = (25_000 + 7_500) / (0.1 * row["median_income"] / 12)
    assert row["months_to_save"] == pytest.approx(months)
    assert f"= {months:.1f}, with no interest" in vsi("explain", purchase).out
    assert re.search(rf"Years to save it +{months / 12:.1f}", vsi("show --verbose", purchase).out)
