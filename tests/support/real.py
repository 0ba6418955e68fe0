"""Builds facts and documents from real figures that the shared data holds only as extracts.

An FSA (forward sortation area) is the first half of a postal code.
"""

from datetime import date

from pipeline.markets.lower_mainland.postal_areas import RANKED_FSAS
from pipeline.model import series
from pipeline.model.facts import CensusValue, Observation, PlaceValue
from pipeline.model.places import LOWER_MAINLAND, municipalities
from pipeline.sources.census.geography import by_id, by_label, names_by_id
from tests.support.catalog import FAMILY_INCOME, FAMILY_INCOME_ABBOTSFORD, MARKETS
from tests.support.documents import census_profile
from tests.support.shared import DATA, records
from tests.support.stored import read

_LOWER_MAINLAND_2016 = "statcan/fsa/2016/lower_mainland_profile_transcribed.csv"
_LOWER_MAINLAND_2021 = "statcan/fsa/2021/lower_mainland_households_income_transcribed.csv"
_VANCOUVER_2021 = "statcan/census_api/vancouver_fsa_2021_values.csv"
# The real files that the pipeline's own readers can read.
_READABLE_FILES = (
    "bc_tax/*",
    "bis/*",
    "boc/series/[fp]*",
    "boc/valet/V122*",
    "fvreb/*",
    "gvr/*.pdf",
    "statcan/wds/v*",
    "statcan/rents/*",
    "statcan/census_web/*",
)


def lower_mainland_profiles():
    """Returns the Census Profiles of 2016 and 2021 for the Lower Mainland's FSAs, as Statistics Canada's bulk CSVs."""
    areas_2016 = {}
    for row in records(_LOWER_MAINLAND_2016):
        households = int(row["occupied_private_dwellings"])
        figures = {
            "population": row["population"],
            "households": households,
            "income": row["median_household_total_income_2015"],
            "dwelling_value": row["median_dwelling_value"],
            "tenure_total": households,
        }
        for tenure in ("owned", "rented"):
            share = row[f"{tenure}_share"]
            figures[tenure] = round(households * float(share)) if share else ""
        areas_2016[row["fsa"]] = figures

    areas_2021 = {}
    for row in records(_LOWER_MAINLAND_2021):
        areas_2021[row["fsa"]] = {
            "households": row["occupied_private_dwellings"],
            "income": row["median_household_total_income_2020"],
        }
    return census_profile(2016, areas_2016), census_profile(2021, areas_2021)


def key_of(fact):
    """Returns what a fact is about. Two facts with the same key are two versions of one figure."""
    return (fact.table, *(getattr(fact, name) for name in fact.key))


def starter_sources():
    """Returns the real figures that the starter figures were taken from, by key. Of two versions, the later is kept."""
    facts = []
    for pattern in _READABLE_FILES:
        for file in sorted(DATA.glob(pattern)):
            facts += read(file.read_bytes()).facts
    facts += _transcribed_series()
    facts += _exact_fsa_figures()
    facts += _rounded_fsa_figures()
    facts += _tenure_and_values_of_2021()
    facts += _fsa_tenure_counts()
    facts += _municipal_figures()
    return {key_of(fact): fact for fact in facts}


def _fsa_figure(year, fsa, measure, value):
    return CensusValue(census_year=year, fsa=fsa, measure=measure, value=float(value), place="")


def _read_fsa_figures(file_name, year, **column_by_measure):
    """Returns the figures in an extract whose first column is the FSA."""
    figures = []
    for row in records(file_name):
        fsa = next(iter(row.values()))
        for measure, column in column_by_measure.items():
            if row[column]:
                figures.append(_fsa_figure(year, fsa, measure, row[column]))
    return figures


def _exact_fsa_figures():
    figures = _read_fsa_figures(
        _LOWER_MAINLAND_2016,
        2016,
        households="occupied_private_dwellings",
        income="median_household_total_income_2015",
        population="population",
        dwelling_value="median_dwelling_value",
    )
    figures += _read_fsa_figures(
        _LOWER_MAINLAND_2021, 2021, households="occupied_private_dwellings", income="median_household_total_income_2020"
    )
    figures += _read_fsa_figures(
        _VANCOUVER_2021, 2021, population="population_2021", income="median_household_income_2020"
    )
    return figures


