"""Markets, their boards and their areas. The fields of `Market` are the keys of a `market.toml`.

A market is one or more real estate boards that share incomes, rents and taxes. Each market, board and area has a key,
such as `burnaby-east`. A board's key is also the key of the area that covers its whole territory.
"""

from collections.abc import Iterable, Iterator, Mapping
from datetime import date
from functools import cached_property
from typing import Annotated, Literal, Self
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from pydantic import Field, StringConstraints, model_validator

from pipeline.model.closing_taxes import ClosingTax, LocalClosingTax
from pipeline.model.errors import VsiError
from pipeline.model.facts import BOARD_COMPOSITE_PRICE_BOUNDS, PRICE_BOUNDS
from pipeline.model.home_types import USUAL_TYPES, PropertyType
from pipeline.model.names import normalize_name, slug
from pipeline.model.periods import FIRST_MONTH, add_months
from pipeline.model.series import Bounds
from pipeline.model.toml_table import Key, Name, TomlTable

DEFAULT_MARKET = "lower-mainland"
"""The default of the `markets` setting."""

_CensusId = Annotated[str, StringConstraints(pattern=r"^\d{4}[AS]\d{5,}$")]
"""A year, a code for the kind of place, and the place's own code. The census calls it a DGUID."""


class Area(TomlTable):
    """A part of a board's territory that has its own prices."""

    name: Name | None = None
    """An area with no name is one that reports only sometimes print. It keeps the name that they give it."""
    short_name: Name | None = None
    """What a chart calls the area if its name does not fit."""
    spellings: tuple[Name, ...] = ()
    municipalities: tuple[Name, ...] = ()
    """Their tax rates and local incomes apply to the area."""
    contains: tuple[Key, ...] = ()
    """The areas, or the boards, that this one is made of."""
    lacks: tuple[PropertyType, ...] = ()
    """The property types for which a report has no row."""


class Board(TomlTable):
    """A real estate board, which publishes benchmark prices for its areas."""

    key: Key
    name: Name
    organization: Name
    name_in_a_sentence: Name | None = None
    """Its name with any article that it needs."""
    credit: Name | None = None
    """How the credits name its organization, with any article."""
    spellings: tuple[Name, ...] = ()
    source: str | None = None
    """The source that reads its monthly reports. Without one, its prices come from CREA or the user's own tables."""
    first_report: date = FIRST_MONTH
    """The first month whose report can be used."""
    due_day: int = Field(10, ge=1, le=28)
    """The day of the month from which last month's report is expected."""
    crea_sheet: Name | None = None
    """The sheet of CREA's workbook that has the same series as the board's own row."""
    balanced_ratio_pct: tuple[float, float] | None = None
    """The board says that prices tend to fall under the first ratio of sales to listings, and rise over the second."""
    home_types: tuple[PropertyType, ...] = USUAL_TYPES
    crea_types: tuple[PropertyType, ...] = USUAL_TYPES
    """The types for which CREA's sheet has the same series as the board."""
    restatements: tuple[date, ...] = ()
    """For a board whose composite prints no one-month change: the months in which it is known to have restated."""
    has_thin_areas: bool = False
    """Whether its areas have so few sales that an empty cell or a jump in one of them is normal."""
    lowest_composite_price: float = PRICE_BOUNDS.low
    """It is copied from the market."""
    areas: Mapping[Key, Area] = {}

    @cached_property
    def area_names(self) -> dict[str, str]:
        """The name of each area that a report always prints, including the board's own."""
        return {self.key: self.name} | {key: area.name for key, area in self.areas.items() if area.name}

    @cached_property
    def areas_by_spelling(self) -> dict[str, str]:
        spellings = {self.key: self.spellings} | {key: area.spellings for key, area in self.areas.items()}
        areas: dict[str, str] = {}
        for key, name in self.area_names.items():
            areas |= dict.fromkeys(map(normalize_name, (key, name, *spellings[key])), key)
        return areas

    @cached_property
    def shared_areas(self) -> tuple[str, ...]:
        """The areas that contain this board and others, each of which prints their prices."""
        return tuple(key for key, area in self.areas.items() if self.key in area.contains)

    def parse_area(self, text: str) -> str:
        """Returns the key of the area that the text names. An unknown area gets a key that is made from the text."""
        return self.areas_by_spelling.get(normalize_name(text)) or slug(text)

    def is_combined(self, area: str) -> bool:
        """Returns whether an area is made of other areas."""
        return area == self.key or (area in self.areas and bool(self.areas[area].contains))

    def lies_in(self, area: str, larger_areas: Iterable[str]) -> bool:
        """Returns whether an area is one of the larger areas, or is a part of one."""
        return any(
            area == larger or (larger in self.areas and self.lies_in(area, self.areas[larger].contains))
            for larger in larger_areas
        )

    def is_board_wide(self, area: str) -> bool:
        return area == self.key or area in self.shared_areas

    def expected_rows(self) -> list[tuple[str, str]]:
        """Returns the area and property type of each row of a complete report."""
        areas = dict.fromkeys([self.key] if self.has_thin_areas else [*self.shared_areas, *self.area_names])
        rows: list[tuple[str, str]] = []
        for property_type in self.home_types:
            printed = [area for area in areas if area == self.key or property_type not in self.areas[area].lacks]
            rows += [(area, property_type) for area in printed]
        return rows

    def price_bounds(self, area: str, property_type: str) -> Bounds:
        is_headline = self.is_board_wide(area) and property_type == "composite"
        if is_headline:
            return Bounds(self.lowest_composite_price, BOARD_COMPOSITE_PRICE_BOUNDS.high, whole=True)
        return PRICE_BOUNDS

    def newest_due_month(self, today: date) -> date:
        """Returns the newest month whose report should have been published by today."""
        return add_months(today, -1 if today.day >= self.due_day else -2)


