"""Whether one household can buy a home, and the highest price that it could pay."""

from dataclasses import replace
from datetime import date

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pipeline.indices.affordability import MortgageTerms, Rates, assess
from pipeline.indices.purchase import Household, PurchaseTerms, best_purchase, highest_price, limited_by
from pipeline.indices.transfer_tax import amount_due
from tests.support import cities
from tests.support.catalog import MARKET

TERMS = PurchaseTerms(
    day=date(2026, 12, 20),
    years=25,
    uninsured_rate_pct=4.66,
    insured_rate_pct=4.15,
    posted_rate_pct=6.19,
    tax_pct=0.35,
    strata_pct=0.4,
    strata_monthly=None,
    closing_taxes=(MARKET.closing_tax,),
)
# The monthly payment on each dollar of a 25-year loan, at the two rates and at their stress-test rates.
AT_4_15 = 0.005341833
AT_6_15 = 0.006487498
AT_6_66 = 0.006795520
AMPLE_INCOME = 900_000


def test_an_insured_buyer_must_hold_the_closing_costs_as_well_as_the_down_payment():
    purchase = best_purchase(TERMS, Household(85_000, 20_000, first_time_buyer=True), 370_300)
    assert not purchase.can_buy
    assert purchase.cash_to_close == pytest.approx(18_515)  # This is 5% down, and there is no transfer tax.
    assert purchase.closing_costs == pytest.approx(5_554.50)
    assert purchase.cash_needed == pytest.approx(24_069.50)
    assert purchase.cash_short == pytest.approx(4_069.50)
    assert best_purchase(TERMS, Household(85_000, 24_070, first_time_buyer=True), 370_300).can_buy


def test_the_closing_costs_are_the_transfer_tax_where_that_is_larger():
    # The tax is 1% of $200,000 and 2% of $400,000, which is more than 1.5% of the price.
    assert best_purchase(TERMS, Household(AMPLE_INCOME, 50_000), 600_000).closing_costs == pytest.approx(10_000)


def test_a_buyer_with_20_per_cent_down_needs_only_the_transfer_tax():
    purchase = best_purchase(TERMS, Household(AMPLE_INCOME, 100_000, first_time_buyer=True), 500_000)
    assert purchase.can_buy
    assert not purchase.insured
    assert purchase.closing_costs == 0


def test_a_household_puts_less_down_if_only_the_insured_rate_lets_it_qualify():
    # After $9,172 of tax, $111,828 is left, which is over 20%. That loan would need an income of $105,910.
    other_costs = 558_600 * (0.0035 + 0.002) + 1_800
    assert (12 * 446_772 * AT_6_66 + other_costs) / 0.39 > 105_000

    purchase = best_purchase(TERMS, Household(105_000, 121_000), 558_600)
    loan = (558_600 - 111_719) * 1.028
    assert purchase.can_buy
    assert purchase.down_payment == pytest.approx(111_719)
    assert purchase.unused_savings == pytest.approx(109)
    assert purchase.qualifying_income == pytest.approx((12 * loan * AT_6_15 + other_costs) / 0.39)
    assert purchase.monthly_payment == pytest.approx(loan * AT_4_15)


def test_a_household_that_qualifies_with_20_per_cent_down_pays_no_premium():
    purchase = best_purchase(TERMS, Household(106_000, 121_000), 558_600)
    assert purchase.down_payment == pytest.approx(111_828)
    assert purchase.insurance_premium == 0


@pytest.mark.parametrize("income", [0, 1_000])
def test_a_buyer_who_pays_cash_needs_no_income(income):
    purchase = best_purchase(TERMS, Household(income, 712_000), 700_000)
    assert purchase.can_buy
    assert purchase.qualifying_income == 0


def test_a_buyer_with_no_income_is_short_of_cash_and_not_of_income():
    purchase = best_purchase(TERMS, Household(0, 711_000), 700_000)
    assert purchase.cash_short == pytest.approx(1_000)
    assert purchase.income_short == 0


@pytest.mark.parametrize(
    ("income", "savings", "first_time_buyer", "price"),
    [
        # Up to $500,000, the cash is 5% down and 1.5% of closing costs. Each further $1,000 needs $100 and $15.
        (AMPLE_INCOME, 20_000, True, 307_692),
        (AMPLE_INCOME, 32_500, True, 500_000),
        (AMPLE_INCOME, 32_615, True, 501_000),
        (AMPLE_INCOME, 33_000, False, 500_000),
        # The tax on $835,000 is $6,700. Each further $1,000 adds $20 of tax and loses $320 of the exemption.
        (0, 841_700, True, 835_000),
        (0, 843_040, True, 836_000),
        # From $1,500,000 a loan cannot be insured, so the cash jumps to $300,000 down and $28,000 of tax.
        (AMPLE_INCOME, 153_000, False, 1_499_999),
        (AMPLE_INCOME, 327_999, False, 1_499_999),
        (AMPLE_INCOME, 328_000, False, 1_500_000),
    ],
)
def test_the_highest_price_that_the_savings_allow(income, savings, first_time_buyer, price):
    household = Household(income, savings, first_time_buyer)
    highest = highest_price(TERMS, household)
    assert highest.price == price
    assert limited_by(TERMS, household, highest) == "savings"


def test_the_highest_price_that_the_income_allows():
    # The tax is 2% of the price less $2,000, so the loan is 1.02 * price - $402,000. A lender allows $54,600 a year.
    yearly = 12 * AT_6_66
    expected = (54_600 - 1_800 + 402_000 * yearly) / (1.02 * yearly + 0.0035 + 0.002)
    household = Household(140_000, 400_000)
    highest = highest_price(TERMS, household)
    assert highest.price == pytest.approx(expected, abs=1)
    assert limited_by(TERMS, household, highest) == "income"


