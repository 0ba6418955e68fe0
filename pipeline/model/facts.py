"""The facts: typed rows that a source's reader extracts from a document.

Each class matches a table in the warehouse, and its field names are that table's column names.
"""

import datetime as dt
from dataclasses import dataclass
from typing import ClassVar, Literal

from pipeline.model.series import Bounds

# The plausible ranges of the values that readers extract.
PRICE_BOUNDS = Bounds(50_000, 20_000_000, whole=True)
BOARD_COMPOSITE_PRICE_BOUNDS = Bounds(200_000, 4_000_000, whole=True)
"""This range is tighter than PRICE_BOUNDS, so that it catches an extra or missing digit in a board's headline price."""
PRICE_INDEX_BOUNDS = Bounds(30, 990)
PRICE_CHANGE_BOUNDS = Bounds(-90, 990)
_ONE_MONTH_CHANGE = Bounds(-60, 60)
TAX_RATE_BOUNDS = Bounds(0, 100)
ACTIVITY_COUNTS = ("sales", "new_listings", "active_listings")
ACTIVITY_BOUNDS = {
    **dict.fromkeys(ACTIVITY_COUNTS, Bounds(0, 200_000, whole=True)),
    "median_price": PRICE_BOUNDS,
    "sales_to_active_pct": Bounds(0, 500),
}

RESTATEMENT_THRESHOLD_POINTS = 0.25
"""The most, in percentage points, by which a printed price change may differ from the change in the published prices.

A larger difference means that the board restated (recomputed) its earlier prices.
"""
CHANGE_MONTHS = {"1m": 1, "3m": 3, "6m": 6, "1y": 12, "3y": 36, "5y": 60, "10y": 120}
"""The periods over which a board's report prints the change in each price, with their lengths in months."""
CHANGE_PERIODS = tuple(CHANGE_MONTHS)
CHANGE_COLUMNS = [f"change_{period}_pct" for period in CHANGE_PERIODS]
INCOME_BRACKETS = (*range(0, 50_000, 5_000), *range(50_000, 100_000, 10_000), 100_000, 125_000, 150_000, 200_000)
"""The lower bound of each of the census's brackets of household income, in dollars."""
CENSUS_MONTH = 5
"""The census is taken in May."""


PriceSource = Literal["report", "release_sentence", "user", "starter", "crea"]
"""Where a price is from, best first: a report's table or news release, a user's table or source, or CREA's workbook."""


@dataclass(kw_only=True)
class Fact:
    """The base class of every row that is read from a document."""

    table: ClassVar[str]
    """The warehouse table that stores facts of this kind."""
    key: ClassVar[tuple[str, ...]]
    """The fields that identify the value. Facts with one key from two documents are two vintages (versions) of it."""

    place: str
    """Where the value is in the document, such as a page and row. It is not a geographic place."""

    def period(self) -> dt.date | None:
        """Returns the date that the value describes, or None if it has no date."""
        return None

    def subject(self) -> str:
        """Returns what to request from the publisher to get this value, such as a month, a year or a series id."""
        return self.table

    def values_with_bounds(self) -> list[tuple[str, float | None, Bounds]]:
        """Returns the name, value and plausible range of each field whose range should be checked."""
        return []


@dataclass(kw_only=True)
class Price(Fact):
    """A real estate board's benchmark price (that of a typical home) for one month, area and property type."""

    table = "prices"
    key = ("restated", "board", "month", "area", "property_type")

    board: str
    month: dt.date
    area: str
    area_name: str
    property_type: str
    benchmark_price: float
    price_source: PriceSource = "user"
    restated: bool = False
    """True for a price from CREA's workbook, which recomputes all history with the latest model."""
    price_index: float | None = None
    change_1m_pct: float | None = None
    change_3m_pct: float | None = None
    change_6m_pct: float | None = None
    change_1y_pct: float | None = None
    change_3y_pct: float | None = None
    change_5y_pct: float | None = None
    change_10y_pct: float | None = None
    release_price: float | None = None
    """The same price as quoted in the text of the board's news release. A check compares it with the table's."""

    def period(self) -> dt.date:
        return self.month

    def subject(self) -> str:
        return "workbook" if self.restated else f"{self.month:%Y-%m}"

    def values_with_bounds(self) -> list[tuple[str, float | None, Bounds]]:
        return [
            ("price index", self.price_index, PRICE_INDEX_BOUNDS),
            ("one-month change", self.change_1m_pct, _ONE_MONTH_CHANGE),
        ]


