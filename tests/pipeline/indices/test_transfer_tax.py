"""The taxes and fees that are paid on closing."""

from datetime import date

import numpy as np
import pytest

from pipeline.indices import transfer_tax
from pipeline.model.closing_taxes import ClosingTax, FirstTimeExemption
from tests.support import cities
from tests.support.catalog import MARKET
from tests.support.shared import needs_real_files, records

BC_RULES = MARKET.closing_tax
ONTARIO, CITY_OF_TORONTO = cities.CATALOG.markets.of("toronto").closing_taxes_of("toronto", "toronto-c01")
ALBERTA = cities.CATALOG.markets.of("calgary").closing_tax


@pytest.mark.parametrize(
    ("price", "day", "first_time_buyer", "expected"),
    [
        (1_068_600, "2026-10-31", False, 19_372),
        (4_000_000, "2016-02-16", False, 78_000),
        (4_000_000, "2016-02-17", False, 98_000),
        (4_000_000, "2018-02-21", False, 118_000),
        (400_000, "2008-02-19", True, 6_000),
        (425_000, "2008-02-20", True, 0),
        (437_500, "2008-02-20", True, 3_375),  # This is halfway through the phase-out, so half of $6,750 is due.
        (450_000, "2014-02-18", True, 7_000),
        (500_000, "2017-02-22", True, 0),
        (835_000, "2024-03-31", True, 14_700),
        (835_000, "2024-04-01", True, 6_700),
        (847_500, "2024-04-01", True, 10_950),
    ],
)
def test_the_tax_follows_the_rules_in_force_on_the_day(price, day, first_time_buyer, expected):
    assert transfer_tax.amount_due(BC_RULES, np.datetime64(day), price, first_time_buyer) == pytest.approx(expected)


@pytest.mark.parametrize(("price", "expected"), [(400_000, 1_000), (400_100, 4_001)])
def test_an_exemption_with_no_phase_out_ends_at_the_qualifying_value(price, expected):
    exemption = FirstTimeExemption(exempt_price=300_000, qualifying_value=400_000, phase_out=0)
    rules = ClosingTax(
        law="A made-up act",
        known_right_until=date(2026, 1, 1),
        bands={date.min: {0: 1}},
        first_time_exemptions={date.min: exemption},
    )
    assert transfer_tax.amount_due(rules, np.datetime64("2026-01-01"), price, first_time_buyer=True) == expected


@needs_real_files
def test_the_tax_matches_the_published_examples():
    examples = records("expected/transfer_tax.csv")
    assert len(examples) == 10
    for example in examples:
        day = np.datetime64(next(word for word in example["rules_of"].split() if word[0].isdigit()))
        published = float(example["tax_payable"].replace("2% of 200000", "4000"))
        tax = transfer_tax.amount_due(BC_RULES, day, float(example["price"]), example["first_time"] == "yes")
        assert tax == pytest.approx(published, abs=1)


@pytest.mark.parametrize(
    ("rules", "day", "price", "first_time_buyer", "loan", "premium", "expected"),
    [
        (ONTARIO, "2016-12-31", 550_000, True, 0, 0, 5_475),
        (ONTARIO, "2017-01-01", 550_000, True, 0, 0, 3_475),
        (ONTARIO, "2017-01-01", 300_000, True, 291_200, 6_200, 496),  # The rebate does not touch the premium's tax.
        (CITY_OF_TORONTO, "2008-01-31", 400_000, False, 0, 0, 0),
        (CITY_OF_TORONTO, "2026-03-31", 4_000_000, False, 0, 0, 96_475),
        (CITY_OF_TORONTO, "2026-04-01", 4_000_000, False, 0, 0, 105_475),
        (ALBERTA, "2024-10-20", 450_001, True, 0, 0, 505),
        (ALBERTA, "2018-12-31", 450_000, False, 405_000, 0, np.nan),
    ],
)
def test_ontarios_and_albertas_rules(rules, day, price, first_time_buyer, loan, premium, expected):
    tax = transfer_tax.amount_due(rules, np.datetime64(day), price, first_time_buyer, loan, premium)
    assert tax == pytest.approx(expected, nan_ok=True)


@pytest.mark.parametrize(("area", "count"), [("toronto", 1), ("ajax", 1), ("city-of-toronto", 2), ("toronto-e11", 2)])
def test_only_the_city_of_toronto_and_its_districts_pay_its_tax(area, count):
    assert len(cities.CATALOG.markets.of("toronto").closing_taxes_of("toronto", area)) == count


@needs_real_files
def test_ontarios_and_albertas_taxes_match_the_published_examples():
    rules_by_place = {
        "Ontario": [ONTARIO],
        "Ontario + Toronto": [ONTARIO, CITY_OF_TORONTO],
        "Toronto alone": [CITY_OF_TORONTO],
        "Alberta": [ALBERTA],
        "Alberta, transfer only": [ALBERTA],
    }
    *examples, premium_example = records("expected/closing_taxes_ontario_alberta.csv")
    assert len(examples) == 9
    for row in examples:
        day = np.datetime64(row["rules_of"] if "-" in row["rules_of"] else f"{row['rules_of']}-07-01")
        purchase = (day, float(row["price"]), row["first_time"] == "yes", float(row["loan"] or 0))
        taxes = [transfer_tax.amount_due(rules, *purchase) for rules in rules_by_place[row["place"]]]
        assert sum(taxes) == pytest.approx(float(row["published"])), row
    tax = transfer_tax.amount_due(
        ONTARIO, np.datetime64("2026-01-01"), 0, False, premium=float(premium_example["price"])
    )
    assert tax == float(premium_example["published"])
