"""What-ifs, other debts, long loans and rents, as a buyer meets them."""

import pytest

from pipeline import api
from tests.support.stored import query

pytestmark = pytest.mark.usefixtures("starter_data_dir")
BUYER = "afford --income 140k --savings 80k"


def highest(vsi, command):
    return vsi(command, "--format json").json["highest_price"]


@pytest.mark.parametrize("points", [1, -0.5])
def test_a_rate_change_moves_every_rate(vsi, points):
    usual, moved = (
        vsi("show --board gvr --format json", option).json[0] for option in ("", f"--rate-change {points:+}")
    )
    for rate in ("mortgage_rate_pct", "contract_rate_pct", "qualifying_rate_pct"):
        assert moved[rate] == pytest.approx(usual[rate] + points)
    purchase = highest(vsi, f"{BUYER} --rate-change {points}")
    assert purchase["contract_rate_pct"] == pytest.approx(4.15 + points)
    assert api.highest_price(140_000, 80_000, rate_change=points).price == purchase["price"]


def test_a_rate_with_a_sign_keeps_its_meaning_and_points_to_the_rate_change(vsi):
    result = vsi("show --rate +1 --format json")
    assert result.json[0]["mortgage_rate_pct"] == 1
    assert "--rate-change" in result.err
    assert vsi("show --rate 5 --rate-change 1").status == 2


@pytest.mark.parametrize(
    ("command", "usual"),
    [
        ("show", "without what-if  $199,000"),
        ("show --board gvr --month all", "($199,000)"),
        ("explain", "the income needed is $198,790"),
        ("afford --income 140k --savings 120k", "it could pay up to $716,000"),
    ],
)
def test_a_what_if_is_shown_beside_the_figure_that_it_replaces(vsi, command, usual):
    assert usual in vsi(command, "--rate-change 1").out


def test_debts_count_only_once_they_take_over_five_per_cent_of_income(vsi):
    assert highest(vsi, f"{BUYER} --debts 500") == highest(vsi, BUYER)
    indebted = highest(vsi, f"{BUYER} --debts 1500")
    assert indebted["price"] == pytest.approx(highest(vsi, "afford --income 111795 --savings 80k")["price"], abs=2)
    assert indebted["limited_by"] == "debts"
    assert "Debts are the limit." in vsi(f"{BUYER} --debts 1500").out
    assert api.highest_price(140_000, 80_000, debts=1_500).price == indebted["price"]


def test_only_a_first_time_buyer_gets_a_30_year_insured_loan(vsi):
    assert highest(vsi, f"{BUYER} --years 30") == highest(vsi, BUYER)
    assert "tested over 25 years" in vsi(f"{BUYER} --years 30").out.split("Within reach")[0]
    assert highest(vsi, f"{BUYER} --years 30 --first-time-buyer")["years"] == 30
    assert highest(vsi, "afford --income 140k --savings 400k --years 30")["years"] == 30


def test_a_rent_names_its_place_and_is_compared_at_the_rate_that_borrowers_pay(vsi, starter_data_dir):
    shown = vsi("show --area richmond --type apartment --verbose").out
    assert "asking rent in the Vancouver area" in shown
    assert "times the rent, at 4.26%" in shown
    ratios = dict(
        query(
            starter_data_dir,
            """SELECT scenario, [own_to_rent, own_to_rent_at_contract_rate] FROM vsi
            WHERE area = 'richmond' AND property_type = 'apartment' AND month = '2025-11-01'""",
        )
    )
    assert ratios["posted"][1] == pytest.approx(ratios["contracted"][0])
    assert ratios["posted"][1] < ratios["posted"][0]


@pytest.mark.parametrize("area", ["sunshine-coast", "squamish", "whistler"])
def test_an_area_outside_the_metropolitan_area_gets_no_rent(vsi, area):
    (row,) = vsi(f"show --area {area} --type apartment --format json").json
    assert (row["rent_monthly"], row["own_to_rent"]) == (None, None)


def test_the_default_output_gives_the_share_of_income_and_the_band_below_it(vsi):
    shown = vsi("show").out
    assert "73% of income (VSI 138)" in shown
    assert 'The VSI calls this "comfortable". A lender needs a VSI of about 260.' in shown


def test_a_household_that_falls_just_short_is_not_said_to_earn_all_that_it_needs(vsi):
    assert "99% of the income needed" in vsi("show --board gvr --income 198700 --verbose").out


def test_income_is_projected_from_the_year_after_the_last_published_one(vsi):
    assert "projected from 2024 on" in vsi("show --month 2025-11 --area all").out


def test_a_lending_rule_is_dated_to_its_own_month_across_a_gap(vsi):
    rules = [row for row in vsi("breaks --format json").json if row["kind"] == "lending_rule"]
    assert {row["month"] for row in rules} == {"2018-01-01", "2021-06-01"}
    assert "fraser-valley" in {row["board"] for row in rules}


def test_explain_covers_every_board_when_asked(vsi):
    assert "VSI of Fraser Valley" in vsi("explain --board all").out
    explained = vsi("explain --board all --format json").json
    assert [one["value"]["board"] for one in (explained, *explained["other_boards"])] == [
        "greater-vancouver",
        "fraser-valley",
    ]
