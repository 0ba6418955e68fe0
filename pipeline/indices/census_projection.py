"""Projects each FSA's census measures along the straight line through the 2016 and 2021 censuses."""

import numpy as np
import pandas as pd

_EARLIER_CENSUS = 2016
_LATER_CENSUS = 2021
_MEASURES = ("population", "households", "owned", "owned_pct", "rented_pct", "income", "young_maintainers")
_YEARS_AHEAD = (0, 5, 10)
_NEARLY_EMPTY_HOUSEHOLDS = 100
# If households changed by more than this between the censuses, it is more likely that the FSA's boundary moved.
_PLAUSIBLE_GROWTH_PCT = (-20, 50)


def project(census: pd.DataFrame, base_year: int) -> pd.DataFrame:
    """Returns a row for each FSA, with each measure in the base year and five and ten years later.

    `census` has a row for each FSA, census year and measure. In the result, `households_5` is the number of households
    five years after the base year, and so on. The column `flag` marks the FSAs whose figures are unreliable.
    """
    fsas = pd.Index(sorted(set(census["fsa"])), name="fsa")
    earlier = _pivot_census(census, _EARLIER_CENSUS, fsas)
    later = _pivot_census(census, _LATER_CENSUS, fsas)

    fields = pd.DataFrame(index=fsas)
    for measure in _MEASURES:
        # A census asks for the income of the year before.
        measured_in = _LATER_CENSUS - 1 if measure == "income" else _LATER_CENSUS
        change_per_year = (later[measure] - earlier[measure]) / (_LATER_CENSUS - _EARLIER_CENSUS)
        upper_limit = 100 if measure.endswith("_pct") else None
        for years_ahead in _YEARS_AHEAD:
            projected = later[measure] + change_per_year * (base_year + years_ahead - measured_in)
            fields[f"{measure}_{years_ahead}"] = projected.clip(0, upper_limit)
        # A measure that is in only one census keeps that value in the base year, and has none in later years.
        fields[f"{measure}_0"] = fields[f"{measure}_0"].fillna(later[measure]).fillna(earlier[measure])
    return fields.assign(flag=_flag_unreliable(earlier["households"], later["households"]))


def _pivot_census(census: pd.DataFrame, year: int, fsas: pd.Index) -> pd.DataFrame:
    """Returns one census with a row for each FSA and a column for each measure."""
    rows = census[census["census_year"] == year]
    profile = rows.pivot(index="fsa", columns="measure", values="value")
    profile = profile.reindex(index=fsas, columns=[*_MEASURES, "tenure_total", "rented"])
    # The census prints a median income of 0 where nobody lives.
    profile["income"] = profile["income"].replace(0, np.nan)
    homes = profile["tenure_total"].fillna(profile["owned"] + profile["rented"]).replace(0, np.nan)
    profile["owned_pct"] = 100 * profile["owned"] / homes
    profile["rented_pct"] = 100 * profile["rented"] / homes
    return profile.astype(float)


def _flag_unreliable(earlier_households: pd.Series, later_households: pd.Series) -> pd.Series:
    """Returns "nearly empty", "redrawn" or a missing value for each FSA."""
    growth_pct = 100 * (later_households / earlier_households - 1)
    fewest_households = pd.concat([earlier_households, later_households], axis=1).min(axis=1)
    flag = pd.Series(None, later_households.index, dtype=object)
    flag[growth_pct.notna() & ~growth_pct.between(*_PLAUSIBLE_GROWTH_PCT)] = "redrawn"
    flag[fewest_households.isna() | (fewest_households < _NEARLY_EMPTY_HOUSEHOLDS)] = "nearly empty"
    return flag
