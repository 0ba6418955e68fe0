"""Reads the board-wide sales and listings from the sentences of GVR's news release.

Each pattern names its month, because a December release gives the whole year's totals in the same words.
"""

import re
from datetime import date
from typing import NamedTuple

from pipeline.model.periods import add_months, month_label

# A digit after the last group of three is a footnote mark. After a smaller number it could not be told apart.
_COUNT = r"(?<![\d,.$])(\d{1,3}(?:,\d{3})+|\d{1,3}(?![\d,]?\d))\d?"
_PER_CENT = r"(\d{1,2}\.\d|\d{1,2}(?![\d.]))\d? per ?cent"
_REST_OF_SENTENCE = r"(?:[^.]|\.\d)*?"
_TYPE_WORDS = {"detached": "detached", "townhouse": "attached|townho", "apartment": "apartment|condo"}
# `read_totals` writes NOW in place of the report's month, and THEN in place of that month a year before.
# Each figure has a pattern for its own month, and one for what follows that about the year before.
_PATTERNS = {
    "sales": (
        rf"sales\d? in (?:the region|Metro Vancouver)\S? (?:totall?ed|reached) {_COUNT} in NOW",
        rf"{_REST_OF_SENTENCE} {_COUNT} (?:sales|homes sold)(?: recorded)? in THEN",
    ),
    "new_listings": (
        rf"were {_COUNT} detached, attached,? and apartment \w+ newly listed{_REST_OF_SENTENCE} in NOW",
        rf"\d?\.\d? This{_REST_OF_SENTENCE} {_COUNT} (?:homes|properties|units) listed in THEN",
    ),
    "active_listings": (
        rf"currently listed for sale{_REST_OF_SENTENCE} is {_COUNT},",
        rf"{_REST_OF_SENTENCE} THEN\d? \({_COUNT}\)",
    ),
}


class ReleaseTotals(NamedTuple):
    """A figure that the release does not state in the usual words is left out."""

    counts: dict[str, int]
    """The month's figures, by their field of `Activity`."""
    year_ago_counts: dict[str, int]
    ratios: dict[str, float]
    """The ratio of sales to active listings, by property type."""


def read_totals(text: str, month: date) -> ReleaseTotals:
    text = " ".join(text.split())
    text = text.replace(month_label(month), "NOW").replace(month_label(add_months(month, -12)), "THEN")
    totals = ReleaseTotals({}, {}, _read_ratios(text))
    for field, (pattern, year_ago_pattern) in _PATTERNS.items():
        if found := re.search(pattern, text):
            totals.counts[field] = int(found[1].replace(",", ""))
            if year_ago := re.match(year_ago_pattern, text[found.end() :]):
                totals.year_ago_counts[field] = int(year_ago[1].replace(",", ""))
    return totals


def _read_ratios(text: str) -> dict[str, float]:
    overall = re.search(rf"listings ratio\d? for NOW\d? is {_PER_CENT}", text)
    if overall is None:
        return {}
    ratios = {"composite": float(overall[1])}
    by_type = re.match(rf"\d?\.\d? By property type{_REST_OF_SENTENCE}\.(?!\d)", text[overall.end() :])
    for property_type, words in _TYPE_WORDS.items():
        if by_type and (found := re.search(rf" {_PER_CENT} for (?:{words})", by_type[0])):
            ratios[property_type] = float(found[1])
    return ratios