def test_savings_are_the_limit_if_a_dearer_home_would_need_a_premium_that_the_income_cannot_carry():
    # $130,000 is 20% of $600,000 and its tax. That needs an income of $113,441, and with the premium $116,251.
    terms = replace(TERMS, insured_rate_pct=4.66)
    household = Household(114_000, 130_000)
    highest = highest_price(terms, household)
    assert highest.price == 600_000
    assert limited_by(terms, household, highest) == "savings"


@pytest.mark.parametrize("terms", [replace(TERMS, insured_rate_pct=None), replace(TERMS, years=35)])
def test_a_loan_that_cannot_be_insured_needs_20_per_cent_down(terms):
    assert highest_price(terms, Household(AMPLE_INCOME, 130_000)).price == 600_000


def test_a_household_with_no_savings_has_no_highest_price():
    assert highest_price(TERMS, Household(AMPLE_INCOME, 0)) is None


RATES = st.floats(1, 9)
ANY_TERMS = st.builds(
    replace,
    st.just(TERMS),
    day=st.dates(date(2008, 1, 1), date(2026, 12, 31)) | st.just(TERMS.day),
    years=st.sampled_from([20, 25, 30, 35]),
    uninsured_rate_pct=RATES,
    insured_rate_pct=RATES | st.none(),
    strata_monthly=st.sampled_from([None, 0, 450]),
)
TERMS_IN_OTHER_CITIES = st.builds(
    replace,
    ANY_TERMS,
    day=st.dates(date(2019, 1, 1), date(2026, 12, 31)),
    closing_taxes=st.sampled_from(
        [
            cities.CATALOG.markets.of(board).closing_taxes_of(board, area)
            for board, area in [("toronto", "ajax"), ("toronto", "toronto-c01"), ("calgary", "west")]
        ]
    ),
)
HOUSEHOLDS = st.builds(
    Household, st.integers(20_000, 400_000) | st.just(0), st.integers(5_000, 700_000), first_time_buyer=st.booleans()
)
PRICES = st.integers(100_000, 2_500_000) | st.sampled_from([500_000, 835_000, 860_000, 999_999, 1_499_999, 1_500_000])
STEPS = [1, 100, 2_000, 30_000]


@given(ANY_TERMS, PRICES, st.sampled_from([5, 7.5, 10, 15, 19, 19.9, 20, 20.1, 50, 100]), st.booleans())
def test_more_income_more_savings_or_a_lower_price_never_turns_a_yes_into_a_no(terms, price, down_pct, first_time):
    # The household has only just enough, because that is where a step in the rules could turn the answer.
    needs = best_purchase(terms, Household(10**9, price * (down_pct + 1.5) / 100, first_time), price)
    household = Household(max(needs.qualifying_income, 1), needs.cash_needed, first_time)
    assert best_purchase(terms, household, price).can_buy
    for step in STEPS:
        assert best_purchase(terms, replace(household, income=household.income + step), price).can_buy
        assert best_purchase(terms, replace(household, savings=household.savings + step), price).can_buy
        assert best_purchase(terms, household, price - step).can_buy


@settings(max_examples=50)
@given(ANY_TERMS | TERMS_IN_OTHER_CITIES, HOUSEHOLDS, st.sampled_from(STEPS))
def test_the_highest_price_passes_no_higher_one_does_and_it_rises_with_income_and_savings(terms, household, step):
    highest = highest_price(terms, household)
    price = highest.price if highest else 9_999
    assert highest is None or highest.can_buy
    for dearer in (*STEPS, 200_000):
        assert not best_purchase(terms, household, price + dearer).can_buy
    if highest:
        assert highest_price(terms, replace(household, income=household.income + step)).price >= price
        assert highest_price(terms, replace(household, savings=household.savings + step)).price >= price


@given(ANY_TERMS, HOUSEHOLDS, PRICES)
def test_a_purchase_is_allowed_and_needs_the_same_income_as_a_row_of_the_vsi(terms, household, price):
    purchase = best_purchase(terms, household, price)
    rates = Rates(terms.uninsured_rate_pct, terms.insured_rate_pct or np.nan)
    mortgage = MortgageTerms(
        day=np.datetime64(terms.day),
        years=purchase.years,
        rate=rates,
        contract_rate=rates,
        posted_rate_pct=terms.posted_rate_pct,
        tax_pct=terms.tax_pct,
        strata_pct=0,
        strata_dollars=12 * purchase.strata_monthly,
        insurance=1_800,
    )
    row = assess(mortgage, price, purchase.down_payment_pct, income=1)
    assert row["purchase_allowed"]
    assert row["qualifying_income"] == pytest.approx(purchase.qualifying_income)


@given(TERMS_IN_OTHER_CITIES, HOUSEHOLDS, PRICES)
def test_taxes_that_depend_on_the_loan_never_take_the_cash_needed_over_the_savings(terms, household, price):
    purchase = best_purchase(terms, household, price)
    day = np.datetime64(terms.day)
    bought = (day, price, household.first_time_buyer, purchase.loan, purchase.insurance_premium)
    assert purchase.transfer_tax == pytest.approx(sum(amount_due(tax, *bought) for tax in terms.closing_taxes))
    assert purchase.cash_needed >= purchase.down_payment + purchase.transfer_tax - 0.01
    assert not purchase.can_buy or purchase.cash_needed <= household.savings + 0.01
