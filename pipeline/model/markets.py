"""Markets, their boards and their areas. The fields of `Market` are the keys of a `market.toml`.

A market is one or more real estate boards that share incomes, rents and taxes. Each market, board and area has a key,
such as `burnaby-east`. A board's key is also the key of the area that covers its whole territory.
"""

from collections.abc import Iterable, Iterator, Mapping
from datetime import date
from functools import cached_property
from typing import Annotated, Literal, Self
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from pydantic import BaseModel, ConfigDict, Field, StringConstraints, model_validator

from pipeline.model.errors import VsiError
from pipeline.model.facts import BOARD_COMPOSITE_PRICE_BOUNDS, PRICE_BOUNDS
from pipeline.model.home_types import PROPERTY_TYPES, PropertyType
from pipeline.model.names import normalize_name, slug
from pipeline.model.periods import FIRST_MONTH, TIMEZONE, add_months
from pipeline.model.series import Bounds

DEFAULT_MARKET = "lower-mainland"
"""The default of the `markets` setting."""

_Key = Annotated[str, StringConstraints(pattern=r"^[a-z0-9]+(-[a-z0-9]+)*$")]
_Name = Annotated[str, StringConstraints(min_length=1)]
_CensusId = Annotated[str, StringConstraints(pattern=r"^\d{4}[AS]\d{5,}$")]
"""A year, a code for the kind of place, and the place's own code. The census calls it a DGUID."""


class _Table(BaseModel):
    """A table of a TOML file."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


class Area(_Table):
    """A part of a board's territory that has its own prices."""

    name: _Name | None = None
    """An area with no name is one that reports only sometimes print. It keeps the name that they give it."""
    short_name: _Name | None = None
    """What a chart calls the area if its name does not fit."""
    spellings: tuple[_Name, ...] = ()
    municipalities: tuple[_Name, ...] = ()
    """Their tax rates and local incomes apply to the area."""
    contains: tuple[_Key, ...] = ()
    """The areas, or the boards, that this one is made of."""
    lacks: tuple[PropertyType, ...] = ()
    """The property types for which a report has no row."""


class Board(_Table):
    """A real estate board, which publishes benchmark prices for its areas."""

    key: _Key
    name: _Name
    organization: _Name
    name_in_a_sentence: _Name | None = None
    """Its name with any article that it needs."""
    credit: _Name | None = None
    """How the credits name its organization, with any article."""
    spellings: tuple[_Name, ...] = ()
    source: str | None = None
    """The source that reads its monthly reports. Without one, its prices come from CREA or the user's own tables."""
    first_report: date = FIRST_MONTH
    """The first month whose report can be used."""
    due_day: int = Field(10, ge=1, le=28)
    """The day of the month from which last month's report is expected."""
    crea_sheet: _Name | None = None
    """The sheet of CREA's workbook that has the same series as the board's own row."""
    balanced_ratio_pct: tuple[float, float] | None = None
    """The board says that prices tend to fall under the first ratio of sales to listings, and rise over the second."""
    home_types: tuple[PropertyType, ...] = PROPERTY_TYPES
    areas: Mapping[_Key, Area] = {}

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

    def is_board_wide(self, area: str) -> bool:
        return area == self.key or area in self.shared_areas

    def expected_rows(self) -> list[tuple[str, str]]:
        """Returns the area and property type of each row of a complete report."""
        areas = dict.fromkeys([*self.shared_areas, *self.area_names])
        rows: list[tuple[str, str]] = []
        for property_type in self.home_types:
            printed = [area for area in areas if area == self.key or property_type not in self.areas[area].lacks]
            rows += [(area, property_type) for area in printed]
        return rows

    def price_bounds(self, area: str, property_type: str) -> Bounds:
        is_headline = self.is_board_wide(area) and property_type == "composite"
        return BOARD_COMPOSITE_PRICE_BOUNDS if is_headline else PRICE_BOUNDS

    def newest_due_month(self, today: date) -> date:
        """Returns the newest month whose report should have been published by today."""
        return add_months(today, -1 if today.day >= self.due_day else -2)


class Municipality(_Table):
    """How the census identifies a municipality."""

    census_id: _CensusId
    kind: Literal["city", "district", "island", "town"]
    population: int | None = None
    """The census population, given where another place has the same name and a file may not say which it means."""


class Province(_Table):
    """The province, whose income brackets are used if the metropolitan area's are not stored."""

    name: _Name
    census_id: _CensusId
    spellings: tuple[_Name, ...] = ()
    """Its French name and its abbreviations, as Statistics Canada's labels give them."""


class MetropolitanArea(_Table):
    """A census metropolitan area (CMA), with the ids of its series at Statistics Canada."""

    name: _Name
    income_coordinate: Annotated[str, StringConstraints(pattern=r"^\d+(\.\d+)+$")]
    """The coordinate of its median family income in table 11-10-0009."""
    average_rent_vector: Annotated[str, StringConstraints(pattern=r"^v\d+$")]
    """The vector of its average two-bedroom rent in table 34-10-0133."""
    has_asking_rent: bool = False
    """Whether table 46-10-0092 has it."""
    areas: tuple[_Key, ...] = ()
    """The areas that use its rents, if it is not the market's main one."""

    @property
    def income_series(self) -> str:
        return f"11100009-{slug(self.name)}"

    @property
    def asking_rent_series(self) -> str | None:
        return f"46100092-{slug(self.name)}" if self.has_asking_rent else None


class Census(_Table):
    """The census figures of the market's main metropolitan area, on which its household incomes are based."""

    year: int
    census_id: _CensusId
    median_income: float = Field(gt=0)
    """The median household income in `income_year`, in dollars."""

    @property
    def income_year(self) -> int:
        """A census asks about the incomes of the year before."""
        return self.year - 1


class PropertyTax(_Table):
    source: str | None = None
    """The source that has its municipalities' rates."""
    assumed_pct: float = Field(ge=0, le=10)
    """The yearly tax, as a percentage of the price, for an area with no stored rate."""


class FirstTimeExemption(_Table):
    """The part of a closing tax that a first-time buyer does not pay. All amounts are in dollars."""

    exempt_price: float
    """The buyer pays no tax on this much of the price."""
    qualifying_value: float
    """The highest price that gets the full exemption."""
    phase_out: float
    """Above the qualifying value, the exemption falls in a straight line to nothing over this much more price."""


class ClosingTax(_Table):
    """A one-time tax on buying a home. Both tables are keyed by the day on which a rule came into force."""

    law: _Name
    """The law's name, which is cited as the source of these figures."""
    known_right_until: date
    bands: Mapping[date, Mapping[int, float]]
    """Each schedule maps the price at which a band starts to the tax, in per cent, on the part of the price in it."""
    first_time_exemptions: Mapping[date, FirstTimeExemption] = {}


class Market(_Table):
    key: _Key
    name: _Name
    time_zone: str = TIMEZONE
    """It decides when a month has begun, and so whether a price is for the future."""
    crea_sheets: Mapping[_Key, _Name] = {}
    """The sheet of CREA's workbook for each area that the boards share."""
    province: Province
    census: Census
    metropolitan_areas: tuple[MetropolitanArea, ...] = Field(min_length=1)
    """The first is the main one. It gives the incomes, and the rents of every area that no other one lists."""
    property_tax: PropertyTax
    closing_tax: ClosingTax
    municipalities: Mapping[_Name, Municipality] = {}
    boards: Mapping[_Key, Board] = Field(min_length=1)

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
        if area in self.boards:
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
