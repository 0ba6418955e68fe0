"""Builds documents in each publisher's layout. The values are made up unless a test gives its own.

A function whose name ends in `_rows` returns a list of rows, which a test can change and then save with
`tests.support.tables`. The boards' PDF reports are in `tests.support.reports`.
"""

import json
import random
from datetime import date, timedelta
from itertools import pairwise, product

from pipeline.model import series
from pipeline.model.facts import INCOME_BRACKETS
from pipeline.model.periods import months_between
from pipeline.model.places import LOWER_MAINLAND, municipalities
from tests.support import reports
from tests.support.tables import delimited, xlsx

_FSAS = ("V5K", "V5L", "V6B", "V3M")


def as_json(content):
    return json.dumps(content).encode()


# A user's own table


def prices(*rows):
    """Returns a CSV of prices. A row has a board, month and price, and may go on to an area, type and change."""
    header = ["board", "month", "benchmark_price", "area", "property_type", "change_1m_pct"]
    padded_rows = [list(row) + [""] * (len(header) - len(row)) for row in rows]
    return delimited([header, *padded_rows])


# The Bank of Canada


def valet(values):
    """Returns a JSON reply of the Bank's Valet service. `values` maps each series id to its values by date."""
    records_by_day = {}
    for series_id, value_by_day in values.items():
        for day, value in value_by_day.items():
            record = records_by_day.setdefault(day, {"d": str(day)})
            record[series_id] = {"v": str(value)}
    records = [records_by_day[day] for day in sorted(records_by_day)]
    details = {series_id: {"label": "A series"} for series_id in values}
    return as_json({"terms": {}, "seriesDetail": details, "observations": records})


def wednesdays(first, last):
    """Returns the Wednesdays between two days. The Bank's weekly rates are dated on Wednesdays."""
    first_wednesday = first + timedelta(days=(2 - first.weekday()) % 7)
    count = (last - first_wednesday).days // 7 + 1
    return [first_wednesday + timedelta(weeks=week) for week in range(count)]


def posted_rates(first, last, rate=6.0):
    """Returns a Valet reply with a constant posted five-year rate, and a prime rate of 4%."""
    days = wednesdays(first, last)
    return valet({series.POSTED_5_YEAR: dict.fromkeys(days, rate), series.PRIME: dict.fromkeys(days, 4.0)})


# Statistics Canada's tables
#
# Its Web Data Service (WDS) identifies a series either by a vector id, or by a coordinate: the id of one member of each
# of the table's dimensions, padded with zeros to ten parts.

INCOMES = {2019: 90_000, 2020: 100_000, 2021: 104_000, 2022: 110_000}
ASKING_RENT_MEMBERS = [
    {3: "Toronto, Census metropolitan area (CMA)", 47: "Vancouver, Census metropolitan area (CMA)"},
    {2: "Apartment - 1 bedroom", 3: "Apartment - 2 bedrooms", 8: "House - 2 bedrooms"},
    {1: "Average asking rent", 2: "Average paid rent"},
]


def wds(*objects):
    """Returns a successful WDS reply that holds these objects."""
    return as_json([{"status": "SUCCESS", "object": {"responseStatusCode": 0} | content} for content in objects])


def points(values, scale=0):
    """Returns the WDS data points for values by date. `scale` is the power of ten that they are in."""
    return [{"refPer": str(day), "value": value, "scalarFactorCode": scale} for day, value in values.items()]


def vector_reply(vector, values, scale=0):
    """Returns a WDS reply for a vector id such as "v2062811"."""
    return wds({"productId": 1, "vectorId": int(vector[1:]), "vectorDataPoint": points(values, scale)})


def _table_metadata(table_id, title, dimensions):
    """Returns the WDS object that describes a table. Each dimension maps its members' ids to their names."""
    described_dimensions = []
    for names_by_id in dimensions:
        members = [{"memberId": member_id, "memberNameEn": name} for member_id, name in names_by_id.items()]
        described_dimensions.append({"member": members})
    return {"productId": str(table_id), "cubeTitleEn": title, "dimension": described_dimensions}


def income_reply(incomes=INCOMES, coordinate="36.9" + ".0" * 8):
    """Returns a WDS reply with a median family income, given by year. It is Vancouver's by default."""
    values = points({date(year, 1, 1): income for year, income in incomes.items()})
    return wds({"productId": 11100009, "coordinate": coordinate, "vectorId": 7, "vectorDataPoint": values})


def income_metadata(vancouver_id=36):
    """Returns the WDS reply that describes the income table."""
    places = {vancouver_id: "Vancouver, British Columbia", 42: "Abbotsford-Mission, British Columbia"}
    places |= {19: "Toronto, Ontario", 33: "Calgary, Alberta", 37: "Victoria, British Columbia"}
    measures = {9: "Median total income, all families"}
    return wds(_table_metadata(11100009, "Income of census families", [places, measures]))


