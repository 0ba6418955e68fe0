"""The cautions that are shown with a ranking of FSAs."""

from collections.abc import Sequence

from pipeline.outputs.formatting import percent
from pipeline.storage.warehouse import Record


def ranking_cautions(rows: Sequence[Record], index: str) -> list[str]:
    """Returns a sentence for each weakness in the data behind these rows of the `fsa_indices` view."""
    from pipeline.sources.census.measures import LATEST_CENSUS  # Loading the sources would slow every command.

    cautions = []
    extent = completeness_range(rows, index)
    if extent:
        cautions.append(f"The ranking is based on {extent} of the index's weight, because the rest has no data.")

    # The hot growth index does not use dwelling values.
    if index == "hot_growth":
        return cautions

    census_year = outdated_census(rows)
    if census_year:
        cautions.append(
            f"The ranking is rough, because home values from the {census_year} census can be 30% too low. "
            f"`vsi run` fetches the {LATEST_CENSUS} values."
        )
    count = sum(1 for row in rows if row["price_stands_in"])
    if count:
        cautions.append(f"For {count} of {len(rows)}, another board's prices were used to update the home value.")
    return cautions


def completeness_range(rows: Sequence[Record], index: str) -> str:
    """Returns how much of the index's weight the rows have data for, as in `70% to 90%`, or "" if they have it all.

    An index is a weighted sum of components, and an area may lack the data for some of them.
    """
    shares = [row[f"{index}_complete_pct"] for row in rows if row[index] is not None]
    if not shares or min(shares) >= 100:
        return ""
    lowest = percent(min(shares))
    highest = percent(max(shares))
    return lowest if lowest == highest else f"{lowest} to {highest}"


def outdated_census(rows: Sequence[Record]) -> int | None:
    """Returns the year of the census that some home values are from, if there has been a later one."""
    from pipeline.sources.census.measures import LATEST_CENSUS  # Loading the sources would slow every command.

    years = [row["dwelling_census_year"] for row in rows if row["dwelling_census_year"]]
    return min(years) if years and min(years) < LATEST_CENSUS else None
