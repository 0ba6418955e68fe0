"""Every series that is taken from Statistics Canada's tables. A market's file gives its own.

In Statistics Canada's terms, a table has dimensions (such as Geography), and each dimension has members (such as
Canada). A series is one member of each dimension. It is identified by its coordinate, which is its members' ids
joined by dots, and by its vector, which is a number of its own such as v2062811.
"""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from typing import NamedTuple

from pipeline.documents.cells import Cell, CellError, number
from pipeline.model import series as ids
from pipeline.model.errors import InvalidDocumentError
from pipeline.model.facts import Observation
from pipeline.model.markets import Market, MetropolitanArea
from pipeline.model.names import normalize_name
from pipeline.model.series import Bounds, Frequency, Series
from pipeline.sources.base import observation

SOURCE_KEYS = ("statcan", "cmhc", "asking_rents")
SUPPRESSION_SYMBOLS = ("x", "f", "..", "...")
"""The symbols that mark a figure as confidential, unreliable or unavailable, in the tables and in the census."""
SCALE_NOTE = re.compile(r"(?i)\(\s*[x\u00d7]\s*1(?P<zeros>(?:[\s,.]?000)+)\s*\)")
"""Matches the multiplier in a label such as `Seasonally adjusted (x 1,000)`."""

# On the web page, a label may end in footnote numbers and in a link to a map.
_LABEL_ENDING = r"\d*(map|carte)?\d*"


class Member(NamedTuple):
    """The member that a series has in one dimension of its table."""

    name: str
    other_names: str = ""
    """A pattern for its other English names and its French ones, in lower-case letters and digits."""

    def is_among(self, labels: Iterable[str]) -> bool:
        """Returns whether any of the labels names this member."""
        # A normalized name has only letters and digits, so it is safe to use in a pattern.
        names = normalize_name(self.name)
        if self.other_names:
            names += f"|{self.other_names}"
        pattern = f"(?:{names}){_LABEL_ENDING}"
        return any(re.fullmatch(pattern, normalize_name(SCALE_NOTE.sub("", label))) for label in labels)


@dataclass(frozen=True)
class CatalogueEntry:
    """One series, and how to find it in its table."""

    series: Series
    table: int
    """The table's number without its hyphens, which the web service calls a product id."""
    members: tuple[Member, ...]
    """One member for each dimension, starting with the geography."""
    source: str = "statcan"
    """The key of the source that the series belongs to. The rents are separate sources with their own assets."""
    scale: int = 0
    """The power of ten in which the table displays the values: 3 means thousands."""
    title_words: str = ""
    """Words that the table's title must have when the series is looked up in its metadata, in lower case."""
    coordinate: str | None = None
    """The series' coordinate, if that is known and its vector is not."""
    market: str | None = None
    """The key of the market that the series is for. Each market's series are downloaded apart from another's."""

    @property
    def vector(self) -> int | None:
        """The series' vector number, or None if its id is not a vector."""
        return int(self.series.id[1:]) if re.fullmatch(r"v\d+", self.series.id) else None

    def matches_labels(self, labels: Sequence[str]) -> bool:
        """Returns whether the labels name every member of this series, in any order."""
        return all(member.is_among(labels) for member in self.members)

    def read_observation(self, day: date, cell: Cell, scale: int, place: str) -> Observation | None:
        """Returns the observation in a cell, multiplied by 10 ** `scale`, or None if the cell is marked as missing.

        Pass the scale that the file states, or `self.scale` if it states none. `place` is the cell's position in its
        file, such as "row 12". A cell that is not a number within the series' bounds rejects the file.
        """
        multiplier = 10**scale
        bounds = self.series.bounds
        try:
            value = number(cell, Bounds(bounds.low / multiplier, bounds.high / multiplier, bounds.whole))
        except CellError as error:
            raise InvalidDocumentError(f"{place}: {error} ({self.series.name}). Download the table again.") from None
        if value is None:
            return None
        # Rounding removes the floating-point error that the multiplication adds.
        return observation(self.series, day, round(value * multiplier, 6), place)


Catalogue = Mapping[str, CatalogueEntry]
"""The series in use, by their ids."""

_CANADA = Member("Canada")
_MEDIAN_INCOME = Member("Median total income, all families", "revenutotalmedian(des|toutesles)familles")
_TWO_BEDROOMS = (
    Member(
        "Row and apartment structures of three units and over",
        # Any French label that mentions row houses and apartments, and ends in "three ... or more".
        "(?=.*(rangee|bande))(?=.*appartement)[a-z]*(trois|3)[a-z]*plus",
    ),
    Member("Two bedroom units", "[a-z]*(deux|2)chambres(acoucher)?"),
)
_INCOME_BOUNDS = Bounds(20_000, 500_000, whole=True)
_LARGEST_INCOME_MOVE_PCT = 15  # Real incomes have moved by between -2% and 8.3% in a year.
_RENT_BOUNDS = Bounds(100, 20_000, whole=True)