class Municipality(TomlTable):
    """How the census identifies a municipality."""

    census_id: _CensusId | None = None
    """Without it, the municipality's own income is not downloaded, and the `local` scenario has no rows for it."""
    kind: Literal["city", "district", "island", "town"] = "city"
    population: int | None = None
    """The census population, given where another place has the same name and a file may not say which it means."""


class Province(TomlTable):
    """The province, whose income brackets are used if the metropolitan area's are not stored."""

    name: Name
    census_id: _CensusId
    spellings: tuple[Name, ...] = ()
    """Its French name and its abbreviations, as Statistics Canada's labels give them."""
    fee_word: Literal["condo", "strata"] = "condo"
    """What the monthly fee for a shared building is called there."""


class MetropolitanArea(TomlTable):
    """A census metropolitan area (CMA), with the ids of its series at Statistics Canada."""

    name: Name
    income_coordinate: Annotated[str, StringConstraints(pattern=r"^\d+(\.\d+)+$")]
    """The coordinate of its median family income in table 11-10-0009."""
    average_rent_vector: Annotated[str, StringConstraints(pattern=r"^v\d+$")]
    """The vector of its average two-bedroom rent in table 34-10-0133."""
    has_asking_rent: bool = False
    """Whether table 46-10-0092 has it."""
    areas: tuple[Key, ...] = ()
    """The areas that use its rents, if it is not the market's main one."""

    @property
    def income_series(self) -> str:
        return f"11100009-{slug(self.name)}"

    @property
    def asking_rent_series(self) -> str | None:
        return f"46100092-{slug(self.name)}" if self.has_asking_rent else None


class Census(TomlTable):
    """The census figures of the market's main metropolitan area, on which its household incomes are based."""

    year: int
    census_id: _CensusId
    median_income: float = Field(ge=20_000, le=500_000)
    """The median household income in `income_year`, in dollars."""

    @property
    def income_year(self) -> int:
        """A census asks about the incomes of the year before."""
        return self.year - 1


class PropertyTax(TomlTable):
    source: str | None = None
    """The source that has its municipalities' rates."""
    assumed_pct: float = Field(ge=0.05, le=5)
    """The yearly tax, as a percentage of the price, for an area with no stored rate."""
    assumed_because: Name | None = None
    """Where the assumed rate is from, for its citation."""


