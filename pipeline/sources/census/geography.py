"""Translates the census's ids and labels for places into the names that the markets use."""

import re

from pipeline.model.errors import InvalidDocumentError
from pipeline.model.markets import Market, Markets
from pipeline.model.names import parse_fsa, slug

_FSA_ID_PREFIX = "2021A0011"
_LONGEST_NAME = 200

# These patterns match parts of an English or French label that is in lower case, with hyphens between its words.
# For example, `Langley, City (CY)` is `langley-city-cy`.
_KIND_SUFFIXES = {
    "city": "(-city|-cite)?(-cy)?",
    "district": "(-district-municipality|-municipalite-de-district)?(-dm)?",
    "island": "(-island-municipality)?(-im)?",
    "town": "(-town)?(-t)?",
}
# "Census subdivision" is the census's term for a municipality.
_SUBDIVISION = "(census-subdivision|subdivision-de-recensement|csd|sdr)"
_METROPOLITAN_AREA = "(census-metropolitan-area|region-metropolitaine-de-recensement|cma|rmr)"


def names_by_id(markets: Markets) -> dict[str, str]:
    """Returns the name of each province, main metropolitan area and municipality, by its census id."""
    names = {}
    for market in markets:
        names[market.census.census_id] = market.census_geography
        names[market.province.census_id] = market.province.name
        names |= {place.census_id: name for name, place in market.municipalities.items() if place.census_id}
    return names


def by_id(known_names: dict[str, str], census_id: str) -> str:
    """Returns the name of the place with this id, such as `V5K` or `Burnaby`. An unknown id is its own name."""
    if census_id.startswith(_FSA_ID_PREFIX):
        return parse_fsa(census_id.removeprefix(_FSA_ID_PREFIX)) or census_id
    return known_names.get(census_id, census_id)


def by_label(markets: Markets, label: str, population: float | None) -> str:
    """Returns the name of the place with a heading such as `Langley, City (CY) [Census subdivision]`.

    A label that is not certainly one of the known places is its own name. `population` is the figure that the file
    gives for the place, which helps to tell places of the same name apart.
    """
    words = slug(label)
    fsa = parse_fsa(words.partition("-")[0])
    if fsa:
        return fsa
    for market in markets:
        name = _match_place(market, words, population)
        if name:
            return name

    # A city's bare name cannot be its own name, because it may stand for the metropolitan area.
    if label in names_by_id(markets).values():
        raise InvalidDocumentError(
            f"'{label}' may be one of several places. Download the profile again, with its headings."
        )
    return label[:_LONGEST_NAME]


def _match_place(market: Market, words: str, population: float | None) -> str | None:
    """Returns the place in a market that a hyphenated label certainly means, or None."""
    province = f"({'|'.join(map(slug, (market.province.name, *market.province.spellings)))})"
    if re.fullmatch(f"{province}(-province|-pr)?(-canada)?", words):
        return market.province.name
    without_province = re.sub(f"-{province}(?=-|$)(-province)?", "", words)
    if re.fullmatch(f"{slug(market.metropolitan_areas[0].name)}(-{_METROPOLITAN_AREA})+", without_province):
        return market.census_geography
    return _match_municipality(market, without_province, population)


def _match_municipality(market: Market, words: str, population: float | None) -> str | None:
    name_and_kind = re.sub(f"-{_SUBDIVISION}(?=-|$)", "", words)
    says_subdivision = name_and_kind != words
    for name, municipality in market.municipalities.items():
        bare_name = slug(name.partition(" (")[0])
        if not re.fullmatch(bare_name + _KIND_SUFFIXES[municipality.kind], name_and_kind):
            continue
        says_kind = name_and_kind != bare_name
        population_agrees = municipality.population in (None, population)
        if says_kind or (says_subdivision and population_agrees):
            return name
    return None