_ASKING_RENT = (
    Member("Apartment - 2 bedrooms", "appartements?(de|a)?(2|deux)chambres(acoucher)?"),
    Member("Average asking rent", "loyers?(demandes?moyens?|moyens?demandes?)"),
)
_NATIONAL_ENTRIES = (
    CatalogueEntry(
        Series(
            ids.NEW_HOUSE_PRICES,
            "New Housing Price Index, Canada",
            "index",
            "monthly",
            Bounds(1, 900),
            stale_after_months=4,
        ),
        table=18100205,
        members=(_CANADA, Member("Total (house and land)", "totalmaisonetterrain")),
    ),
    CatalogueEntry(
        Series(
            ids.DISPOSABLE_INCOME,
            "Household disposable income, at annual rates",
            "$",
            "quarterly",
            Bounds(1e10, 1e13, whole=True),
            stale_after_months=10,
        ),
        table=36100112,
        members=(
            _CANADA,
            Member("Seasonally adjusted at annual rates", "desaisonnalisees?auxtauxannuels"),
            Member(
                "Household disposable income", "equalshouseholddisposableincome|(egale?)?revenudisponibledesmenages"
            ),
        ),
        scale=6,
    ),
    CatalogueEntry(
        Series(ids.EMPLOYMENT, "Employment, Canada", "persons", "monthly", Bounds(5e6, 5e7), stale_after_months=4),
        table=14100287,
        members=(
            _CANADA,
            Member("Employment", "emploi"),
            Member("Total - Gender", "bothsexes|totalgenre|lesdeuxsexes"),
            Member("15 years and over", "15ansetplus"),
            Member("Estimate", "estimation"),
            Member("Seasonally adjusted", "desaisonnalisees?"),
        ),
        scale=3,
    ),
)


def build_catalogue(markets: Iterable[Market]) -> Catalogue:
    """Returns the markets' incomes, then the national series, and then the markets' rents."""
    local: list[CatalogueEntry] = []
    for market in markets:
        for metropolitan_area in market.metropolitan_areas:
            local += _local_entries(market, metropolitan_area)
    by_source = {source: [entry for entry in local if entry.source == source] for source in SOURCE_KEYS}
    entries = [*by_source["statcan"], *_NATIONAL_ENTRIES, *by_source["cmhc"], *by_source["asking_rents"]]
    return {entry.series.id: entry for entry in entries}


def _local_entries(market: Market, area: MetropolitanArea) -> Iterator[CatalogueEntry]:
    """Yields a metropolitan area's income and rents. Only those of the market's main one can be overdue."""

    def series(series_id: str, name: str, frequency: Frequency, bounds: Bounds, stale_after_months: int) -> Series:
        is_main = area is market.metropolitan_areas[0]
        return Series(
            series_id, f"{name}, {area.name}", "$", frequency, bounds, stale_after_months if is_main else None
        )

    # A city's name may be followed by its province, and by words such as `Census metropolitan area (CMA)`.
    province = "|".join(map(normalize_name, (market.province.name, *market.province.spellings)))
    kind = "(censusmetropolitanarea|regionmetropolitainederecensement)?(cma|rmr)?"
    geography = Member(area.name, f"{normalize_name(area.name)}({province})?{kind}")
    income = series(area.income_series, "Median census family income", "annual", _INCOME_BOUNDS, 54)
    yield CatalogueEntry(
        replace(income, largest_move=_LARGEST_INCOME_MOVE_PCT),
        table=11100009,
        members=(geography, _MEDIAN_INCOME),
        title_words="census families",
        coordinate=area.income_coordinate,
        market=market.key,
    )
    yield CatalogueEntry(
        series(area.average_rent_vector, "Average two-bedroom rent", "annual", _RENT_BOUNDS, 36),
        table=34100133,
        members=(geography, *_TWO_BEDROOMS),
        source="cmhc",
        market=market.key,
    )
    if area.asking_rent_series:
        yield CatalogueEntry(
            series(
                area.asking_rent_series, "Average asking rent, two-bedroom apartment", "quarterly", _RENT_BOUNDS, 13
            ),
            table=46100092,
            members=(geography, *_ASKING_RENT),
            source="asking_rents",
            title_words="rent",
            market=market.key,
        )


def series_of(catalogue: Catalogue, source: str) -> dict[str, Series]:
    return {series_id: entry.series for series_id, entry in catalogue.items() if entry.source == source}


def table_number(product_id: object) -> str:
    """Formats 11100009 as `11-10-0009`. Any other value, which may come from a damaged reply, is only shortened."""
    return re.sub(r"^(\d\d)(\d\d)(\d{4})$", r"\1-\2-\3", str(product_id)[:20])


def table_page(product_id: int) -> str:
    """Returns the address of a table's web page. The final 01 selects the table's default view."""
    return f"https://www150.statcan.gc.ca/t1/tbl1/en/tv.action?pid={product_id}01"
