"""The VSI's formula, the qualifying income and the federal lending rules."""

from datetime import date

import pytest
from hypothesis import given
from hypothesis import strategies as st

from pipeline.api import compute_vsi
from pipeline.indices.affordability import YEARLY_HEATING_COST, band, monthly_payment
from pipeline.model.lender_limits import DEBT_SERVICE_LIMIT
from tests.support.shared import needs_real_files, records


def test_at_no_interest_the_loan_is_split_evenly():
    assert monthly_payment(300_000, 0, 25) == pytest.approx(1_000)


@pytest.mark.parametrize(
    ("vsi", "name"),
    [(109.5, "comfortable"), (109.49, "borderline"), (99.5, "borderline"), (79.5, "stressed"), (79.49, "severe")],
)
def test_the_band_follows_the_rounded_value(vsi, name):
    assert band(vsi) == name


@given(st.floats(1e5, 5e6), st.floats(0.5, 20), st.floats(1.001, 1.4), st.sampled_from([5, 12, 20, 50]))
def test_the_vsi_falls_as_price_or_rate_rises(price, rate, factor, down_pct):
    def vsi(price, rate):
        return compute_vsi(price, rate, 100_000, down_payment_pct=down_pct).vsi

    assert vsi(price * factor, rate) < vsi(price, rate)
    assert vsi(price, rate * factor) < vsi(price, rate)


@pytest.mark.parametrize(
    ("day", "down_pct", "contract_rate", "qualifying_rate"),
    [
        ("2016-10-16", 10, 2.5, 2.5),
        ("2016-10-17", 10, 2.5, 4.8),
        ("2017-12-31", 20, 2.5, 2.5),
        ("2018-01-01", 20, 2.5, 4.8),
        ("2018-01-01", 20, 3.5, 5.5),
        ("2021-05-31", 10, 3.5, 4.8),
        ("2021-06-01", 10, 2.5, 5.25),
        ("2021-06-01", 20, 4.5, 6.5),
    ],
)
def test_the_qualifying_income_uses_the_stress_test_of_its_day(day, down_pct, contract_rate, qualifying_rate):
    on = date.fromisoformat(day)
    row = compute_vsi(500_000, contract_rate, 90_000, down_payment_pct=down_pct, on=on, posted_rate_pct=4.8)
    property_tax = 1_750
    heat = 1_800
    half_of_strata = 1_000
    yearly_cost = 12 * monthly_payment(row.loan, qualifying_rate, 25) + property_tax + heat + half_of_strata
    assert row.qualifying_income == pytest.approx(yearly_cost / 0.39)


def test_there_is_no_qualifying_income_if_the_stress_test_needs_a_posted_rate_and_none_is_given():
    assert compute_vsi(500_000, 3, 90_000, on=date(2019, 1, 1)).qualifying_income is None


@pytest.mark.parametrize(
    ("day", "down_pct", "years", "premium_pct"),
    [
        ("2026-01-01", 20, 30, 0),
        ("2026-01-01", 15, 25, 2.8),
        ("2026-01-01", 10, 25, 3.1),
        ("2026-01-01", 5, 30, 4.2),
        ("2017-03-16", 5, 25, 3.6),
        ("2015-05-31", 5, 25, 3.15),
    ],
)
def test_the_insurance_premium_is_added_to_the_loan(day, down_pct, years, premium_pct):
    row = compute_vsi(400_000, 4, 90_000, down_payment_pct=down_pct, years=years, on=date.fromisoformat(day))
    borrowed = 400_000 * (1 - down_pct / 100)
    assert row.loan == pytest.approx(borrowed * (1 + premium_pct / 100))


@pytest.mark.parametrize(
    ("day", "price", "down_pct", "allowed"),
    [
        ("2026-01-01", 400_000, 4, False),
        ("2016-01-31", 800_000, 5, True),
        ("2016-02-29", 800_000, 6.8, False),
        ("2016-02-29", 800_000, 6.875, True),
        ("2024-12-14", 1_000_000, 15, False),
        ("2024-12-15", 1_000_000, 15, True),
        ("2026-01-01", 1_500_000, 15, False),
        ("2026-01-01", 1_500_000, 20, True),
    ],
)
def test_a_forbidden_purchase_is_marked_and_has_no_qualifying_income(day, price, down_pct, allowed):
    row = compute_vsi(price, 4, 90_000, down_payment_pct=down_pct, on=date.fromisoformat(day), posted_rate_pct=5)
    assert row.purchase_allowed == allowed
    assert (row.qualifying_income is not None) == allowed


@pytest.mark.parametrize(
    ("day", "down_pct", "years", "barred_by"),
    [
        ("2008-10-14", 10, 40, None),
        ("2008-10-15", 10, 36, "amortization"),
        ("2011-03-17", 10, 35, None),
        ("2011-03-18", 10, 31, "amortization"),
        ("2012-07-08", 10, 30, None),
        ("2012-07-09", 10, 26, "amortization"),
        ("2024-12-14", 10, 30, "amortization"),
        ("2024-12-15", 10, 30, None),
        ("2024-12-15", 10, 31, "amortization"),
        ("2024-12-15", 20, 35, None),
    ],
)
def test_an_insured_loan_cannot_exceed_the_amortization_limit_of_its_day(day, down_pct, years, barred_by):
    row = compute_vsi(700_000, 4, 90_000, down_payment_pct=down_pct, years=years, on=date.fromisoformat(day))
    assert row.barred_by == barred_by
    assert row.purchase_allowed == (barred_by is None)


@needs_real_files
def test_published_payments_match_to_the_cent_and_incomes_within_fifty_dollars():
    rows = records("expected/payments_and_incomes.csv")
    assert len(rows) == 13
    for row in rows:
        payment = float(monthly_payment(float(row["loan"]), float(row["rate_pct"]), int(row["years"])))
        if row["measure"] == "monthly_payment":
            assert round(payment, 2) == float(row["published"])
        else:
            property_tax = 4_000
            qualifying_income = (12 * payment + property_tax + YEARLY_HEATING_COST) / DEBT_SERVICE_LIMIT
            assert qualifying_income == pytest.approx(float(row["published"]), abs=50)


@needs_real_files
def test_ratehubs_incomes_for_each_city_match_on_its_assumptions():
    rows = records("expected/ratehub_by_city.csv")
    assert {"Toronto", "Calgary"} <= {row["city"] for row in rows}
    for row in rows:
        price = float(row["price"])
        terms = {"down_payment_pct": 10, "tax_pct": 100 * 4_000 / price, "strata_pct": 0}
        ours = compute_vsi(price, float(row["rate_pct"]), 90_000, on=date.fromisoformat(f"{row['month']}-28"), **terms)
        assert ours.qualifying_income == pytest.approx(float(row["income_required"]), rel=0.002)


@pytest.mark.parametrize(("years", "premium_pct"), [(25, 2.0), (30, 2.2), (31, 2.4), (35, 2.4)])
def test_the_premium_is_higher_over_25_years_and_higher_again_over_30(years, premium_pct):
    row = compute_vsi(400_000, 4, 90_000, down_payment_pct=10, years=years, on=date(2010, 1, 1))
    assert row.loan == pytest.approx(360_000 * (1 + premium_pct / 100))
