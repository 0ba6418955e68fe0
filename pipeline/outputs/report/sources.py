"""The last section: the documents that the figures come from, the estimates in use, and the gaps in coverage."""

from collections.abc import Sequence
from datetime import date
from itertools import groupby
from typing import Any

from pipeline.catalog import Catalog
from pipeline.indices.vsi_inputs import INCOME_GROWTH_PCT
from pipeline.model.markets import Board, Market
from pipeline.model.periods import consecutive_months, month_label, months_between
from pipeline.outputs import phrases
from pipeline.outputs.caveats import uses_posted_rate
from pipeline.outputs.formatting import count_of, dollars, join_words, percent
from pipeline.outputs.report import wording
from pipeline.outputs.report.headline import Card
from pipeline.storage.warehouse import Record, Warehouse


def section(warehouse: Warehouse, catalog: Catalog, market: Market, cards: Sequence[Card]) -> dict[str, Any]:
    """Returns the publishers with their documents, and sentences on the estimates and the coverage."""
    used_for = _uses_of_sources(market)
    own_sources = {source for other in catalog.markets for source in _uses_of_sources(other)}
    citations = warehouse.records(
        """SELECT * FROM citations WHERE NOT list_contains(?, source)
        ORDER BY org, origin = 'starter', period_end DESC, retrieved_at DESC, title, retrieval_id""",
        [sorted(own_sources - used_for.keys())],
    )
    publishers = [_publisher(list(group), used_for) for _org, group in groupby(citations, key=lambda row: row["org"])]
    price_months = warehouse.records(
        """SELECT board, month, bool_or(area = board AND property_type = 'composite') AS has_board_price,
            bool_or(area <> board AND NOT list_contains(?, area)) AS has_area_price
        FROM benchmarks GROUP BY ALL ORDER BY month""",
        [sorted(catalog.markets.shared_areas)],
    )
    estimates = []
    for card in cards:
        estimates += _estimates(card)
    return {
        "publishers": sorted(publishers, key=lambda publisher: publisher["position"]),
        "has_bundled": any(citation["origin"] == "starter" for citation in citations),
        "has_crea": any(citation["source"] == "crea" for citation in citations),
        "estimates": list(dict.fromkeys(estimates)),
        "coverage": [_coverage(board, price_months) for board in market.boards.values()],
    }


def _uses_of_sources(market: Market) -> dict[str, str]:
    """Says what the report takes from each source, in the order in which publishers are listed."""
    uses = {board.source: "home prices" for board in market.boards.values()} | {
        "crea": "earlier home prices",
        "boc": "mortgage rates and the national index",
        "statcan": "incomes",
        "census": "census figures",
        "asking_rents": "asking rents",
        "boundaries": "maps",
        market.property_tax.source: "property tax rates",
        "cmhc": "average rents",
        "bis": "national resale prices",
    }
    return {source: use for source, use in uses.items() if source}


def _publisher(documents: list[Record], used_for: dict[str, str]) -> dict[str, Any]:
    keys = {document["source"] for document in documents}
    positions = [position for position, key in enumerate(used_for) if key in keys]
    uses = [use for key, use in used_for.items() if key in keys]
    return {
        "name": documents[0]["org"],
        "position": min(positions, default=len(used_for)),
        "used_for": join_words(uses) or "imported figures",
        "documents": documents,
        "count": count_of(len(documents), "document"),
        "is_all_bundled": all(document["origin"] == "starter" for document in documents),
        "last_retrieved": max(document["last_confirmed_at"] for document in documents),
        "licences": list(dict.fromkeys(document["licence"] for document in documents)),
    }


def _estimates(card: Card) -> list[str]:
    """Returns a sentence for each input of a card that is not the published figure for the card's own month."""
    sentences = []
    for item in card.explanation["inputs"]:
        # In any other scenario, the VSI's rate is the lender's, and is described as that.
        if item["role"] == "rate" and not uses_posted_rate(card.row):
            continue
        sentence = _describe_estimate(item, card.row["month"])
        if sentence:
            sentences.append(sentence)
    row = card.row
    sentence_by_caveat = {
        "income_assumed": f"The household income is assumed to be {dollars(row['median_income'])}.",
        "rate_assumed": f"The mortgage rate is assumed to be {percent(row['mortgage_rate_pct'], 2)}.",
        "tax_assumed": f"Property tax in {card.name} is assumed to be {percent(row['tax_pct'], 2)} a year.",
        "withdrawn": f"The price for {card.name} is from a table that the board later withdrew.",
    }
    return sentences + phrases.words_for(row, sentence_by_caveat)


def _describe_estimate(item: Record, month: date) -> str | None:
    period = item["period"]
    match item["role"], item["status"]:
        case "income", "projected":
            return f"Income for {month.year} is projected from {period.year}, at {INCOME_GROWTH_PCT}% growth a year."
        case "rate", "carried":
            return f"For {month_label(month)}, the posted bank rate is that of {wording.day_label(period)}."
        case "contract_rate", "carried":
            return f"For {month_label(month)}, the rate borrowers paid is that of {month_label(period)}."
        case "contract_rate", "estimated":
            return (
                f"For {month_label(month)}, the posted bank rate is used in place of the rate borrowers paid. "
                "It is about two points higher, so the income needed is too high."
            )
        case "tax", "carried":
            return f"Property tax for {month.year} uses the rates of {period.year}."
        case "brackets", "estimated":
            return "The share of households who earn enough is based on the spread of incomes in the whole province."
    return None


def _coverage(board: Board, price_months: list[Record]) -> str:
    """Says which months of a board's prices are stored, for the whole board and for its areas."""
    name = board.name
    rows = [row for row in price_months if row["board"] == board.key]
    months = [row["month"] for row in rows if row["has_board_price"]]
    area_months = [row["month"] for row in rows if row["has_area_price"]]
    if months:
        sentences = [f"{name} has prices for {_month_range(months)}."]
        missing = sorted(set(months_between(months[0], months[-1])) - set(months))
        gaps = [_month_range(run) for run in consecutive_months(missing)]
        if gaps:
            sentences.append(f"There is no price for {join_words(gaps, 'or')}.")
    else:
        sentences = [f"{name} has no price for the whole region."]
    if area_months and area_months != months:
        count = count_of(len(area_months), "month")
        sentences.append(f"Its areas have {count} of prices, the latest for {month_label(area_months[-1])}.")
    return " ".join(sentences)


def _month_range(months: Sequence[date]) -> str:
    if len(months) == 1:
        return month_label(months[0])
    return f"{month_label(months[0])} to {month_label(months[-1])}"