def income_rows(incomes=INCOMES, unit="Dollars"):
    """Returns the income table in the "database loading" layout, with two series that the reader must ignore."""
    header = (
        "REF_DATE,GEO,DGUID,Family characteristics,UOM,UOM_ID,SCALAR_FACTOR,SCALAR_ID,VECTOR,COORDINATE,VALUE,STATUS"
    )
    rows = [header.split(",")]
    for year, income in incomes.items():
        for place, measure, coordinate, value in (
            ("Canada", "Median total income, all families", "1.9", 77_000),
            ("Vancouver, British Columbia", "All families", "36.6", 700_000),
            ("Vancouver, British Columbia", "Median total income, all families", "36.9", income),
        ):
            rows.append([year, place, "", measure, unit, 81, "units", 0, "v1", coordinate, value, ""])
    return rows


def asking_rent_metadata(dimensions=ASKING_RENT_MEMBERS):
    """Returns the object that describes the table of asking rents. Pass it to `wds`."""
    return _table_metadata(46100092, "Asking rent prices, by rental unit type", dimensions)


def asking_rent_series(values, coordinate="47.3.1" + ".0" * 7):
    """Returns the object that holds a series of asking rents. Pass it to `wds`."""
    return {"productId": 46100092, "coordinate": coordinate, "vectorId": 8, "vectorDataPoint": points(values)}


def asking_rent_rows(values):
    """Returns asking rents in the "database loading" layout. Every series but Vancouver's two-bedroom one is $500."""
    header = "REF_DATE,GEO,DGUID,Rental unit type,Estimates,UOM,SCALAR_ID,VECTOR,COORDINATE,VALUE,STATUS"
    places, unit_types, estimates = ASKING_RENT_MEMBERS
    rows = [header.split(",")]
    for day, value in values.items():
        for place_id, unit_type_id, estimate_id in product(places, unit_types, estimates):
            coordinate = f"{place_id}.{unit_type_id}.{estimate_id}"
            rent = value if coordinate == "47.3.1" else 500
            labels = [places[place_id], "", unit_types[unit_type_id], estimates[estimate_id]]
            rows.append([f"{day:%Y-%m}", *labels, "Dollars", 0, "v8", coordinate, rent, "E"])
    return rows


# The census
#
# A Census Profile lists the characteristics of a place. It comes as a bulk CSV, as a reply of the census API, or as a
# CSV saved from a web page. In all three, a value of "x" here is one that Statistics Canada has suppressed.

_BULK_CHARACTERISTIC_IDS = {
    "population": {2016: 1, 2021: 1},
    "households": {2016: 5, 2021: 5},
    "income": {2016: 742, 2021: 243},
    "tenure_total": {2016: 1617, 2021: 1414},
    "owned": {2016: 1618, 2021: 1415},
    "rented": {2016: 1619, 2021: 1416},
    "maintainers": {2016: 1658, 2021: 1456},
    "young_maintainers": {2016: 1660, 2021: 1458},
    "dwelling_value": {2016: 1676, 2021: 1488},
}


def _api_bracket_codes():
    """Returns the code of each income bracket. They count up from 247, and skip the subtotal before $100,000."""
    codes = {}
    for code, lower_bound in enumerate(INCOME_BRACKETS, 247):
        codes[f"bracket_{lower_bound}"] = code + 1 if lower_bound >= 100_000 else code
    return codes


API_CODES = {
    "population": 1,
    "households": 5,
    "private_households": 50,
    "income": 229,
    "tenure_total": 1400,
    "owned": 1401,
    "rented": 1402,
    "maintainers": 1442,
    "young_maintainers": 1444,
    "dwelling_value": 1474,
    "bracket_total": 246,
    "subtotal": 262,
    **_api_bracket_codes(),
}


def census_areas(year, fsas=_FSAS):
    """Returns every measure of each FSA (the first half of a postal code). Each FSA grows from 2016 to 2021."""
    areas = {}
    for number, fsa in enumerate(fsas, 1):
        households = 10_000 + 100 * number
        income = 60_000
        if year == 2021:
            households += 300 + 11 * number
            income += 9_000 + 100 * number
        owned = households // 2 + 20 * number
        areas[fsa] = {
            "population": 2 * households,
            "households": households,
            "income": income,
            "tenure_total": households,
            "owned": owned,
            "rented": households - owned,
            "maintainers": households,
            "young_maintainers": 500 + number,
            "dwelling_value": 700_000 + 9_000 * number,
        }
    return areas