class Market(TomlTable):
    key: Key
    name: Name
    time_zone: str
    """It decides when a month has begun, and so whether a price is for the future."""
    lowest_composite_price: float = Field(PRICE_BOUNDS.low, ge=PRICE_BOUNDS.low)
    """A board-wide composite under this is rejected. A floor near the real prices catches a missing digit."""
    crea_sheets: Mapping[Key, Name] = {}
    """The sheet of CREA's workbook for each area that the boards share."""
    province: Province
    census: Census
    metropolitan_areas: tuple[MetropolitanArea, ...] = Field(min_length=1)
    """The first is the main one. It gives the incomes, and the rents of every area that no other one lists."""
    outside_metropolitan_areas: tuple[Key, ...] = ()
    """The areas that lie mostly outside those, and so get no rent."""
    property_tax: PropertyTax
    closing_tax: ClosingTax | None = None
    """Without it, the cash needed is null."""
    local_closing_taxes: tuple[LocalClosingTax, ...] = ()
    municipalities: Mapping[Name, Municipality] = {}
    boards: Mapping[Key, Board] = Field(min_length=1)

    @model_validator(mode="after")
    def _check_references(self) -> Self:
        try:
            ZoneInfo(self.time_zone)
        except (ZoneInfoNotFoundError, OSError, ValueError):
            raise ValueError(f"time_zone is {self.time_zone!r}, and not a name such as America/Halifax") from None
        for board in self.boards.values():
            for key, area in board.areas.items():
                where = f"boards.{board.key}.areas.{key}"
                _require_known(f"{where}.municipalities", area.municipalities, self.municipalities)
                # An area can contain only those above it, so no area contains itself.
                earlier_areas = list(board.areas)[: list(board.areas).index(key)]
                _require_known(f"{where}.contains", area.contains, [*self.boards, *earlier_areas])
        areas = [area for board in self.boards.values() for area in board.areas]
        _require_known("crea_sheets", self.crea_sheets, areas)
        _require_known("outside_metropolitan_areas", self.outside_metropolitan_areas, areas)
        for tax in self.local_closing_taxes:
            _require_known("local_closing_taxes.areas", tax.areas, areas)
        for metropolitan_area in self.metropolitan_areas:
            _require_known("metropolitan_areas.areas", metropolitan_area.areas, areas)
        return self

    @property
    def census_geography(self) -> str:
        """The name under which the main metropolitan area's census figures are stored."""
        return f"{self.metropolitan_areas[0].name} CMA"

    @property
    def income_series(self) -> str:
        """The yearly series that moves the census income to other years."""
        return self.metropolitan_areas[0].income_series

    def metropolitan_area_of(self, area: str) -> MetropolitanArea:
        listed = [other for other in self.metropolitan_areas if area in other.areas]
        return listed[0] if listed else self.metropolitan_areas[0]

    @property
    def all_closing_taxes(self) -> list[ClosingTax]:
        return [tax for tax in (self.closing_tax, *self.local_closing_taxes) if tax]

    def closing_taxes_of(self, board: str, area: str) -> tuple[ClosingTax, ...]:
        """Returns every tax on a purchase in an area. It is empty if they are not known."""
        local = [tax for tax in self.local_closing_taxes if self.boards[board].lies_in(area, tax.areas)]
        return (self.closing_tax, *local) if self.closing_tax else ()

    @property
    def closing_tax_name(self) -> str:
        return self.closing_tax.name if self.closing_tax else "closing taxes"

    @property
    def board_wide_note(self) -> str:
        """The sentences that go with a board-wide figure for the cash needed. It may be empty."""
        return " ".join(tax.note for tax in self.local_closing_taxes)

    def series_ids(self) -> set[str]:
        """Returns the ids of the income and rent series that the market's figures are based on."""
        ids = {self.income_series}
        for metropolitan_area in self.metropolitan_areas:
            ids.add(metropolitan_area.average_rent_vector)
            if metropolitan_area.asking_rent_series:
                ids.add(metropolitan_area.asking_rent_series)
        return ids

    def municipalities_of(self, board: str, area: str) -> tuple[str, ...]:
        """Returns the municipalities that a board's area lies in, sorted. An unknown area has none."""
        areas = self.boards[board].areas
        if not areas:
            names = set(self.municipalities) if area == board else set()
        elif area in self.boards:
            names = {name for part in self.boards[area].areas.values() for name in part.municipalities}
        elif area in areas:
            names = set(areas[area].municipalities)
            for part in areas[area].contains:
                names.update(self.municipalities_of(board, part))
        else:
            names = set()
        return tuple(sorted(names))


def _require_known(key: str, names: Iterable[str], known: Iterable[str]) -> None:
    unknown = sorted(set(names) - set(known))
    if unknown:
        raise ValueError(f"{key} names {unknown[0]!r}, which the file does not define before it is used")


class Markets:
    """The markets of an installation, with look-ups across their boards. The first market is the default."""

    def __init__(self, *markets: Market) -> None:
        self._markets = markets
        self.default = markets[0]
        self.boards = {key: board for market in markets for key, board in market.boards.items()}
        self.default_board = next(iter(self.boards))
        self.shared_areas = {area for board in self.boards.values() for area in board.shared_areas}
        self.area_names = {key: name for board in self.boards.values() for key, name in board.area_names.items()}
        """Every known area, by its key. Two boards can use one key, so ask the board wherever it is known."""

    def __iter__(self) -> Iterator[Market]:
        return iter(self._markets)

    def of(self, board: str) -> Market:
        """Returns a board's market. An unknown board is an error, because another market's figures would be wrong."""
        for market in self._markets:
            if board in market.boards:
                return market
        raise VsiError(f"The board '{board}' is unknown. Add its market to the `markets` setting.")

    def taxed_by(self, source: str) -> list[Market]:
        """Returns the markets that take their property tax rates from a source."""
        return [market for market in self._markets if market.property_tax.source == source]

    def parse_board(self, text: str) -> str | None:
        """Returns the key of the board that the text names, or None if it names no board."""
        return next((key for key, board in self.boards.items() if board.parse_area(text) == key), None)

    def parse_area(self, text: str) -> str:
        """Returns the key of the area that the text names at the first board that knows it, or else a new key."""
        name = normalize_name(text)
        for board in self.boards.values():
            if name in board.areas_by_spelling:
                return board.areas_by_spelling[name]
        return slug(text)

    def board_of_area(self, area: str) -> str | None:
        """Returns the only board that has an area, or None if no board has it or several do."""
        boards = [key for key, board in self.boards.items() if area in board.area_names]
        return boards[0] if len(boards) == 1 else None
