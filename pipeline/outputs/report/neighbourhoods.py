"""The rankings of postal areas."""

from collections.abc import Iterable
from typing import Any, NamedTuple

from pipeline.indices.fsa_scores import WEIGHTS
from pipeline.markets.lower_mainland.postal_areas import municipality_of
from pipeline.outputs.formatting import count_of, join_words
from pipeline.outputs.rankings import completeness_range, outdated_census
from pipeline.outputs.report import maps
from pipeline.publish.selection import fsa_rows
from pipeline.sources.census.measures import LATEST_CENSUS
from pipeline.storage.warehouse import Record, Warehouse


class _Index(NamedTuple):
    name: str
    meaning: str
    subject: str
    """The end of the sentence "It ranks first for ..."."""


_INDICES = {
    "housing_affordability": _Index(
        "Housing Affordability", "Where housing is most within reach, to own or to rent.", "affordability"
    ),
    "new_homeowner": _Index("New Homeowner", "Where first-time buyers have the best prospects.", "first-time buyers"),
    "hot_growth": _Index("Hot Growth", "Where households, incomes and ownership are growing fastest.", "growth"),
}
_COMPONENTS = {
    "household_growth": "fast household growth",
    "income_growth": "fast income growth",
    "ownership_growth": "fast growth in ownership",
    "population": "large population",
    "price_to_income": "low prices against incomes",
    "young_maintainer": "many young households",
    "rent_to_own": "renters becoming owners",
    "growth_stability": "steady growth in households",
    "debt_service": "low mortgage cost",
    "rental_market": "large share of renters",
    "housing_supply": "fast growth in housing",
}
_FLAGS = {
    "nearly empty": "It is not ranked, because too few households live there.",
    "redrawn": "It is not ranked, because its boundary seems to have changed between the censuses.",
}
_MAP_SHADES = 5


def datasets(warehouse: Warehouse) -> list[dict[str, Any]]:
    """Returns the rankings of each dataset that is stored, with its map if boundaries are stored."""
    names = warehouse.column("SELECT DISTINCT dataset FROM fsa_indices ORDER BY dataset")
    return [_dataset(warehouse, name) for name in names]


def _dataset(warehouse: Warehouse, name: str) -> dict[str, Any]:
    boundaries = warehouse.records(
        "FROM fsa_boundaries WHERE fsa IN (SELECT fsa FROM fsa_indices WHERE dataset = ?) ORDER BY fsa",
        [name],
    )
    rows_by_index = {index: fsa_rows(warehouse, index, name, "regional", None) for index in _INDICES}
    rankings = [_ranking(index, rows) for index, rows in rows_by_index.items()]
    ranked = [ranking for ranking in rankings if ranking["top"]]
    rows = rows_by_index["hot_growth"]
    return {
        "name": name,
        "title": _title(ranked),
        "count": count_of(len(rows), "postal area"),
        "base_year": rows[0]["base_year"],
        "rankings": ranked,
        "cards": [_card(row, ranked) for row in sorted(rows, key=lambda row: row["fsa"])],
        "unranked": join_words([ranking["name"] for ranking in rankings if not ranking["top"]], "or"),
        "outdated_census": outdated_census(rows),
        "latest_census": LATEST_CENSUS,
        "borrowed_prices_count": sum(1 for row in rows if row["price_stands_in"]),
        "map": maps.project({row["fsa"]: row["rings"] for row in boundaries}),
    }


def _title(rankings: list[dict[str, Any]]) -> str:
    if not rankings:
        return "No postal area can be ranked"
    ranking = rankings[0]
    leader = ranking["top"][0]
    place = f"{leader['fsa']}, in {leader['municipality']}," if leader["municipality"] else leader["fsa"]
    return f"Postal area {place} ranks first for {ranking['subject']}"


def _ranking(index: str, rows: list[Record]) -> dict[str, Any]:
    missing = (rows[0]["missing"] or "").split(",")
    components = [component for component in WEIGHTS[index] if component not in missing]
    left_out = [_COMPONENTS[component] for component in WEIGHTS[index] if component in missing]
    ranked_count = sum(1 for row in rows if row[f"{index}_rank"])
    places = [_place(row, index, components, ranked_count) for row in rows]
    return {
        "name": _INDICES[index].name,
        "meaning": _INDICES[index].meaning,
        "subject": _INDICES[index].subject,
        "left_out": left_out,
        "missing_data": _missing_data(rows, index, left_out),
        "places": places,
        "top": [place for place in places if place["rank"]][:10],
    }


def _missing_data(rows: list[Record], index: str, left_out: list[str]) -> str:
    """Says how much of the score is based on each area's own figures. It is empty if all of it is."""
    extent = completeness_range(rows, index)
    if not extent:
        return ""
    sentence = f"Some data is missing: areas have {extent} of what this score needs."
    if left_out:
        sentence += f" There is none for {_quoted(left_out)}."
    return sentence


def _place(row: Record, index: str, components: list[str], ranked_count: int) -> dict[str, Any]:
    rank = row[f"{index}_rank"]
    imputed = (row["imputed"] or "").split(",")
    return {
        "fsa": row["fsa"],
        "municipality": municipality_of(row["fsa"]),
        "rank": rank,
        "score": row[index],
        # The best fifth of the ranking has the strongest shade, and an area with no rank has none.
        "shade": _MAP_SHADES - (rank - 1) * _MAP_SHADES // ranked_count if rank else 0,
        "standing": f"{_ordinal(rank)} of {ranked_count}" if rank else "Not ranked",
        "parts": {
            _COMPONENTS[component]: row[f"{component}_score"]
            for component in components
            if component not in imputed and row[f"{component}_score"] is not None
        },
        "imputed": [_COMPONENTS[component] for component in components if component in imputed],
    }


def _ordinal(number: int) -> str:
    suffix = "th" if number % 100 in (11, 12, 13) else {1: "st", 2: "nd", 3: "rd"}.get(number % 10, "th")
    return f"{number}{suffix}"


def _card(row: Record, rankings: list[dict[str, Any]]) -> dict[str, Any]:
    """Returns what the lookup shows for one postal area: its place in each ranking, and what is missing for it."""
    scores = [
        (ranking, next(place for place in ranking["places"] if place["fsa"] == row["fsa"])) for ranking in rankings
    ]
    left_out = dict.fromkeys(name for ranking, _place in scores for name in ranking["left_out"])
    imputed = dict.fromkeys(name for _ranking, place in scores for name in place["imputed"])
    notes = [_FLAGS[row["flag"]]] if row["flag"] else []
    if imputed:
        notes.append(f"It has no figure for {_quoted(imputed)}, so the median of the other areas is used.")
    if left_out:
        notes.append(f"No area has a figure for {_quoted(left_out)}, so the scores leave that out.")
    if row["price_stands_in"]:
        notes.append("Its home value is brought up to date with another region’s prices.")
    return row | {"municipality": municipality_of(row["fsa"]), "scores": scores, "notes": notes}


def _quoted(names: Iterable[str]) -> str:
    return join_words([f"“{name}”" for name in names], "or")