def _rounded_fsa_figures():
    """Returns populations and households where no exact count is available.

    They are the rounded totals of the age groups (census characteristic 8) and of the kinds of dwelling (41).
    """
    figures = _read_fsa_figures(
        "statcan/fsa/2021/bc_selected_characteristics_wide.csv",
        2021,
        population="indicator_8",
        households="indicator_41",
    )
    for row in records("statcan/fsa/2016/bc_age_education_rows.tsv", "\t"):
        _, _, _, fsa, *_, characteristic, _, total, _, _ = row.values()
        if characteristic == "8" and total.isdigit():
            figures.append(_fsa_figure(2016, fsa, "population", total))
    exact_keys = {key_of(figure) for figure in _exact_fsa_figures()}
    in_lower_mainland = [figure for figure in figures if figure.fsa.startswith(RANKED_FSAS)]
    return [figure for figure in in_lower_mainland if key_of(figure) not in exact_keys]


def _fsa_tenure_counts():
    """Returns the numbers of owners and renters, each worked out as a published share of the area's households."""
    households = {}
    for figure in _exact_fsa_figures():
        if figure.measure == "households":
            households[figure.census_year, figure.fsa] = figure.value

    fractions = _read_fsa_figures(_LOWER_MAINLAND_2016, 2016, owned="owned_share", rented="rented_share")
    percentages = _read_fsa_figures(_VANCOUVER_2021, 2021, rented="renter_percent")
    counts = []
    for shares, divisor in ((fractions, 1), (percentages, 100)):
        for share in shares:
            total = households[share.census_year, share.fsa]
            count = round(total * (share.value / divisor))
            counts.append(_fsa_figure(share.census_year, share.fsa, "tenure_total", total))
            counts.append(_fsa_figure(share.census_year, share.fsa, share.measure, count))
    return counts


def _tenure_and_values_of_2021():
    name = "statcan/fsa/2021/lower_mainland_tenure_and_value.csv"
    figures = _read_fsa_figures(name, 2021, owned="owners", rented="renters", dwelling_value="median_dwelling_value")
    rows = [row for row in records(name) if row["owners"] and row["renters"]]
    totals = {row["fsa"]: int(row["owners"]) + int(row["renters"]) for row in rows}
    return figures + [_fsa_figure(2021, fsa, "tenure_total", total) for fsa, total in totals.items()]


def _municipal_figures():
    column_by_measure = {
        "population": "population_2021",
        "households": "occupied_private_dwellings_2021",
        "income": "median_household_income_2020",
        "dwelling_value": "median_dwelling_value",
    }
    figures = []
    for row in records("statcan/census_api/municipalities_2021_values.csv"):
        name = by_label(MARKETS, row["name"], None)
        if name not in municipalities(LOWER_MAINLAND):
            continue
        assert by_id(names_by_id(MARKETS), f"2021A0005{row['csd']}") == name
        for measure, column in column_by_measure.items():
            value = float(row[column])
            figures.append(PlaceValue(census_year=2021, geography=name, measure=measure, value=value, place=""))
    return figures


def _transcribed_series():
    """Returns the Bank of Canada's affordability index, and the median family incomes."""
    observations = []
    for row in records("boc/series/INDINF_AFFORD_Q_2000Q1_2026Q2.csv"):
        observations.append(_observation(series.BANK_AFFORDABILITY, date.fromisoformat(row["date"]), row["value"]))

    series_by_coordinate = {"36.9": FAMILY_INCOME, "42.9": FAMILY_INCOME_ABBOTSFORD}
    for row in records("statcan/income/11100009_median_family_income_2008_2023_transcribed.csv"):
        *_, coordinate, year, income = row.values()
        if coordinate in series_by_coordinate:
            observations.append(_observation(series_by_coordinate[coordinate], date(int(year), 1, 1), income))
    return observations


def _observation(series_id, day, value):
    return Observation(series=series_id, date=day, value=float(value), place="")