@dataclass(kw_only=True)
class Activity(Fact):
    """The sales and listings of one month, area and property type, as one report prints them."""

    table = "activity"
    key = ("board", "report_month", "month", "area", "property_type")

    board: str
    report_month: dt.date
    """The month of the report. It also prints earlier months, which do not make it the report of those."""
    month: dt.date
    area: str
    area_name: str
    property_type: str
    sales: int | None = None
    new_listings: int | None = None
    active_listings: int | None = None
    median_price: float | None = None
    sales_to_active_pct: float | None = None

    def period(self) -> dt.date:
        return self.report_month

    def subject(self) -> str:
        return f"{self.report_month:%Y-%m}"

    def values_with_bounds(self) -> list[tuple[str, float | None, Bounds]]:
        return [(name, getattr(self, name), bounds) for name, bounds in ACTIVITY_BOUNDS.items()]


@dataclass(kw_only=True)
class Observation(Fact):
    """One value of a time series, such as a mortgage rate on a date."""

    table = "observations"
    key = ("series", "date")

    series: str
    date: dt.date
    value: float

    def period(self) -> dt.date:
        return self.date

    def subject(self) -> str:
        return self.series


@dataclass(kw_only=True)
class TaxRate(Fact):
    """A municipality's residential property tax rate for a year, in dollars per $1,000 of value."""

    table = "tax_rates"
    key = ("year", "municipality")

    year: int
    municipality: str
    rate_per_1000: float

    def period(self) -> dt.date:
        return dt.date(self.year, 1, 1)

    def subject(self) -> str:
        return str(self.year)

    def values_with_bounds(self) -> list[tuple[str, float | None, Bounds]]:
        return [("tax rate", self.rate_per_1000, TAX_RATE_BOUNDS)]


@dataclass(kw_only=True)
class CensusValue(Fact):
    """A census figure for an FSA."""

    table = "census_values"
    key = ("census_year", "fsa", "measure")

    census_year: int
    fsa: str
    measure: str
    value: float

    def period(self) -> dt.date:
        return dt.date(self.census_year, CENSUS_MONTH, 1)

    def subject(self) -> str:
        return str(self.census_year)


@dataclass(kw_only=True)
class PlaceValue(Fact):
    """A census figure for a municipality, a metropolitan area or a province."""

    table = "place_values"
    key = ("census_year", "geography", "measure")

    census_year: int
    geography: str
    """The name that a market's file uses for the place, or else the publisher's id or name for it."""
    measure: str
    """One of CensusValue's measures, `bracket_total`, or the households in an income bracket, as in `bracket_5000`."""
    value: float

    def period(self) -> dt.date:
        return dt.date(self.census_year, CENSUS_MONTH, 1)

    def subject(self) -> str:
        return self.geography


@dataclass(kw_only=True)
class FsaValue(Fact):
    """One field of an FSA record that a user imported.

    The `measure` counts years from the base year: `households_5` is the number of households five years later.
    """

    table = "fsa_values"
    key = ("base_year", "fsa", "measure")

    base_year: int
    fsa: str
    measure: str
    value: float | None


@dataclass(kw_only=True)
class Boundary(Fact):
    """The outline of an FSA on the map."""

    table = "boundaries"
    key = ("fsa",)

    fsa: str
    rings: str
    """The outer ring of each of its polygons, as a JSON list of lists of [longitude, latitude]."""


FACT_TYPES: tuple[type[Fact], ...] = (
    Price,
    Activity,
    Observation,
    TaxRate,
    CensusValue,
    PlaceValue,
    FsaValue,
    Boundary,
)


# Names from earlier releases, kept for the sources that users wrote.
PRICE = PRICE_BOUNDS
BOARD_COMPOSITE_PRICE = BOARD_COMPOSITE_PRICE_BOUNDS
PRICE_INDEX = PRICE_INDEX_BOUNDS
PRICE_CHANGE = PRICE_CHANGE_BOUNDS
TAX_RATE = TAX_RATE_BOUNDS


def price_bounds(area: str, property_type: str) -> Bounds:
    from pipeline.model.places import BOARDS

    return min((board.price_bounds(area, property_type) for board in BOARDS.values()), key=lambda bounds: bounds.high)
