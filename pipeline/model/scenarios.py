"""Scenarios, which are the sets of assumptions under which the VSI is computed, and the built-in ones."""

from typing import Annotated, Literal, NamedTuple

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from pipeline.model.errors import UsageError
from pipeline.model.series import Bounds

PriceBasis = Literal["published", "linked", "restated"]
"""Which version of the prices to use.

`published` prices are as the board first printed them. `linked` prices are rescaled to be comparable with the latest
month's. `restated` prices come from CREA's workbook, which recomputes all history with the latest model.
"""

# The ranges of the dollar amounts that a user may give.
WHAT_IF_PRICE_BOUNDS = Bounds(10_000, 1_000_000_000, whole=True)
INCOME_BOUNDS = Bounds(1_000, 10_000_000, whole=True)
SAVINGS_BOUNDS = Bounds(0, 100_000_000, whole=True)
MONTHLY_STRATA_BOUNDS = Bounds(0, 10_000, whole=True)
MONTHLY_DEBTS_BOUNDS = Bounds(0, 100_000, whole=True)
RATE_CHANGE_BOUNDS = Bounds(-10, 10)
"""In percentage points."""

STRATA_TYPES = ("apartment", "townhouse")
"""The property types to which a monthly strata fee that the user gives applies."""


class Scenario(BaseModel):
    """The assumptions about the mortgage, the household and the costs of owning a home.

    Percentages are written as 4.85, not 0.0485. Each field's description completes the sentence "It takes ..." in the
    error for an invalid value.
    """

    model_config = ConfigDict(extra="forbid", frozen=True, strict=True, allow_inf_nan=False)

    rate: Literal["posted", "contracted", 0] | Annotated[float, Field(ge=0.5, le=30)] = Field(
        "posted", description='"posted", "contracted", 0, or a percentage from 0.5 to 30 such as 4.85'
    )
    """The mortgage rate. Banks advertise the `posted` rate, and borrowers were charged the `contracted` one."""
    income: Literal["observed", "local"] | Annotated[float, Field(ge=INCOME_BOUNDS.low, le=INCOME_BOUNDS.high)] = Field(
        "observed", description='"observed", "local", or dollars a year from 1000 to 10000000'
    )
    """The household's income. `observed` is the region's median, and `local` is that of the area's municipality."""
    tax_pct: Literal["observed", 0] | Annotated[float, Field(ge=0.05, le=3)] = Field(
        "observed", description='"observed", 0, or a percentage of the price from 0.05 to 3 such as 0.35'
    )
    """The yearly property tax. `observed` is the published rate of the area's municipality."""
    down_payment_pct: float = Field(20, ge=1, le=100, description="a percentage from 1 to 100 such as 20")
    years: int = Field(25, ge=1, le=40, description="a whole number from 1 to 40")
    """The amortization: the number of years over which the loan is repaid."""
    strata_pct: Literal[0] | Annotated[float, Field(ge=0.05, le=5)] = Field(
        0.4, description="0, or a percentage of the price from 0.05 to 5 such as 0.4"
    )
    """The yearly strata (condominium) fees."""
    insurance: float = Field(1_800, ge=0, le=100_000, description="dollars a year from 0 to 100000")
    """The yearly cost of home insurance."""
    price_basis: PriceBasis = Field("published", description='"published", "linked" or "restated"')
    first_time_buyer: bool = Field(False, description="true or false")

    def changed(self, **changes: object) -> "Scenario":
        """Returns a copy with some fields changed. Raises UsageError if a new value is invalid."""
        try:
            return Scenario.model_validate(self.model_dump() | changes, strict=False)
        except ValidationError as error:
            name = str(error.errors()[0]["loc"][0])
            allowed = Scenario.model_fields[name].description
            raise UsageError(f"{name} cannot be {changes[name]}. It takes {allowed}.") from None

    def with_options(self, **options: object) -> "Scenario":
        """Returns a copy with command-line options applied. An option that is None was not given, and is ignored."""
        return self.changed(**{key: value for key, value in options.items() if value is not None})


def validate_dollars(name: str, dollars: float, bounds: Bounds) -> float:
    """Returns the amount as a float. Raises UsageError if it is text or is outside the bounds."""
    if isinstance(dollars, str) or not bounds.contains(dollars):
        raise UsageError(f"{name} cannot be {dollars}. It takes dollars from {bounds}.")
    return float(dollars)


class WhatIf(NamedTuple):
    """Changes to a scenario for a single query, which are never stored. The amounts are in dollars."""

    price: float | None = None
    down_payment: float | None = None
    strata_monthly: float | None = None
    """It applies only to STRATA_TYPES."""
    rate_change: float = 0
    """The percentage points by which every rate is moved. No rate goes below 0."""


WHAT_IF_SUFFIX = " what-if"
"""This ends the scenario's name in a row that was computed with changed assumptions."""

DEFAULT_SCENARIO = "posted"
MARKET_OF_SCENARIO = {"fixed": "lower-mainland"}
"""The only market that a scenario has rows for, if its constants are one market's."""
BUILT_IN_SCENARIOS = {
    "posted": Scenario(),
    "contracted": Scenario(rate="contracted"),
    # These are the constants in the VSI's original definition.
    "fixed": Scenario(rate=4.85, income=102_000, tax_pct=0.35),
    "local": Scenario(income="local"),
}
