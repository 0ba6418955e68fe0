"""Real figures that exist only as extracts, put into their publishers' layouts."""

from tests.support.documents import census_profile
from tests.support.shared import records


def lower_mainland_profiles():
    earlier = {}
    for row in records("statcan/fsa/2016/lower_mainland_profile_transcribed.csv"):
        homes = int(row["occupied_private_dwellings"])
        earlier[row["fsa"]] = {
            "population": row["population"],
            "households": homes,
            "income": row["median_household_total_income_2015"],
            "dwelling_value": row["median_dwelling_value"],
            "tenure_total": homes,
            **{
                kind: row[f"{kind}_share"] and round(homes * float(row[f"{kind}_share"]))
                for kind in ("owned", "rented")
            },
        }
    later = {
        row["fsa"]: {
            "households": row["occupied_private_dwellings"],
            "income": row["median_household_total_income_2020"],
        }
        for row in records("statcan/fsa/2021/lower_mainland_households_income_transcribed.csv")
    }
    return census_profile(2016, earlier), census_profile(2021, later)
