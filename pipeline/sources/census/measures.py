"""The measures that are taken from a Census Profile, and how each form of the profile identifies them."""

from itertools import pairwise
from typing import NamedTuple

from pipeline.model.facts import INCOME_BRACKETS, CensusValue, Fact, PlaceValue
from pipeline.model.names import parse_fsa
from pipeline.model.series import Bounds

LATEST_CENSUS = 2021
CENSUS_YEARS = (2016, LATEST_CENSUS)
VALUE_BOUNDS = Bounds(0, 50_000_000, whole=True)


class Measure(NamedTuple):
    """How to find one row of a profile, such as the median household income."""

    api_code: int
    """Its code in the API. The API and the bulk files number the rows differently, so never use one for the other."""
    bulk_ids: dict[int, int]
    """Its id in the bulk file of each census year."""
    label: str
    """A pattern for its English or French name, in lower-case letters and digits. `{0}` stands for the census year."""
    parent: str | None = None
    """The measure of the total that it is listed under, if the same name also appears under other totals."""


# These are kept for every place, including each FSA.
FSA_MEASURES = {
    "population": Measure(api_code=1, bulk_ids={2016: 1, 2021: 1}, label="population{0}"),
    "households": Measure(
        api_code=5,
        bulk_ids={2016: 5, 2021: 5},
        label="privatedwellingsoccupiedbyusualresidents|logementsprivesoccupespardesresidentshabituels",
    ),
    "income": Measure(
        api_code=229,
        bulk_ids={2016: 742, 2021: 243},
        label=r"mediantotalincomeofhouseholds?in20\d\d|revenutotalmediandesmenagesen20\d\d",
    ),
    "tenure_total": Measure(
        api_code=1400,
        bulk_ids={2016: 1617, 2021: 1414},
        label="total(privatehouseholdsbytenure|menagesprivesselonlemodedoccupation).*",
    ),
    "owned": Measure(
        api_code=1401, bulk_ids={2016: 1618, 2021: 1415}, label="owner|proprietaire", parent="tenure_total"
    ),
    "rented": Measure(
        api_code=1402, bulk_ids={2016: 1619, 2021: 1416}, label="renter|locataire", parent="tenure_total"
    ),
    # A household's "primary maintainer" is the first person listed as paying for the home.
    "maintainers": Measure(
        api_code=1442,
        bulk_ids={2016: 1658, 2021: 1456},
        label="total(privatehouseholdsbyageofprimaryhouseholdmaintainer|menagesprivesselon[a-z]*age[a-z]*soutien).*",
    ),
    "young_maintainers": Measure(
        api_code=1444, bulk_ids={2016: 1660, 2021: 1458}, label="25to34years|25a34ans", parent="maintainers"
    ),
    "dwelling_value": Measure(
        api_code=1474, bulk_ids={2016: 1676, 2021: 1488}, label="medianvalueofdwellings|valeurmedianedeslogements"
    ),
}


def _income_bracket_measures() -> dict[str, Measure]:
    """Returns a measure for the number of households in each income bracket, and one for their total."""
    labels = ["(under|moinsde)5000"]
    for low, next_low in pairwise(INCOME_BRACKETS[1:]):
        labels.append(f"{low}(to|a){next_low - 1}")
    labels.append(f"{INCOME_BRACKETS[-1]}(andover|etplus)")
    # Code 262 is left out, because it is the subtotal of the last four brackets.
    api_codes = [*range(247, 262), *range(263, 267)]

    total_label = "total(householdtotalincomegroups|tranchesderevenutotald[a-z]*menage).*"
    measures = {"bracket_total": Measure(api_code=246, bulk_ids={}, label=total_label)}
    for low, api_code, label in zip(INCOME_BRACKETS, api_codes, labels, strict=True):
        measures[f"bracket_{low}"] = Measure(api_code, bulk_ids={}, label=label, parent="bracket_total")
    return measures


INCOME_BRACKET_MEASURES = _income_bracket_measures()
MEASURES = FSA_MEASURES | INCOME_BRACKET_MEASURES


def make_fact(year: int, geography: str, measure: str, value: float | None, place: str) -> Fact | None:
    """Returns the fact for one value of an FSA or of another area. `place` is where the value is in its file.

    Returns None for a missing value, and for an FSA's income brackets, which no index uses.
    """
    if value is None:
        return None
    fsa = parse_fsa(geography)
    if not fsa:
        return PlaceValue(census_year=year, geography=geography, measure=measure, value=value, place=place)
    if measure not in FSA_MEASURES:
        return None
    return CensusValue(census_year=year, fsa=fsa, measure=measure, value=value, place=place)
