"""The kinds of break.

A break is a jump in a series that the market did not cause: an input changed its source, basis or definition. For
example, a real estate board restates its index when it recomputes its prices with a new model.
"""

from collections.abc import Iterable

RESTATEMENT = "restatement"
AREA_RESTATEMENT = "area_restatement"
SOURCE = "source"
UNCONFIRMED = "unconfirmed"
TAX = "tax"
CONTRACT_RATE = "contract_rate"
LENDING_RULE = "lending_rule"
RENT = "rent"
VARIABLE_SHARE = "variable_share"

# These texts are stored in the `note` column of the `breaks` view.
DESCRIPTIONS = {
    RESTATEMENT: "The board restated its index",
    AREA_RESTATEMENT: "The board restated areas or property types, but not its composite",
    SOURCE: "The price's source changes between the board's own figure and CREA's workbook",
    UNCONFIRMED: "No change is printed, and the price moved unlike CREA's workbook",
    TAX: "The tax rate changes between the assumption and published rates, or is based on other municipalities",
    CONTRACT_RATE: "The lender's contract rate changes between the posted rate and the rate that borrowers paid",
    LENDING_RULE: "The stress test or the rules for insured loans changed",
    RENT: "The rent changes between CMHC's average rent and the asking rent",
    VARIABLE_SHARE: "The share of variable-rate borrowers changes between an assumed 30% and funds advanced",
}

PRICE_KINDS = (RESTATEMENT, AREA_RESTATEMENT, SOURCE, UNCONFIRMED)
"""The kinds that affect a price."""
VSI_KINDS = (*PRICE_KINDS, TAX)
"""The kinds that affect the VSI."""
LENDER_KINDS = (*VSI_KINDS, CONTRACT_RATE, LENDING_RULE)
"""The kinds that affect the income needed to qualify for a mortgage, and the figures that are based on it."""

NATIONAL = "canada"
"""The value of the `board` column for a break in the national index, which has no board."""
CREA_TOLERANCE_POINTS = 2
"""The most, in percentage points, by which a monthly price change may differ from the one in CREA's workbook.

A larger difference is an UNCONFIRMED break, if the board printed no change for that month. CREA, the national real
estate association, uses a later model of the same market, so the two normally differ by more than rounding.
"""


def parse_kinds(text: str | None, among: Iterable[str] = DESCRIPTIONS) -> list[str]:
    """Returns those of the kinds in `among` that appear in a row's comma-separated `break_kinds` column."""
    listed = (text or "").split(",")
    return [kind for kind in among if kind in listed]
