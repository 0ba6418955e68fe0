"""The one-time taxes and fees on buying a home, as dated data. All amounts are in dollars."""

from collections.abc import Mapping
from datetime import date
from typing import Annotated

from pydantic import AfterValidator, Field

from pipeline.model.toml_table import Key, Name, TomlTable


def _check_per_cent(value: float) -> float:
    if value and not 0.1 <= value <= 30:
        raise ValueError("a rate is 0, or a percentage from 0.1 to 30, such as 1.5 for 1.5%")
    return value


_PerCent = Annotated[float, AfterValidator(_check_per_cent)]


class FirstTimeExemption(TomlTable):
    """The part of a closing tax that a first-time buyer does not pay."""

    exempt_price: float
    """The buyer pays no tax on this much of the price."""
    qualifying_value: float
    """The highest price that gets the full exemption."""
    phase_out: float
    """Above the qualifying value, the exemption falls in a straight line to nothing over this much more price."""


class Fee(TomlTable):
    """A flat amount, plus `per_step` for each `step` of the price or the loan, or part of one."""

    flat: float = Field(0, ge=0)
    per_step: float = Field(0, ge=0)
    step: float = Field(1, gt=0)


class ClosingTax(TomlTable):
    """One government's rules. Each table is keyed by the day on which a rule came into force."""

    law: Name
    """The law's name, which is cited as the source of these figures."""
    name: Name = "transfer tax"
    """What the outputs call it."""
    known_from: date = date.min
    """The rules before this day are not known, so the tax is null."""
    known_right_until: date
    bands: Mapping[date, Mapping[int, _PerCent]] = {}
    """Each schedule maps the price at which a band starts to the tax, in per cent, on the part of the price in it."""
    first_time_exemptions: Mapping[date, FirstTimeExemption] = {}
    first_time_rebates: Mapping[date, float] = {}
    """The most that a first-time buyer gets off the tax of the bands."""
    price_fees: Mapping[date, Fee] = {}
    loan_fees: Mapping[date, Fee] = {}
    premium_tax_pct: Mapping[date, _PerCent] = {}
    """The tax on the mortgage insurance premium, which is paid in cash."""


class LocalClosingTax(ClosingTax):
    """A tax that some areas pay on top of the market's."""

    areas: tuple[Key, ...] = Field(min_length=1)
    """It also applies to the areas that these contain."""
    note: Name
    """What to tell the reader of a board-wide figure, which leaves this tax out."""
