"""Each price uses the income, rent and taxes of its own board's market.

The tests add a made-up board in a made-up market, and compute its rows together with Greater Vancouver's.
"""

from datetime import date

import pandas as pd
import pytest

from pipeline.catalog import load_catalog
from pipeline.indices import vsi
from pipeline.indices.households import BRACKET_MEASURES
from pipeline.indices.purchase import Household, best_purchase
from pipeline.indices.vsi_inputs import ObservedInputs
from pipeline.markets import BUILT_IN
from pipeline.model.errors import VsiError
from pipeline.model.markets import Market, Markets
from pipeline.model.places import BRITISH_COLUMBIA, GREATER_VANCOUVER, VANCOUVER_CMA
from pipeline.model.scenarios import Scenario, WhatIf
from pipeline.publish.latest_prices import CurrentTerms
from pipeline.storage import schema
from tests.support.catalog import ASKING_RENT, AVERAGE_RENT, FAMILY_INCOME, MARKET, MARKETS

LAKESIDE = "lakeside"
LAKES = Market.model_validate(
    {
        "key": "lakes",
        "name": "Lakes",
        "time_zone": "America/Toronto",
        "province": {"name": "Lake Province", "census_id": "2016A000299"},
        "census": {"year": 2016, "census_id": "2016S0503999", "median_income": 60_000},
        "metropolitan_areas": [{"name": "Lakes", "income_coordinate": "99.9", "average_rent_vector": "v1"}],
        "property_tax": {"assumed_pct": 0.9},
        "closing_tax": {
            "law": "Lakes Transfer Act",
            "known_right_until": date(2026, 1, 1),
            "bands": {date.min: {0: 0.5, 400_000: 1.5}},
        },
        "boards": {LAKESIDE: {"key": LAKESIDE, "name": "Lakeside", "organization": "Lakeside Realtors"}},
    }
)
BOTH_MARKETS = Markets(MARKET, LAKES)
SCENARIO = Scenario(rate=5)

VANCOUVER_OBSERVATIONS = [
    (FAMILY_INCOME, "2020-01-01", 100_000),
    (FAMILY_INCOME, "2022-01-01", 110_000),
    (ASKING_RENT, "2022-04-01", 3_000),
    (AVERAGE_RENT, "2022-01-01", 2_000),
]
LAKES_INCOMES = [("11100009-lakes", "2015-01-01", 50_000), ("11100009-lakes", "2022-01-01", 60_000)]
LAKES_RENTS = [("v1", "2022-01-01", 1_200)]


def apartment_prices():
    """Return the same apartment price for each of the two boards, in June 2022."""
    boards = [GREATER_VANCOUVER, LAKESIDE]
    return pd.DataFrame({"board": boards, "area": boards, "area_name": boards, "series": [0, 1]}).assign(
        month=pd.Timestamp("2022-06-01"),
        property_type="apartment",
        benchmark_price=600_000.0,
        linked_price=600_000.0,
        fixed_from=pd.NaT,
        price_source="user",
        withdrawn=False,
        price_break="",
        break_factor=float("nan"),
        inputs="price",
    )


def income_brackets(census_year, geography, median, households_in_top_bracket):
    counts = dict.fromkeys(BRACKET_MEASURES, 100) | {BRACKET_MEASURES[-1]: households_in_top_bracket}
    return [(census_year, geography, measure, value) for measure, value in (counts | {"income": median}).items()]


def observed_inputs(lakes_observations=(*LAKES_INCOMES, *LAKES_RENTS), lakes_census=(), markets=BOTH_MARKETS):
    """Return all of Vancouver's and BC's inputs, together with the given ones for the made-up market."""
    observations = pd.DataFrame([*VANCOUVER_OBSERVATIONS, *lakes_observations], columns=["series", "date", "value"])
    census_rows = [
        *income_brackets(2021, VANCOUVER_CMA, 90_000, 500),
        *income_brackets(2021, BRITISH_COLUMBIA, 85_000, 400),
        *lakes_census,
    ]
    census = pd.DataFrame(census_rows, columns=["census_year", "geography", "measure", "value"])
    tax_rates = pd.DataFrame(columns=["year", "municipality", "rate_per_1000", "source"])
    source = {"retrieval_id": "made-up", "place": "row 1"}
    return ObservedInputs(
        markets,
        observations.assign(name=observations["series"], **source),
        tax_rates.assign(**source),
        census.assign(**source),
    )


def rows_by_board(observed, scenario=SCENARIO):
    return vsi.compute("test", scenario, apartment_prices(), observed, WhatIf()).set_index("board")


def lineage_of(row, observed):
    lineage = observed.lineage.inputs()
    return lineage[lineage["key"].isin(row["inputs"].split(";"))]