def place_figures(income=90_000):
    """Returns every measure of a municipality or a larger place. Unlike an FSA, it has income brackets."""
    brackets = {f"bracket_{lower_bound}": 1_000 + lower_bound // 50 for lower_bound in INCOME_BRACKETS}
    bracket_total = sum(brackets.values())
    figures = census_areas(2021, ["V5K"])["V5K"]
    return figures | {"income": income, "households": bracket_total + 1, "bracket_total": bracket_total} | brackets


def census_header(year):
    """Returns the header of a bulk CSV."""
    if year == 2016:
        profile = "Profile of Forward Sortation Areas (2247)"
        sex = "Dim: Sex (3): Member ID:"
        return [
            *["CENSUS_YEAR", "GEO_CODE (POR)", "GEO_LEVEL", "GEO_NAME", "GNR", "GNR_LF", "DATA_QUALITY_FLAG"],
            *["ALT_GEO_CODE", f"DIM: {profile}", f"Member ID: {profile}", f"Notes: {profile}"],
            *[f"{sex} [1]: Total - Sex", f"{sex} [2]: Male", f"{sex} [3]: Female"],
        ]
    return [
        *["CENSUS_YEAR", "DGUID", "ALT_GEO_CODE", "GEO_LEVEL", "GEO_NAME", "TNR_SF", "TNR_LF", "DATA_QUALITY_FLAG"],
        *["CHARACTERISTIC_ID", "CHARACTERISTIC_NAME", "CHARACTERISTIC_NOTE"],
        *["C1_COUNT_TOTAL", "SYMBOL", "C2_COUNT_MEN+", "SYMBOL", "C3_COUNT_WOMEN+", "SYMBOL"],
        *["C10_RATE_TOTAL", "SYMBOL", "C11_RATE_MEN+", "SYMBOL", "C12_RATE_WOMEN+", "SYMBOL"],
    ]


def _value_and_symbol(value):
    return ["", "x"] if value == "x" else [value, ""]


def census_row(year, fsa, number, value, name="Caractéristique, total"):
    """Returns a row of a bulk CSV, for the characteristic with this number."""
    if year == 2016:
        return [year, fsa, 2, fsa, 4, 5.1, 0, fsa, name, number, "", value, "...", "..."]
    geography = [f"2021A0011{fsa}", fsa, "Forward sortation area", fsa, 3.3, 4.2, "00000"]
    other_counts = ["", "..."] * 5
    return [year, *geography, number, name, "", *_value_and_symbol(value), *other_counts]


def census_profile(year, areas):
    """Returns a bulk CSV of `census_areas`, with some rows that the reader must ignore."""
    rows = [census_header(year)]
    if year == 2016:
        rows.append(census_row(year, "Canada", 1, 35_000_000))
    for fsa, figures in areas.items():
        rows.append(census_row(year, fsa, number=2, value=12))
        for measure, value in figures.items():
            rows.append(census_row(year, fsa, _BULK_CHARACTERISTIC_IDS[measure][year], value))
    return delimited(rows, ending="\r\n", encoding="utf-8-sig" if year == 2016 else "cp1252")


def coded(values):
    """Turns values by measure into values by the census API's code."""
    return {API_CODES[measure]: value for measure, value in values.items()}


def census_reply_rows(values, flow="DF_FSA"):
    """Returns a census API reply, in no particular order. `values` maps each place's id to its `coded` values."""
    header = "DATAFLOW,FREQ,TIME_PERIOD,REF_AREA,GENDER,CHARACTERISTIC,STATISTIC,OBS_VALUE,DECIMALS,FLAG,TOPIC,TNR_SF"
    rows = []
    for place_id, value_by_code in values.items():
        for code, value in value_by_code.items():
            value_decimals_and_flag = ["", 0, 6] if value == "x" else [value, 0, ""]
            rows.append([f"STC_CP:{flow}(1.3)", "A5", 2021, place_id, 1, code, 1, *value_decimals_and_flag, 7, 3.8])
    random.Random(0).shuffle(rows)
    return [header.split(","), *rows]


def web_profile_rows(places, kinds=("Counts", "Rates"), year=2021):
    """Returns a profile as its web page saves it. `places` maps each place's heading to its figures.

    Each place has four columns for each of the `kinds`. Any count that is not among its figures is 77.
    """
    column_groups = list(product(places, kinds))
    place_header = ["", "", ""]
    kind_header = ["", "", ""]
    column_header = ["Topic", "Characteristic", "Note"]
    for place, kind in column_groups:
        place_header += [place if kind == kinds[0] else "", "", "", ""]
        kind_header += [kind, "", "", ""]
        column_header += ["Total", "Total_Flag", "Men+", "Men+_Flag"]

    rows = [[f"Census Profile, {year} Census of Population"], place_header, kind_header, column_header]
    for characteristic, measure in _web_characteristics(year):
        row = ["A topic", characteristic, ""]
        for place, kind in column_groups:
            value = places[place].get(measure, 77) if kind == "Counts" else 12.5
            row += [*_value_and_symbol(value), 33, ""]
        rows.append(row)
    return [*rows, [], ["Notes:"], [1, "Owner"]]


def _web_characteristics(year):
    """Returns each row's name in a web profile, with its measure. A row with no measure is there to mislead."""
    brackets = [("Under $5,000", "bracket_0")]
    for low, high in pairwise(INCOME_BRACKETS[1:]):
        if low == 100_000:
            brackets.append(("$100,000 and over", None))
        brackets.append((f"${low:,} to ${high - 1:,}", f"bracket_{low}"))
    brackets.append(("$200,000 and over", "bracket_200000"))
    after_tax_brackets = [(name, None) for name, _ in brackets]
    return [
        (f"Population, {year}", "population"),
        (f"Population, {year - 5}", None),
        ("Private dwellings occupied by usual residents", "households"),
        ("Total - Total income groups for the population", None),
        ("$10,000 to $14,999", None),
        (f"Median total income of household in {year - 1} ($)", "income"),
        ("Total - Household total income groups for private households", "bracket_total"),
        *brackets,
        ("Total - Household after-tax income groups for private households", None),
        *after_tax_brackets,
        ("Total - Private households by tenure", "tenure_total"),
        ("Owner", "owned"),
        ("Renter", "rented"),
        ("Total - Private households by age of primary household maintainers", "maintainers"),
        ("25 to 34 years", "young_maintainers"),
        ("Total - Age at immigration", None),
        ("25 to 34 years", None),
        ("Median value of dwellings ($)", "dwelling_value"),
    ]


def boundaries(fsas=_FSAS):
    """Returns GeoJSON in which the FSAs are squares, side by side."""
    features = []
    for number, fsa in enumerate(fsas):
        west = -123 + number / 10
        east = west + 0.1
        ring = [[west, 49.2], [east, 49.2], [east, 49.3], [west, 49.3], [west, 49.2]]
        features.append({"properties": {"CFSAUID": fsa}, "geometry": {"type": "Polygon", "coordinates": [ring]}})
    return as_json({"type": "FeatureCollection", "features": features})


# Other publishers


def schedule_702_rows(year, rates=None):
    """Returns British Columbia's table of tax rates. `rates` maps each municipality to its total rate."""
    rates = rates or {town: 3 + number / 10 for number, town in enumerate(municipalities(LOWER_MAINLAND))}
    rows = [[f"{year} Tax Rates"], ["Municipalities", "Type", "RD", "Purpose of Tax Rate", "Residential", "Utilities"]]
    for town, total in rates.items():
        # "Langley (District)" is printed as "Langley" with the type "D".
        name, _, town_type = town.partition(" (")
        type_letter = town_type[:1] or "C"
        parts = {"Municipal": total - 1, "Reg'l District": 0.25, "Hospital": 0, "School": 0.5, "Other": 0.25}
        for purpose, rate in (parts | {"Total": total}).items():
            rows.append([name, type_letter, "MVRD", purpose, round(rate, 5), 40])
    return rows


def crea_workbook(first, last, factor=1.0, suffix="", step=1):
    """Returns CREA's workbook, whose prices are those of `reports.price` times `factor`.

    A `suffix` of "_SA" makes it the seasonally adjusted workbook, and a `step` of 3 makes it the quarterly one.
    """
    type_by_prefix = {"Composite": "composite", "Single_Family": "detached", "Apartment": "apartment"}
    header = ["Date"]
    header += [f"{prefix}_HPI{suffix}" for prefix in type_by_prefix]
    header += [f"{prefix}_Benchmark{suffix}" for prefix in type_by_prefix]
    sheets = {}
    for market in ("Victoria", "Greater_Vancouver", "FRASER_VALLEY", "Lower_Mainland"):
        area = market.lower().replace("_", "-")
        rows = [header]
        for month in months_between(first, last)[::step]:
            benchmarks = [round(factor * reports.price(area, kind, month)) for kind in type_by_prefix.values()]
            rows.append([month, 200.5, 210.5, 190.5, *benchmarks])
        sheets[market] = rows
    return xlsx(sheets)


def bis_rows(values):
    """Returns the BIS's table with these values, by quarter, for Canada's nominal index, and three other series."""
    rows = [["FREQ", "REF_AREA", "VALUE", "UNIT_MEASURE", "TIME_PERIOD", "OBS_VALUE"]]
    for quarter, value in values.items():
        period = f"{quarter.year}-Q{(quarter.month + 2) // 3}"
        rows += [
            ["Q", "CA", "N", 628, period, value],
            ["Q", "CA", "R", 628, period, value + 1],
            ["Q", "CA", "N", 771, period, value + 2],
            ["Q", "CH", "N", 628, period, value + 3],
        ]
    return rows
