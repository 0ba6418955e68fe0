"""What `vsi show` and `vsi explain` say about history, carried rates, rough rankings and the age of the rules."""

from datetime import date
from statistics import fmean

import pytest

from pipeline.indices import rule_dates
from pipeline.model import series
from tests.support import documents
from tests.support.catalog import MARKETS
from tests.support.stored import store

VANCOUVER = "--board greater-vancouver"


def test_the_comparison_with_history_uses_the_vsi_and_names_its_period_and_data(starter_data_dir, vsi):
    rows = vsi("show --month all --price-basis linked --format json", VANCOUVER).json
    history = [row["vsi"] for row in rows if row["month"] >= "2017-10"]
    assert round(100 * (history[-1] / fmean(history) - 1)) == 9

    output = vsi("show", VANCOUVER).out
    assert "9% more affordable than its 2017-2026 average (138 against 126)" in output
    assert "the board's own prices, without CREA's" in output


@pytest.mark.parametrize("command", ["show", "show --verbose", "show --month all", "explain"])
def test_a_what_if_is_not_compared_with_history(starter_data_dir, vsi, command):
    result = vsi(command, VANCOUVER, "--rate 12")
    assert result.status == 0
    assert "average" not in result.out


def test_a_comparison_that_uses_creas_workbook_says_so(starter_data_dir, vsi):
    store(starter_data_dir, documents.crea_workbook(date(2014, 1, 1), date(2015, 10, 1)))
    for command in ("show", "show --month all", "explain"):
        assert "prices that include CREA's workbook" in vsi(command, VANCOUVER).out


@pytest.mark.parametrize("command", ["show", "show --verbose", "show --area all", "show --month all", "explain"])
def test_a_carried_rate_is_named(starter_data_dir, vsi, command):
    output = vsi(command).out
    assert "using September's rate" in output
    assert "using October 14's posted bank rate" in output


def test_a_rate_that_was_carried_on_an_earlier_day_is_named(empty_data_dir, vsi):
    def rate_of(month):
        return documents.valet({series.CONTRACTED_UNINSURED: {month: 4.5}})

    store(
        empty_data_dir,
        (documents.prices(("gvr", "2026-01", 900_000, "Ladner", "apartment")), "2026-02-03"),
        (rate_of(date(2025, 11, 1)), "2026-02-03"),
        (rate_of(date(2026, 1, 1)), "2026-03-20"),
    )
    show = "show --area ladner --type apartment --scenario contracted --income 100k"
    assert "using November 2025's rate" in vsi(show, "--as-of 2026-02-04").out
    assert "'s rate" not in vsi(show).out
    assert "using November 2025's rate" in vsi("afford --income 100k --savings 200k --as-of 2026-02-04").out


@pytest.mark.parametrize("command", ["show", "show --fsa V5K", "explain --fsa V5K"])
def test_a_ranking_that_uses_2016_home_values_is_called_rough(empty_data_dir, vsi, command):
    store(empty_data_dir, documents.census_profile(2016, documents.census_areas(2016)))
    output = vsi(command, "--index new-homeowner").out
    assert "rough, because home values from the 2016 census" in output
    assert "`vsi run` fetches the 2021 values" in output


def test_a_ranking_that_uses_no_home_values_or_those_of_2021_is_not_called_rough(empty_data_dir, vsi):
    store(empty_data_dir, documents.census_profile(2016, documents.census_areas(2016)))
    assert "rough" in vsi("show --index housing-affordability").out
    assert "Hot Growth" in vsi("show --index hot-growth").out
    assert "rough" not in vsi("show --index hot-growth").out

    store(empty_data_dir, documents.census_profile(2021, documents.census_areas(2021)))
    output = vsi("show --index housing-affordability").out
    assert "Housing Affordability" in output
    assert "rough" not in output


def test_explain_gives_the_day_up_to_which_each_set_of_rules_is_known_to_be_right(starter_data_dir, vsi):
    output = vsi("explain").out
    for name, day in rule_dates.known_right_until(MARKETS).items():
        assert f"{day} for {name}" in output


def test_status_mentions_rules_that_are_a_year_old_and_does_not_fail(starter_data_dir, vsi, monkeypatch):
    def status_if_known_until(day):
        monkeypatch.setattr("pipeline.indices.lending_rules.KNOWN_RIGHT_UNTIL", day)
        return vsi("status --format json").json

    # The tests' clock stands at 2026-12-20.
    recent = status_if_known_until(date(2025, 12, 21))
    old = status_if_known_until(date(2025, 12, 20))
    assert "lending rules" not in " ".join(recent.pop("notes"))
    assert "2025-12-20 for the federal lending rules" in " ".join(old.pop("notes"))
    assert old == recent
    assert "Note: The built-in rules are known to be right up to 2025-12-20" in vsi("status").out
