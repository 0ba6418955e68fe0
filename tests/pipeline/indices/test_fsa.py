"""The composite indices by FSA (the first half of a postal code), from stored documents to the `fsa_indices` view."""

import pytest

from tests.support import documents
from tests.support.documents import census_areas, census_profile
from tests.support.real import lower_mainland_profiles
from tests.support.shared import needs_real_files
from tests.support.stored import query, store

FROM_STANDARD_ROWS = "FROM fsa_indices WHERE calibration = 'standard'"


def lower_mainland_price(month, price):
    return ("gvr", month, price, "Lower Mainland")


def test_the_census_is_projected_along_a_line_and_dwelling_values_follow_the_latest_price(empty_data_dir):
    earlier = census_profile(2016, {"V5K": {"households": 1_000, "income": 60_000}, "A0A": {"households": 1_000}})
    later = census_profile(2021, {"V5K": {"households": 1_100, "income": 70_000, "dwelling_value": 800_000}})
    prices = documents.prices(lower_mainland_price("2021-05", 1e6), lower_mainland_price("2026-04", 1.25e6))
    store(empty_data_dir, earlier, later, prices)
    sql = f"SELECT fsa, base_year, households, median_income, dwelling_value, provisional {FROM_STANDARD_ROWS}"
    assert query(empty_data_dir, sql) == [("V5K", 2026, 1_200, 82_000, 1_000_000, True)]

    store(empty_data_dir, documents.prices(lower_mainland_price("2026-05", 1.375e6)))
    assert query(empty_data_dir, f"SELECT dwelling_value {FROM_STANDARD_ROWS}") == [(1_100_000,)]


def test_nearly_empty_and_redrawn_areas_are_flagged_and_not_ranked(empty_data_dir):
    later = census_areas(2021)
    later["V5K"]["households"] = 5
    later["V5L"]["households"] = 30_000
    store(empty_data_dir, census_profile(2016, census_areas(2016)), census_profile(2021, later))
    sql = f"SELECT fsa, flag {FROM_STANDARD_ROWS} AND hot_growth_rank IS NULL ORDER BY fsa"
    assert query(empty_data_dir, sql) == [("V5K", "nearly empty"), ("V5L", "redrawn")]


def test_imported_records_are_a_dataset_of_their_own_with_lineage(starter_data_dir):
    store(starter_data_dir, b"FSA,TOTAL_HH_2024,TOTAL_HH_2034\nV5K,100,120\nV5L,100,105")
    scores_sql = f"SELECT fsa, hot_growth {FROM_STANDARD_ROWS} AND dataset = 'imported' ORDER BY fsa"
    assert query(starter_data_dir, scores_sql) == [("V5K", 100), ("V5L", pytest.approx(25))]
    lineage_sql = """SELECT value, place, origin FROM lineage JOIN citations USING (retrieval_id)
        WHERE row_id = 'imported/standard/V5L' AND role = 'households_10'"""
    assert query(starter_data_dir, lineage_sql) == [(105, "row 3", "imported")]


@needs_real_files
def test_the_real_extracts_rank_about_a_hundred_areas_and_name_the_missing_components(starter_data_dir):
    store(starter_data_dir, *lower_mainland_profiles())
    for index in ("hot_growth", "new_homeowner", "housing_affordability"):
        [(ranked_areas,)] = query(starter_data_dir, f"SELECT count({index}_rank) {FROM_STANDARD_ROWS}")
        assert 90 <= ranked_areas <= 110, index
    missing = query(starter_data_dir, f"SELECT DISTINCT missing {FROM_STANDARD_ROWS}")
    assert missing == [("young_maintainer",)]
