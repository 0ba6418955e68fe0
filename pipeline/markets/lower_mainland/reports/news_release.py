"""Reads the news release that opens a board's report: its date, and its sentence about the headline price."""

import re
from datetime import date

from pipeline.model.facts import BOARD_COMPOSITE_PRICE_BOUNDS
from pipeline.model.periods import add_months, month_name
from pipeline.sources.reports.months import MONTH, to_month

# "May 4, 2026" or "Sept. 3rd 2025".
_FULL_DATE = re.compile(MONTH + r"\s+(\d{1,2})\s?(?:st|nd|rd|th)?\s?,?\s+(20\d\d)\b")

# The words just before a date say what kind it is: "Updated on ..." or "VANCOUVER, B.C. - ...".
_CHARACTERS_BEFORE_DATE = 30
_BEFORE_CORRECTION_DATE = re.compile(r"(?i)(updated?|revised|corrected|correction|reissued)(\s+on)?\W*$")
_BEFORE_RELEASE_DATE = re.compile(r"(?i)(\bB\.?\s?C|release)\W*$")
# The boards publish in the first days of a month, so a later date is not that of the release.
_LATEST_RELEASE_DAY = 15

# "The composite benchmark price for all residential properties in Metro Vancouver is currently $1,098,000."
_COMPOSITE_PRICE_SENTENCE = re.compile(
    r"(?i)composite\s+benchmark\s+price"
    r"(?:[^$.]|\.\d){0,160}?"  # More of the same sentence: no other price, and no full stop but a decimal point.
    r"(?<!compared )\b(?:is|currently|to|at|was)\s+\$\s?"
    r"(\d{1,3}(?:,\d{3})+)"  # A digit after the last group of three is a footnote mark, and is left out.
)
# ". This represents a 3.9 per cent decrease over ..."
_FALL_IN_NEXT_SENTENCE = re.compile(
    r"\d?\.\d?\s+This\s+represents(?:[^.$]|\.\d){0,160}?\s(\d+(?:\.\d)?)\s+per\s*cent\s+(?:decrease|decline)"
)


def month_reported(text: str) -> date | None:
    """Returns the month before the release's date, which is the month that it reports on.

    Returns None if the text has no date, or if its date is too late in the month to be that of a release.
    """
    release_date = _find_release_date(text)
    if release_date is None:
        return None
    name, day, year = release_date.groups()
    if int(day) > _LATEST_RELEASE_DAY:
        return None
    return add_months(to_month(name, year), -1)


def _find_release_date(text: str) -> re.Match[str] | None:
    """Returns the first date that is marked as the release's, or else the first that is not that of a correction."""
    unmarked_dates = []
    for match in _FULL_DATE.finditer(text):
        text_before = text[max(match.start() - _CHARACTERS_BEFORE_DATE, 0) : match.start()]
        if _BEFORE_CORRECTION_DATE.search(text_before):
            continue
        if _BEFORE_RELEASE_DATE.search(text_before):
            return match
        unmarked_dates.append(match)
    return unmarked_dates[0] if unmarked_dates else None


def count_month_mentions(text: str, month: date) -> int:
    """Returns how often the text has the month's name, not counting full dates such as the release's own."""
    text_without_dates = _FULL_DATE.sub("", text)
    return len(re.findall(rf"\b{month_name(month)}\b", text_without_dates))


def composite_price(text: str) -> float | None:
    """Returns the benchmark price for all homes that the release states, or None if it states no plausible one."""
    sentence = _COMPOSITE_PRICE_SENTENCE.search(text)
    if sentence is None:
        return None
    price = float(sentence[1].replace(",", ""))
    return price if BOARD_COMPOSITE_PRICE_BOUNDS.contains(price) else None


def composite_price_fell(text: str) -> bool:
    """Returns whether the release says that the benchmark price for all homes is below that of an earlier month."""
    sentence = _COMPOSITE_PRICE_SENTENCE.search(text)
    fall = sentence and _FALL_IN_NEXT_SENTENCE.match(text, sentence.end())
    return bool(fall and float(fall[1]))
