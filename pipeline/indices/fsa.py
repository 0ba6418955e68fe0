"""Computes the rows of the `fsa_indices` view, with their lineage.

Two datasets describe FSAs: `census`, which is projected from the public census profiles, and `imported`, which holds
the user's own records. Each dataset is scored by itself, once in each calibration. The `standard` calibration scores
prices against incomes on a fixed scale, and the `regional` one scores them by their rank among the FSAs.
"""

from collections.abc import Sequence

import pandas as pd

from pipeline.indices import census_projection, fsa_scores
from pipeline.indices.dwelling_values import update_dwelling_values
from pipeline.indices.lineage import IndexResult, LineageRecorder, Status
from pipeline.indices.price_bases import Prices

# These columns of a dataset go into the view beside the scores, under the same name or a new one.
_COPIED_COLUMNS = (
    "dataset", "base_year", "price_month", "price_area", "price_stands_in", "flag", "provisional", "inputs",
    "dwelling_census_year",
)  # fmt: skip
# The suffix `_0` marks a value in the base year. Other columns are projected 5 and 10 years ahead.
_RENAMED_COLUMNS = {"households_0": "households", "income_0": "median_income", "dwelling_value_0": "dwelling_value"}


def compute(
    census: pd.DataFrame, records: pd.DataFrame, prices: Prices, census_fsas: Sequence[str], cap_outliers: bool
) -> IndexResult:
    """Returns a row for each dataset, calibration and FSA.

    `census` is the `census_profiles` view, of which only the FSAs that start with one of `census_fsas` are used.
    `records` is the `fsa_records` view. With `cap_outliers`, scores are relative to the 95th percentile instead of the
    highest value.
    """
    lineage = LineageRecorder()
    if len(census):
        prefixes = tuple(census_fsas)
        census = census[[fsa.startswith(prefixes) for fsa in census["fsa"]]]

    datasets = []
    if len(census):
        datasets.append(_build_census_dataset(census, prices, lineage))
    if len(records):
        datasets.append(_build_imported_dataset(records, lineage))
    if not datasets:
        return IndexResult(pd.DataFrame(), lineage.inputs())

    scored = []
    for fields in datasets:
        for calibration in fsa_scores.CALIBRATIONS:
            scored.append(_score_dataset(fields, calibration, cap_outliers))
    types = {"flag": "object", "price_area": "object", "price_stands_in": "boolean", "dwelling_census_year": "Int64"}
    rows = pd.concat(scored).astype(types)
    return IndexResult(rows.reset_index(names="fsa"), lineage.inputs())


def _score_dataset(fields: pd.DataFrame, calibration: fsa_scores.Calibration, cap_outliers: bool) -> pd.DataFrame:
    """Returns the view's rows for one dataset in one calibration, indexed by FSA."""
    details = fields.reindex(columns=[*_COPIED_COLUMNS, *_RENAMED_COLUMNS]).rename(columns=_RENAMED_COLUMNS)
    scores = fsa_scores.score(fields, calibration, cap_outliers=cap_outliers)
    row_ids = [f"{dataset}/{calibration}/{fsa}" for fsa, dataset in fields["dataset"].items()]
    return details.join(scores).assign(calibration=calibration, row_id=row_ids)


def _build_census_dataset(census: pd.DataFrame, prices: Prices, lineage: LineageRecorder) -> pd.DataFrame:
    """Returns a row for each FSA, with its census measures projected to the year of the latest price."""
    dwellings = update_dwelling_values(census, prices, lineage)
    latest_census_year = int(census["census_year"].max())
    price_years = dwellings["price_month"].dropna().dt.year
    base_year = max([latest_census_year, *price_years])
    fields = census_projection.project(census, base_year).join(dwellings)

    notes = _describe_projections(census, dwellings, base_year)
    keys = _cite_dataset("census", census.assign(year=census["census_year"], note=notes), "projected", lineage)
    inputs = []
    for fsa in fields.index:
        price_keys = dwellings["price_keys"].get(fsa, [])
        inputs.append(";".join([*keys[fsa], *price_keys]))
    return fields.assign(dataset="census", base_year=base_year, provisional=True, inputs=inputs)


