"""Builds requests to the 2021 Census Profile's API, and reads its replies.

A reply is a CSV file with one value in each row. The rows are in no order, and carry codes in place of names.
"""

from collections.abc import Iterable, Mapping

from pipeline.documents.cells import code
from pipeline.documents.document import Document
from pipeline.documents.tables import Row
from pipeline.documents.text import shorten
from pipeline.model.errors import InvalidDocumentError
from pipeline.model.facts import Fact
from pipeline.model.markets import Markets
from pipeline.sources.base import Request, UrlFinder
from pipeline.sources.census import geography
from pipeline.sources.census.measures import LATEST_CENSUS, MEASURES, VALUE_BOUNDS, Measure, make_fact

HOST = "api.statcan.gc.ca"
_COLUMNS = {
    "place": "refarea.*",
    "code": "characteristic.*|caracteristique.*",
    "value": "obsvalue.*",
    "year": "timeperiod.*",
    "gender": "gender.*",
    "statistic": "statistic.*",
    "flag": "flag.*",
}
_FREQUENCY = "A5"  # Every five years.
_ALL_GENDERS = "1"
_COUNT_STATISTIC = "1"
_SUPPRESSED_FLAG = "6"
# "Private households" is the count of occupied dwellings again, but rounded. It is used if the exact count is missing.
_ROUNDED_HOUSEHOLDS_CODE = "50"
_MEASURES_BY_CODE = {str(measure.api_code): name for name, measure in MEASURES.items()}
_MEASURES_BY_CODE[_ROUNDED_HOUSEHOLDS_CODE] = "households"


def url_finder(dataflow: str, place_ids: Iterable[str], measures: Mapping[str, Measure]) -> UrlFinder:
    """Returns a function that gives the request for these places and measures. No `place_ids` means all places.

    The API has a dataflow (a data set) for each kind of place, such as `DF_FSA` for FSAs.
    """
    codes = [measure.api_code for measure in measures.values()]
    codes.append(int(_ROUNDED_HOUSEHOLDS_CODE))
    joined_codes = "+".join(map(str, sorted(codes)))
    selection = ".".join([_FREQUENCY, "+".join(place_ids), _ALL_GENDERS, joined_codes, _COUNT_STATISTIC])
    url = f"https://{HOST}/census-recensement/profile/sdmx/rest/data/STC_CP,{dataflow}/{selection}?format=csv"
    return lambda client: [Request(url, headers={"Accept-Language": "en"})]


def read(markets: Markets, document: Document) -> list[Fact] | None:
    """Returns the facts in a reply of the API, or None if the document is not one."""
    table = document.table(_COLUMNS, required=("place", "code", "value"))
    if table is None:
        return None

    known_names = geography.names_by_id(markets)
    facts: list[Fact] = []
    rounded_households: dict[str, list[Fact]] = {}
    has_exact_households = set()
    for row in table.rows(where=("code", lambda cell: code(cell) in _MEASURES_BY_CODE)):
        _check_census_year(row)
        if not _is_total_count(row) or code(row.cell("flag")) == _SUPPRESSED_FLAG:
            continue
        area = geography.by_id(known_names, code(row.cell("place")))
        measure_code = code(row.cell("code"))
        measure = _MEASURES_BY_CODE[measure_code]
        fact = make_fact(LATEST_CENSUS, area, measure, row.number("value", VALUE_BOUNDS), row.place)
        if fact is None:
            continue
        if measure_code == _ROUNDED_HOUSEHOLDS_CODE:
            rounded_households.setdefault(area, []).append(fact)
            continue
        facts.append(fact)
        if measure == "households":
            has_exact_households.add(area)

    for area, rounded_facts in rounded_households.items():
        if area not in has_exact_households:
            facts += rounded_facts
    if not facts:
        raise InvalidDocumentError(
            "this reply of the census API has none of the rows in use. Ask for gender 1 and statistic 1, with the "
            f"API's own codes, which are not the bulk file's ids: {'+'.join(_MEASURES_BY_CODE)}."
        )
    return facts


def _check_census_year(row: Row) -> None:
    """Rejects a row unless its year and its place's id, which starts with a year, are of the latest census."""
    if code(row.cell("year")) not in ("", str(LATEST_CENSUS)):
        raise row.cell_error("year", f"the codes are known for {LATEST_CENSUS} only")
    if not code(row.cell("place")).startswith(str(LATEST_CENSUS)):
        raise row.cell_error("place", f"'{shorten(row.text('place'), 40)}' is not a place's id, such as 2021S0503933")


def _is_total_count(row: Row) -> bool:
    """Returns whether the row is a count for all genders, and not a rate or one gender. A blank cell means that too."""
    gender = code(row.cell("gender"))
    statistic = code(row.cell("statistic"))
    return gender in ("", _ALL_GENDERS) and statistic in ("", _COUNT_STATISTIC)
