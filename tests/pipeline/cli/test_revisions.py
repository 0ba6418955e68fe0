"""Tests of `vsi revisions`."""

from datetime import date

import pytest

from pipeline.model import series
from tests.support import documents
from tests.support.stored import saved, store


@pytest.fixture
def revised_price(empty_data_dir, without_indices):
    store(
        empty_data_dir,
        (documents.prices(("gvr", "2026-04", 1_000_000)), "2026-05-04"),
        (documents.prices(("gvr", "2026-04", 1_100_000)), "2026-06-04"),
    )


def test_it_lists_the_old_and_new_values_with_their_retrieval_dates(revised_price, vsi):
    assert "1,000,000  2026-05-04  1,100,000  2026-06-04" in vsi("revisions").out


def test_it_filters_by_item_and_by_month(revised_price, vsi):
    assert len(vsi("revisions --format json --item Greater-Vancouver --month 2026-04").json) == 1
    assert vsi("revisions --format json --item fraser-valley").json == []
    assert vsi("revisions --month 2026-03").out.startswith("No revised value matches")


def test_since_names_a_real_rate_that_replaced_a_carried_one(starter_data_dir, vsi, clock):
    clock.set("2027-01-10")
    store(starter_data_dir, documents.valet({series.CONTRACTED_UNINSURED: {date(2026, 10, 1): 4.5}}))
    assert vsi("revisions --format json").json == []
    (change,) = vsi("revisions --since 2026-12-31 --item posted/greater-vancouver --format json").json[:1]
    assert (change["period"], change["field"]) == ("2026-10-01", "qualifying_income")
    assert change["new_value"] < change["old_value"] == pytest.approx(198_790, abs=1)
    assert change["changed_by"].startswith("contract rate: was 4.66 (2026-09-01, carried")
    assert "is now 4.5 (2026-10-01, observed" in change["changed_by"]
    assert "qualifying income: 198,790 to" in vsi("revisions --since 2026-12-31").out
    assert vsi("revisions --since 2027-01-10").out.startswith("No result")


@pytest.mark.usefixtures("published_without_dagster")
def test_as_of_says_what_a_later_retraction_leaves_out_and_can_include_it(starter_data_dir, vsi, clock, tmp_path):
    file = saved(tmp_path, documents.prices(("gvr", "2026-10", 1_070_000)))
    clock.set("2027-01-05")
    store(starter_data_dir, file)
    clock.set("2027-03-01")
    vsi("retract", file, "--reason mistyped")

    command = "show --board gvr --format json --as-of"
    without, as_it_was = vsi(command, "2027-01-31"), vsi(command, "2027-01-31 --include-retracted")
    assert [result.json[0]["benchmark_price"] for result in (without, as_it_was)] == [1_068_600, 1_070_000]
    assert "retracted on 2027-03-01 (mistyped). Add --include-retracted" in without.err
    assert [as_it_was.err, vsi(command, "2027-01-04").err, vsi(command, "2027-03-01").err] == [""] * 3
    assert vsi(command, "2027-03-01 --include-retracted").json == without.json
    assert vsi("show --include-retracted").status == 2
    changes = vsi("revisions --since 2027-01-31 --format json").json
    assert {(one["old_value"], one["new_value"]) for one in changes if one["field"] == "benchmark_price"} == {
        (1_070_000, 1_068_600)
    }
