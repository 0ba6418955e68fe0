"""The measures from the buyer's side: the affordable price, the share who qualify, rents and local incomes."""

from datetime import date

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pipeline.api import compute_vsi
from pipeline.indices import buyer
from pipeline.indices.affordability import MortgageTerms, Rates, assess
from pipeline.model.scenarios import BUILT_IN_SCENARIOS
from tests.support import documents
from tests.support.catalog import AVERAGE_RENT_ABBOTSFORD
from tests.support.shared import DATA, needs_real_files
from tests.support.stored import configure, query, store

RATES = st.floats(1, 9)
INCOMES = st.floats(20_000, 600_000)


@st.composite
def mortgage_terms(draw):
    day = np.datetime64(draw(st.dates(date(2010, 1, 1), date(2026, 12, 31))))
    rates = Rates(uninsured=draw(RATES), insured=draw(RATES))
    return MortgageTerms(
        day=day,
        years=draw(st.sampled_from([20, 25, 30, 35])),
        rate=rates,
        contract_rate=rates,
        posted_rate_pct=draw(RATES),
        tax_pct=draw(st.floats(0.1, 1)),
        strata_pct=0.4,
        insurance=1_800,
    )


@pytest.mark.parametrize(
    ("times_median", "share_pct", "extrapolated"), [(1, 50.1, False), (1.875, 18.5, False), (3.28, 4.7, True)]
)
def test_the_share_who_qualify_follows_british_columbias_brackets(times_median, share_pct, extrapolated):
    qualifying_income = compute_vsi(900_000, 4, 100_000).qualifying_income
    row = compute_vsi(900_000, 4, 100_000, region_income=qualifying_income / times_median)
    assert round(row.households_qualifying_pct, 1) == share_pct
    assert row.households_extrapolated == extrapolated


def assert_is_highest_qualifying_price(price, qualifying_index_at):
    """Assert that the household qualifies at the price and at no higher one. NaN means that it qualifies at none."""
    if np.isnan(price):
        assert not (qualifying_index_at(np.geomspace(1e4, 2e7, 500)) >= 100).any()
        return
    just_above = price + 1.5
    assert qualifying_index_at(price) >= 100 - 1e-9
    assert not (qualifying_index_at(np.geomspace(just_above, 10 * price, 500)) >= 100).any()
    # The household only just qualifies, unless a lending rule rather than its income is what limits the price.
    same_rules_above = abs(qualifying_index_at(just_above) / qualifying_index_at(price) - 1) < 1e-4
    if same_rules_above:
        assert qualifying_index_at(price) == pytest.approx(100)


@given(mortgage_terms(), INCOMES, st.sampled_from([3, 5, 6.5, 9.9, 10, 15, 19.9, 20, 35]))
def test_the_affordable_price_is_the_highest_that_qualifies_with_a_percentage_down(terms, income, down_payment_pct):
    def qualifying_index_at(price):
        return assess(terms, price, down_payment_pct, income)["qualifying_index"]

    price = buyer.affordable_price(terms, income, down_payment_pct)
    assert_is_highest_qualifying_price(price, qualifying_index_at)


@given(mortgage_terms(), INCOMES, st.floats(5_000, 400_000))
def test_the_affordable_price_is_the_highest_that_qualifies_with_dollars_down(terms, income, down_payment):
    def qualifying_index_at(price):
        return assess(terms, price, 100 * down_payment / price, income)["qualifying_index"]

    price = buyer.affordable_price_with_dollars_down(terms, income, down_payment)
    assert_is_highest_qualifying_price(price, qualifying_index_at)


def test_a_home_that_the_down_payment_buys_outright_is_affordable_on_any_income():
    rates = Rates(uninsured=4, insured=4)
    terms = MortgageTerms(np.datetime64("2026-10-31"), 25, rates, rates, 6, tax_pct=0.35, strata_pct=0.4, insurance=0)
    assert buyer.affordable_price_with_dollars_down(terms, income=1_000, down_payment=700_000) == 700_000


