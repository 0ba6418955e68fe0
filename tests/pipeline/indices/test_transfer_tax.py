"""The property transfer tax."""

from datetime import date

import numpy as np
import pytest

from pipeline.indices import transfer_tax
from pipeline.model.markets import ClosingTax, FirstTimeExemption
from tests.support.catalog import MARKET
from tests.support.shared import needs_real_files, records

BC_RULES = MARKET.closing_tax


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
