"""Statistics Canada's web service and census hosts, on the mirror. Every value is made up."""

import re
from datetime import date
from functools import cache, partial
from urllib.parse import unquote

from pipeline.model import series
from pipeline.model.facts import CensusValue
from pipeline.sources import starter
from tests.support import documents
from tests.support.catalog import AVERAGE_RENT, AVERAGE_RENT_ABBOTSFORD, CATALOG, CMA_ID, MUNICIPALITY_IDS
from tests.support.tables import delimited, zipped

WDS = "https://www150.statcan.gc.ca/t1/wds/rest"
CENSUS_API, CENSUS_BULK = "api.statcan.gc.ca", "www12.statcan.gc.ca"
ASKING_RENTS_ZIP = "https://www150.statcan.gc.ca/n1/tbl/csv/46100092-eng.zip"
SUPPRESSED_FSA = "V7Y"
"""It is nearly empty, and its income is suppressed."""
# These are Toronto's, Calgary's and Victoria's.
_RENTS_OF_OTHER_CITIES = ("v3823103", "v3823082", "v3823106")
_OTHER_METROPOLITAN_AREAS = ("2021S0503535", "2021S0503825", "2021S0503935")
_OTHER_MUNICIPALITIES = ("2021A00053520005", "2021A00054806016")


def serve(mirror, monthly, last, census_delay=0):
    """`monthly` lists the months that have values, and `last` is the newest. `census_delay` is in seconds."""
    quarterly = [month for month in monthly if month.month % 3 == 1]
    years = [date(year, 1, 1) for year in range(2004, last.year)]
    vectors = {
        series.NEW_HOUSE_PRICES: documents.points(dict.fromkeys(monthly, 100)),
        series.DISPOSABLE_INCOME: documents.points(dict.fromkeys(quarterly, 900_000), 6),
        series.EMPLOYMENT: documents.points(dict.fromkeys(monthly, 18_000), 3),
        AVERAGE_RENT: documents.points(dict.fromkeys(years, 2_000)),
        AVERAGE_RENT_ABBOTSFORD: documents.points(dict.fromkeys(years, 1_500)),
        **{vector: documents.points(dict.fromkeys(years, 1_800)) for vector in _RENTS_OF_OTHER_CITIES},
    }
    incomes = {year: 2_000 * (year - 1970) for year in range(2000, last.year - 1)}
    rents = {quarter: 3_000 for quarter in quarterly if quarter.year >= 2019}

    def by_vector(handler):
        asked = [item["vectorId"] for item in reversed(handler.payload)]
        unknown = {"responseStatusCode": 4}
        found = {int(key[1:]): {"vectorDataPoint": points} for key, points in vectors.items()}
        handler.answer(documents.wds(*({"productId": 1, "vectorId": key} | found.get(key, unknown) for key in asked)))

    def metadata(handler):
        is_rent = handler.payload[0]["productId"] == 46100092
        handler.answer(documents.wds(documents.asking_rent_metadata()) if is_rent else documents.income_metadata())

    def by_coordinate(handler):
        if handler.payload[0]["productId"] != 46100092:
            return handler.answer(documents.income_reply(incomes, handler.payload[0]["coordinate"]))
        coordinate = handler.payload[0]["coordinate"]
        values = rents if coordinate == documents.asking_rent_series({})["coordinate"] else dict.fromkeys(rents, 500)
        return handler.answer(documents.wds(documents.asking_rent_series(values, coordinate)))

    mirror.routes |= {
        f"{WDS}/getCubeMetadata": metadata,
        f"{WDS}/getDataFromCubePidCoordAndLatestNPeriods": by_coordinate,
        f"{WDS}/getDataFromVectorsAndLatestNPeriods": by_vector,
        f"{WDS}/getFullTableDownloadCSV/46100092/en": documents.as_json(
            {"status": "SUCCESS", "object": ASKING_RENTS_ZIP}
        ),
        ASKING_RENTS_ZIP: zipped({"46100092.csv": delimited(documents.asking_rent_rows(rents))}),
        CENSUS_API: partial(_census_api, census_delay),
        CENSUS_BULK: challenge,
    }


def challenge(handler):
    page = b"<!DOCTYPE html><html><head><title>Just a moment...</title></head></html>"
    handler.send(403, page, {"Cf-Mitigated": "challenge", "Content-Type": "text/html"})


@cache
def census_fsas():
    """2021 for each FSA that the starter figures have for 2016: a little above those figures."""
    earlier = {}
    for file in CATALOG.starter_files():
        for fact in starter.read(file).facts if file.name.startswith("census") else ():
            if isinstance(fact, CensusValue) and fact.census_year == 2016:
                earlier.setdefault(fact.fsa, {})[fact.measure] = fact.value
    areas = {}
    for at, (fsa, own) in enumerate(sorted(earlier.items())):
        growth = 1.02 + at % 9 / 100
        homes = round(own.get("households", own["population"] / 3) * growth)
        owned = round(own.get("owned", homes / 2) * growth * (0.96 + at % 5 / 100))
        areas[fsa] = {
            "population": round(own["population"] * growth), "households": homes,
            "income": round(own.get("income", 60_000) * (1.15 + at % 7 / 100), -2), "tenure_total": homes,
            "owned": owned, "rented": homes - owned, "maintainers": homes, "young_maintainers": homes // (6 + at % 6),
            "dwelling_value": round(own.get("dwelling_value", 600_000) * 1.3, -3),
        }  # fmt: skip
    areas[SUPPRESSED_FSA]["income"] = "x"
    return areas


def _census_places(flow):
    if flow == "DF_FSA":
        return {f"2021A0011{fsa}": own for fsa, own in census_fsas().items()}
    places = {
        "DF_CMACA": [CMA_ID, *_OTHER_METROPOLITAN_AREAS],
        "DF_CSD": [*MUNICIPALITY_IDS.values(), *_OTHER_MUNICIPALITIES],
    }.get(flow, ())
    return {place: documents.place_figures(90_000 + 500 * at) for at, place in enumerate(places)}


def _census_api(delay, handler):
    handler.server.closing.wait(delay)
    if handler.headers.get("Accept-Language") == "*":
        return handler.send(500)
    asked = re.fullmatch(
        rf"/{CENSUS_API}/census-recensement/profile/sdmx/rest/data/STC_CP,(\w+)/A5\.([\w+]*)\.1\.([\d+]*)\.1\?format=csv",
        unquote(handler.path),
    )
    flow, places, codes = asked.groups() if asked else ("", "", "")
    values = {
        place: {code: v for code, v in documents.coded(own).items() if not codes or str(code) in codes.split("+")}
        for place, own in _census_places(flow).items()
        if not places or place in places.split("+")
    }
    if not any(values.values()):
        return handler.send(404, b"NoRecordsFound")
    return handler.answer(delimited(documents.census_reply_rows(values, flow), ending="\r\n"))