@pytest.mark.parametrize(
    ("column", "in_vancouver", "in_lakeside"),
    [
        ("median_income", 90_000 * 110_000 / 100_000, 60_000 * 60_000 / 50_000),
        ("rent_monthly", 3_000, 1_200),
        ("transfer_tax", 0.01 * 200_000 + 0.02 * 400_000, 0.005 * 400_000 + 0.015 * 200_000),
        ("tax_pct", 0.35, 0.9),
    ],
)
def test_each_board_uses_its_own_markets_figures(column, in_vancouver, in_lakeside):
    rows = rows_by_board(observed_inputs())
    assert rows.loc[GREATER_VANCOUVER, column] == pytest.approx(in_vancouver)
    assert rows.loc[LAKESIDE, column] == pytest.approx(in_lakeside)


def test_a_row_cites_its_own_markets_sources_and_none_of_the_other_markets():
    observed = observed_inputs(lakes_census=income_brackets(2016, "Lakes CMA", 60_000, 50))
    rows = rows_by_board(observed)
    lakeside = lineage_of(rows.loc[LAKESIDE], observed)
    vancouver = lineage_of(rows.loc[GREATER_VANCOUVER], observed)

    assert {"11100009-lakes", "v1", "Lakes CMA income"} <= set(lakeside["item"])
    assert "Lakes Transfer Act" in set(lakeside["note"])
    assert list(lakeside.loc[lakeside["role"] == "tax", "value"]) == [0.9]
    assert list(vancouver.loc[vancouver["role"] == "tax", "value"]) == [0.35]
    for word in ("vancouver", "british columbia", "bc's", "2020"):
        assert word not in lakeside.to_csv().lower()
    assert "lake" not in vancouver.to_csv().lower()


def test_bcs_first_time_exemption_does_not_apply_in_another_market():
    first_time_buyer = SCENARIO.changed(first_time_buyer=True)
    prices = apartment_prices()
    rows = vsi.compute("test", first_time_buyer, prices, observed_inputs(), WhatIf(price=400_000)).set_index("board")
    assert rows["transfer_tax"].to_dict() == {GREATER_VANCOUVER: 0, LAKESIDE: 2_000}


def test_a_market_with_no_stored_income_gets_no_row():
    rows = rows_by_board(observed_inputs(lakes_observations=LAKES_RENTS))
    assert list(rows.index) == [GREATER_VANCOUVER]


@pytest.mark.parametrize("column", ["rent_monthly", "households_qualifying_pct", "households_extrapolated"])
def test_a_market_with_no_stored_rents_or_brackets_gets_nulls(column):
    rows = rows_by_board(observed_inputs(lakes_observations=LAKES_INCOMES))
    assert rows[column].isna().to_dict() == {GREATER_VANCOUVER: False, LAKESIDE: True}


@pytest.mark.parametrize(("geography", "status"), [("Lakes CMA", "observed"), ("Lake Province", "estimated")])
def test_the_share_who_qualify_uses_the_markets_brackets_or_its_fallbacks(geography, status):
    observed = observed_inputs(lakes_census=income_brackets(2016, geography, 60_000, 50))
    row = rows_by_board(observed, SCENARIO.changed(income=150_000)).loc[LAKESIDE]

    assert row["region_income"] == pytest.approx(72_000)
    assert 100_000 < row["qualifying_income"] / 72_000 * 60_000 < 125_000
    # Of the 1,850 households, 350 are at or above $100,000 and 250 are at or above $125,000.
    assert 250 / 1_850 < row["households_qualifying_pct"] / 100 < 350 / 1_850
    lineage = lineage_of(row, observed)
    assert set(lineage.loc[lineage["role"] == "brackets", "status"]) == {status}


def test_a_household_pays_the_transfer_tax_of_each_homes_market(tmp_path):
    household = Household(income=300_000, savings=200_000)
    with schema.copy_in_memory(tmp_path / "empty.duckdb") as warehouse:
        current = CurrentTerms(warehouse, BOTH_MARKETS, SCENARIO)
    in_vancouver = best_purchase(current.for_home(GREATER_VANCOUVER, "ladner", "apartment"), household, 600_000)
    in_lakeside = best_purchase(current.for_home(LAKESIDE, LAKESIDE, "apartment"), household, 600_000)
    assert in_vancouver.transfer_tax == 10_000
    assert in_lakeside.transfer_tax == 5_000


def test_a_price_from_an_unknown_board_is_an_error():
    with pytest.raises(VsiError, match="'lakeside' is unknown"):
        rows_by_board(observed_inputs(markets=MARKETS))


@pytest.mark.parametrize("name", list(BUILT_IN))
def test_a_source_declares_each_series_of_a_built_in_market(name):
    catalog = load_catalog([name])
    declared = {series for source in catalog.sources.values() for series in source.series}
    assert catalog.markets.default.series_ids() <= declared
