"""The description of a time series, and the ids of the series that the indices use.

Each source module declares the series that its publisher provides.
"""

from dataclasses import dataclass
from typing import Literal, NamedTuple

Frequency = Literal["weekly", "monthly", "quarterly", "annual"]


class Bounds(NamedTuple):
    """The range of plausible values for a number, including both ends."""

    low: float
    high: float
    whole: bool = False
    """Whether the value is normally a whole number. If it is, the ambiguous text `1,234` is read as 1234."""

    def contains(self, value: float) -> bool:
        return self.low <= value <= self.high

    def __str__(self) -> str:
        return f"{self.low:,.15g} to {self.high:,.15g}"


@dataclass(frozen=True)
class Series:
    """A publisher's time series, such as the prime rate. Its values are stored separately, as observations."""

    id: str
    name: str
    unit: str
    frequency: Frequency
    bounds: Bounds
    stale_after_months: int | None = None
    """How old the newest value may be before the freshness check fails. With None, its age is not checked."""
    is_mortgage_rate: bool = False
    """Whether it belongs in the `mortgage_rates` view."""
    largest_move: float | None = None
    """A larger change from one period to the next holds back publishing. It is in points if the unit is "%", and
    otherwise in per cent."""


def by_id(*series: Series) -> dict[str, Series]:
    """Returns the series in a dictionary keyed by their ids."""
    return {one.id: one for one in series}


# The Bank of Canada's series. A posted rate is the one that banks advertise. A contracted rate is the one that
# borrowers were charged.
PRIME = "V80691311"
POSTED_5_YEAR = "V80691335"
CONTRACTED_INSURED = "V122667780"
CONTRACTED_UNINSURED = "V122667786"
FUNDS_TOTAL = ("V122667724", "V122667730")
"""The dollars lent in new mortgages: the insured series, then the uninsured one."""
FUNDS_VARIABLE = ("V122667725", "V122667731")
"""The part of FUNDS_TOTAL that was lent at a variable rate, in the same order."""
BANK_AFFORDABILITY = "INDINF_AFFORD_Q"

# Statistics Canada's series for the whole country.
NEW_HOUSE_PRICES = "v111955442"
DISPOSABLE_INCOME = "v62305981"
EMPLOYMENT = "v2062811"

# The Bank for International Settlements' index of Canadian home prices.
RESALE_PRICES = "WS_SPP.Q.CA.N.628"

NATIONAL_SERIES = (
    POSTED_5_YEAR, PRIME, NEW_HOUSE_PRICES, RESALE_PRICES, DISPOSABLE_INCOME, EMPLOYMENT, BANK_AFFORDABILITY,
    *FUNDS_TOTAL, *FUNDS_VARIABLE,
)  # fmt: skip
"""Every series that the national index reads."""
RATE_SERIES = (POSTED_5_YEAR, CONTRACTED_INSURED, CONTRACTED_UNINSURED)
"""The mortgage rates that the VSI uses."""