@pytest.mark.parametrize("down_payment", ["20", "10", "70000"])
def test_a_what_if_at_the_affordable_price_just_qualifies(starter_data_dir, vsi, down_payment):
    command = f"show --board greater-vancouver --format json --down-payment {down_payment}"
    (row,) = vsi(command).json
    (at_affordable_price,) = vsi(command, f"--price {row['affordable_price']}").json
    assert at_affordable_price["qualifying_index"] == pytest.approx(100)


def test_the_vsi_is_computed_without_brackets_rents_or_local_incomes(empty_data_dir):
    store(empty_data_dir, documents.prices(("gvr", "2026-04", 1_098_000, "", "apartment")))
    sql = "SELECT round(vsi), transfer_tax, households_qualifying_pct, rent_monthly, own_to_rent FROM vsi"
    assert query(empty_data_dir, sql) == [(145, 19_960, None, None, None)]


def test_the_asking_rent_is_preferred_to_the_average_and_is_carried_a_year_at_most(starter_data_dir):
    months = ["2018-12", "2019-01", "2025-09", "2026-09", "2026-10"]
    prices = [("gvr", month, 600_000, "Ladner", "apartment") for month in months]
    store(starter_data_dir, documents.prices(*prices))
    sql = """SELECT rent_source, rent_status, coalesce(contains(break_kinds, 'rent'), false) AS is_break FROM vsi
        WHERE scenario = 'fixed' AND area = 'ladner' AND price_source = 'user' ORDER BY month"""
    assert query(starter_data_dir, sql) == [
        ("cmhc_average", "observed", False),
        ("asking", "observed", True),
        ("asking", "observed", False),
        ("asking", "carried", False),
        ("cmhc_average", "carried", True),
    ]


def test_only_apartments_are_compared_with_renting(starter_data_dir):
    sql = "SELECT DISTINCT property_type FROM vsi WHERE own_to_rent = annual_carrying_cost / 12 / rent_monthly"
    assert query(starter_data_dir, sql) == [("apartment",)]


@pytest.mark.parametrize("area", ["abbotsford", "mission"])
def test_abbotsford_and_mission_use_their_own_rent(starter_data_dir, area):
    sql = f"SELECT item FROM lineage WHERE role = 'rent' AND row_id = 'posted/fraser-valley/2026-10/{area}/apartment'"
    assert query(starter_data_dir, sql) == [(AVERAGE_RENT_ABBOTSFORD,)]


@needs_real_files
def test_the_published_rents_appear_in_the_rows(empty_data_dir):
    prices = [("gvr", month, 700_000, "", "apartment") for month in ("2025-08", "2026-11")]
    store(empty_data_dir, documents.prices(*prices), *DATA.glob("statcan/rents/*"))
    assert query(empty_data_dir, "SELECT rent_monthly FROM vsi ORDER BY month") == [(3_190,), (2_364,)]


def test_a_local_income_is_the_municipalitys_and_several_are_weighted_by_households(starter_data_dir):
    # Both scenarios grow by the same series, so their ratio times the region's $90,000 is the local census income.
    # The last condition also requires the share who qualify to be the same in both.
    sql = """SELECT area, round(90000 * own.median_income / region.median_income) FROM vsi own
        JOIN vsi region USING (month, area, property_type) WHERE own.scenario = 'local' AND region.scenario = 'posted'
        AND own.households_qualifying_pct = region.households_qualifying_pct"""
    census_incomes = dict(query(starter_data_dir, sql))
    surrey_income = 98_000
    assert census_incomes["cloverdale"] == surrey_income
    assert census_incomes["north-surrey"] == surrey_income
    assert census_incomes["langley"] == round((108_000 * 46_928 + 77_000 * 12_598) / (46_928 + 12_598))


def test_a_users_scenario_named_local_is_used_instead_of_the_built_in_one(starter_data_dir, vsi):
    configure(starter_data_dir, "[scenarios.local]\nincome = 70000\nfirst_time_buyer = true")
    (row,) = vsi("show --scenario local --area mission --type apartment --format json").json
    assert row["median_income"] == 70_000
    assert row["transfer_tax"] == 0
    assert BUILT_IN_SCENARIOS["local"].income == "local"