def _describe_projections(census: pd.DataFrame, dwellings: pd.DataFrame, base_year: int) -> pd.Series:
    """Returns a lineage note for each census value, which says how it was brought to the base year."""
    is_in_both_censuses = census.duplicated(["fsa", "measure"], keep=False)
    notes = pd.Series("In one census only: the level is kept, and no growth is derived", census.index, dtype=object)
    notes[is_in_both_censuses] = f"Extended to {base_year} and beyond along the line through the two censuses"
    dwelling_notes = census["fsa"].map(dwellings["note"])
    return notes.mask(census["measure"] == "dwelling_value", dwelling_notes)


def _build_imported_dataset(records: pd.DataFrame, lineage: LineageRecorder) -> pd.DataFrame:
    """Returns a row for each FSA in the user's records. Only the records of the latest base year are used."""
    base_year = records["base_year"].max()
    records = records[records["base_year"] == base_year]
    fields: pd.DataFrame = records.pivot(index="fsa", columns="measure", values="value").astype(float)
    keys = _cite_dataset("imported", records.assign(year=base_year, note=None), "observed", lineage)
    return fields.assign(
        dataset="imported",
        base_year=base_year,
        price_month=pd.Series(None, fields.index, dtype="datetime64[us]"),
        provisional=False,
        inputs=[";".join(keys[fsa]) for fsa in fields.index],
    )


def _cite_dataset(dataset: str, values: pd.DataFrame, status: Status, lineage: LineageRecorder) -> dict[str, list[str]]:
    """Cites a dataset's values, and returns the lineage keys of each FSA.

    An FSA's scores are based on its own values, on the weights, and on the other FSAs, which set the highest values,
    the medians and the ranks.
    """
    values = values.assign(period=pd.to_datetime(values["year"].astype(str), format="%Y"), status=status)
    own_keys = _cite_own_values(dataset, values, lineage)
    shared_keys = [*_cite_documents(dataset, values, lineage), _cite_weights(lineage)]
    return {fsa: [*sorted(own_keys.get(fsa, ())), *shared_keys] for fsa in values["fsa"].unique()}


def _cite_own_values(dataset: str, values: pd.DataFrame, lineage: LineageRecorder) -> pd.Series:
    """Cites each value under a key for its FSA and measure, and returns the keys of each FSA."""
    known = values.dropna(subset="value")
    keys = [f"{dataset}:{fsa}:{measure}" for fsa, measure in zip(known["fsa"], known["measure"], strict=True)]
    cited = known.assign(key=keys, role=known["measure"], item=known["fsa"])
    lineage.cite_frame(cited)
    return cited.groupby("fsa")["key"].unique()


def _cite_documents(dataset: str, values: pd.DataFrame, lineage: LineageRecorder) -> list[str]:
    """Cites each of the dataset's documents as a whole, in place of all the other FSAs' values. Returns the keys."""
    documents = values.sort_values("period").drop_duplicates("retrieval_id")
    keys = [f"{dataset}:{retrieval_id}" for retrieval_id in documents["retrieval_id"]]
    note = "The set's maxima, medians and ranks"
    lineage.cite_frame(
        documents.assign(key=keys, role="peers", item="all FSAs", value=float("nan"), note=note, place="all rows")
    )
    return sorted(keys)


def _cite_weights(lineage: LineageRecorder) -> str:
    """Records the weights of the scores' components as an assumption, and returns its lineage key."""
    weights = {}
    for index, components in fsa_scores.WEIGHTS.items():
        for component, weight in components.items():
            weights[f"{index}.{component}"] = weight
    return lineage.assume("weights", "assumption", weights, "The definition's weights")
