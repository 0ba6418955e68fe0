"""The two sources that are read from Statistics Canada's Census Profile.

`census` holds figures by FSA, and `census_places` those of each market's metropolitan area and municipalities.
A profile comes in three forms, each with a module: a reply of the API (`api`), a bulk file (`bulk`) or a web page's
download (`web_profile`).

A subject that is stored is never downloaded again. So a profile lists a subject only if it covers all of it, and an
imported excerpt is not mistaken for the whole.
"""

from collections import Counter
from dataclasses import replace
from datetime import date
from functools import partial

from pipeline.documents.document import Document
from pipeline.fetching.host_policy import HostPolicy
from pipeline.model.facts import CensusValue, Fact, PlaceValue
from pipeline.model.markets import DEFAULT_MARKET, Market, Markets
from pipeline.sources import statcan
from pipeline.sources.base import DownloadSpec, ParsedDocument, Source
from pipeline.sources.census import api, bulk, geography, web_profile
from pipeline.sources.census.measures import FSA_MEASURES, INCOME_BRACKET_MEASURES, LATEST_CENSUS, MEASURES

_EXCERPT = ["an excerpt"]
# An imported file with this many complete FSAs is taken to cover all that are ranked.
_FSAS_IN_A_WHOLE_PROFILE = 100
_PLACE_NAMES_IN_A_TITLE = 3


def _read(markets: Markets, document: Document) -> ParsedDocument | None:
    """Reads a Census Profile in any of its three forms. Returns None if the document is not one."""
    was_fetched = bool(document.requested_subject)

    facts = bulk.read(document)
    if facts:
        has_several_fsas = len(_count_measures_by_fsa(facts)) > 1
        return _fsa_profile(facts, is_complete=was_fetched or has_several_fsas)

    facts = api.read(markets, document) or _read_web_profiles(markets, document)
    measure_counts = _count_measures_by_fsa(facts)
    if measure_counts:
        complete_fsas = sum(count == len(FSA_MEASURES) for count in measure_counts.values())
        return _fsa_profile(facts, is_complete=was_fetched or complete_fsas >= _FSAS_IN_A_WHOLE_PROFILE)

    place_values = [fact for fact in facts if isinstance(fact, PlaceValue)]
    return _places_profile(markets, place_values, was_fetched) if place_values else None


def _read_web_profiles(markets: Markets, document: Document) -> list[Fact]:
    facts: list[Fact] = []
    for sheet in document.sheets:
        facts += web_profile.read(markets, sheet) or []
    return facts


def _count_measures_by_fsa(facts: list[Fact]) -> Counter[str]:
    return Counter(fact.fsa for fact in facts if isinstance(fact, CensusValue))


def _fsa_profile(facts: list[Fact], is_complete: bool) -> ParsedDocument:
    """Returns the parsed document for figures by FSA. Its subjects are its census years."""
    years = sorted({fact.subject() for fact in facts if isinstance(fact, CensusValue)})
    title = f"{' and '.join(years)} Census Profile, forward sortation areas"
    return ParsedDocument("census", title, facts, subjects=years if is_complete else _EXCERPT)


def _places_profile(markets: Markets, facts: list[PlaceValue], was_fetched: bool) -> ParsedDocument:
    """Returns the parsed document for figures of the CMA, municipalities or other places.

    A fetched reply counts as complete if it has anything on its subject. The API may leave a figure out, and asking
    again would not bring it.
    """
    complete_subjects = []
    for market in markets:
        brackets = {fact.measure for fact in facts if fact.geography == market.census_geography} - FSA_MEASURES.keys()
        has_all_brackets = len(brackets) == len(INCOME_BRACKET_MEASURES)
        if has_all_brackets or (was_fetched and brackets):
            complete_subjects.append(market.census_geography)

        municipalities = {fact.geography for fact in facts if fact.measure == "income"} & market.municipalities.keys()
        has_most_municipalities = len(municipalities) > len(market.municipalities) / 2
        if has_most_municipalities or (was_fetched and municipalities):
            complete_subjects.append(_municipalities_subject(market))

    names = sorted({fact.geography for fact in facts})
    places = "; ".join(names) if len(names) <= _PLACE_NAMES_IN_A_TITLE else f"{len(names)} places"
    title = f"{LATEST_CENSUS} Census Profile, {places}"
    return ParsedDocument("census_places", title, facts, subjects=complete_subjects or _EXCERPT)


def _municipalities_subject(market: Market) -> str:
    # Earlier releases had only the default market, and archives hold the subject that they gave it.
    return "municipalities" if market.key == DEFAULT_MARKET else f"municipalities of {market.name}"


def _fsa_downloads(today: date) -> list[DownloadSpec]:
    """Returns the one download of the latest census by FSA. The API has no earlier census.

    It asks for every FSA in Canada, so that any choice in the `census_fsas` setting is covered.
    """
    url_finder = api.url_finder("DF_FSA", place_ids=[], measures=FSA_MEASURES)
    label = f"{LATEST_CENSUS} Census Profile"
    return [DownloadSpec("census", str(LATEST_CENSUS), label, [url_finder], immutable=True)]


def _place_downloads(markets: Markets, today: date) -> list[DownloadSpec]:
    """Returns one download for each market's metropolitan area, and one for its municipalities."""
    url_finders = {}
    for market in markets:
        url_finders[market.census_geography] = api.url_finder("DF_CMACA", [market.census.census_id], MEASURES)
        municipality_ids = [place.census_id for place in market.municipalities.values() if place.census_id]
        if municipality_ids:
            url_finders[_municipalities_subject(market)] = api.url_finder("DF_CSD", municipality_ids, MEASURES)
    downloads = []
    for subject, url_finder in url_finders.items():
        label = f"{LATEST_CENSUS} Census Profile, {subject}"
        downloads.append(DownloadSpec("census_places", subject, label, [url_finder], immutable=True))
    return downloads


def sources(markets: Markets) -> list[Source]:
    by_fsa = Source(
        key="census",
        org=statcan.SOURCE.org,
        title="Census Profile, forward sortation areas",
        landing_page="https://www12.statcan.gc.ca/census-recensement/2021/dp-pd/prof/index.cfm?Lang=E",
        licence=statcan.SOURCE.licence,
        licence_url=statcan.SOURCE.licence_url,
        read=partial(_read, markets),
        asset="census_profiles",
        about="Downloads the 2021 census's figures for each forward sortation area (a postal area such as V5K), "
        "once. The 2016 figures are bundled with the package, or come from a file that you import.",
        view="census_profiles",
        wanted=_fsa_downloads,
        provides="Census by postal area",
        hosts={api.HOST: HostPolicy(timeout_seconds=180, connections=2, interval_seconds=0.1, is_flaky_api=True)},
    )
    by_place = replace(
        by_fsa,
        key="census_places",
        title="Census Profile, the region and its municipalities",
        asset="census_places",
        about="Downloads the 2021 census's household incomes for each market and each municipality, once.",
        view="census_places",
        wanted=partial(_place_downloads, markets),
        provides="Census by municipality",
        places=list(geography.names_by_id(markets)),
        part_of="census",
    )
    return [by_fsa, by_place]
