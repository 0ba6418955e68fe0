"""Hot Growth, New Homeowner and Housing Affordability: component scores from 0 to 100, and their weighted means."""

from typing import Literal

import numpy as np
import pandas as pd

Calibration = Literal["standard", "regional"]
CALIBRATIONS: tuple[Calibration, ...] = ("standard", "regional")

WEIGHTS = {
    "hot_growth": {"household_growth": 0.40, "income_growth": 0.25, "ownership_growth": 0.20, "population": 0.15},
    "new_homeowner": {"price_to_income": 0.35, "young_maintainer": 0.30, "rent_to_own": 0.25, "growth_stability": 0.10},
    "housing_affordability": {
        "debt_service": 0.50,
        "rental_market": 0.25,
        "income_growth": 0.15,
        "housing_supply": 0.10,
    },
}
_AGAINST_HIGHEST = (
    "household_growth", "income_growth", "ownership_growth", "population", "rental_market", "housing_supply",
)  # fmt: skip
_CAP_QUANTILE = 0.95


class _Measures:
    """The quantity behind each component. Suffixes of the fields count years from the base year."""

    def __init__(self, fields: pd.DataFrame) -> None:
        self._fields = fields
        households, income = self._divisor("households_0"), self._divisor("income_0")
        growth, early, late = (self._growth("households", *years) for years in ((0, 10), (0, 5), (5, 10)))
        value = self._divisor("dwelling_value_0")
        self.own = pd.DataFrame(
            {
                "household_growth": growth,
                "income_growth": self._growth("income", 0, 5),
                "ownership_growth": self._growth("owned", 0, 10),
                "population": self._field("population_0"),
                "price_to_income": value / income,
                "young_maintainer": self._field("young_maintainers_0") / households,
                "rent_to_own": self._field("owned_pct_5") - self._field("owned_pct_0"),
                "growth_stability": (early - late).abs(),
                "debt_service": value / income,
                "rental_market": self._field("rented_pct_0"),
                "housing_supply": growth,
            }
        )
        self.filled = self.own.fillna(self.own.apply(_median))
        self.filled["price_to_income"] = self.filled["debt_service"] = value.fillna(_median(value)) / income
        self.filled.loc[:, self.own.isna().all()] = np.nan
        # The median cannot stand in for a quantity that is divided by households or income that are not there.
        for divisor, components in (
            (households, ["household_growth", "housing_supply", "young_maintainer", "growth_stability"]),
            (income, ["income_growth"]),
        ):
            self.filled.loc[divisor.isna(), components] = self.own.loc[divisor.isna(), components]

    def _field(self, name: str) -> pd.Series:
        return self._fields[name].astype(float) if name in self._fields else pd.Series(np.nan, self._fields.index)

    def _divisor(self, name: str) -> pd.Series:
        return self._field(name).where(self._field(name) >= 1)

    def _growth(self, name: str, start: int, end: int) -> pd.Series:
        derived = 100 * (self._field(f"{name}_{end}") / self._divisor(f"{name}_{start}") - 1)
        return self._field(f"{name}_growth_{start}_{end}").fillna(derived)


def _median(values: pd.Series) -> float:
    return float(values.median()) if values.notna().any() else np.nan


def score(fields: pd.DataFrame, calibration: Calibration, *, cap_outliers: bool = False) -> pd.DataFrame:
    """Scores a set of areas, one per row. An area with a `flag` sets no maximum and gets no rank."""
    is_sound = fields["flag"].isna() if "flag" in fields else pd.Series(True, fields.index)
    measures = _Measures(fields)
    scores = _component_scores(measures.filled, is_sound, calibration, cap_outliers)
    dropped = [component for component in measures.own.columns if scores[component].isna().all()]
    is_own = measures.own.notna() & scores[measures.own.columns].notna()
    result = scores.add_suffix("_score")
    for index, all_weights in WEIGHTS.items():
        weights = pd.Series({c: weight for c, weight in all_weights.items() if c not in dropped}, dtype=float)
        own_weight = (is_own[weights.index] * weights).sum(axis=1).astype(float)
        weighted = (scores[weights.index] * weights).sum(axis=1, skipna=False).astype(float) / weights.sum()
        result[index] = weighted.where(own_weight > 0).clip(0, 100)
        result[f"{index}_rank"] = result[index].where(is_sound).round(9).rank(ascending=False, method="min")
        result[f"{index}_complete_pct"] = (100 * own_weight).round(9)
    is_imputed = measures.own.isna() & scores[measures.own.columns].notna()
    result["imputed"] = [",".join(is_imputed.columns[row]) or None for row in is_imputed.to_numpy()]
    result["missing"] = ",".join(dropped) or None
    return result


def _component_scores(
    measures: pd.DataFrame, is_sound: pd.Series, calibration: Calibration, cap_outliers: bool
) -> pd.DataFrame:
    scores = pd.DataFrame(index=measures.index)
    for component in _AGAINST_HIGHEST:
        values = measures[component]
        reference = values[is_sound].dropna()
        highest = reference.quantile(_CAP_QUANTILE) if cap_outliers else reference.max()
        scores[component] = 100 * values / highest if highest > 0 else values * (0 if len(reference) else np.nan)
    scores["young_maintainer"] = measures["young_maintainer"] * 1000
    scores["rent_to_own"] = (measures["rent_to_own"] + 5) * 10
    scores["growth_stability"] = 100 - measures["growth_stability"] * 5
    ratio = measures["price_to_income"]
    if calibration == "regional":
        others = ratio.count() - 1
        dearer = ratio.rank(ascending=False) - 1
        scores["price_to_income"] = scores["gds"] = scores["tds"] = 100 * dearer / others if others > 0 else np.nan
    else:
        gds = 0.05 * ratio
        scores["price_to_income"] = 100 - ratio * 25
        scores["gds"] = 100 - 100 * gds / 0.39
        scores["tds"] = 100 - 100 * gds * 1.15 / 0.44
    scores = scores.clip(0, 100) + 0.0  # Adding zero turns -0.0 into 0.0.
    scores["debt_service"] = (0.6 * scores["gds"] + 0.4 * scores["tds"]).clip(0, 100)
    return scores
