"""Says how current the rules are that ship with the package, which no source keeps up to date."""

from collections.abc import Iterable
from datetime import date, timedelta

from pipeline.indices import lending_rules
from pipeline.model.markets import Market

_REVIEW_AFTER = timedelta(days=365)


def known_right_until(markets: Iterable[Market]) -> dict[str, date]:
    """Returns the day up to which each set of rules is known to be right, by its name."""
    days = {"the federal lending rules": lending_rules.KNOWN_RIGHT_UNTIL}
    for market in markets:
        days |= {tax.law: tax.known_right_until for tax in market.all_closing_taxes}
    return days


def due_for_review(markets: Iterable[Market], today: date) -> dict[str, date]:
    """Returns the entries of `known_right_until` that are at least a year old."""
    return {name: day for name, day in known_right_until(markets).items() if today - day >= _REVIEW_AFTER}


def describe(days: dict[str, date]) -> str:
    """Returns a sentence that gives the day up to which each of these sets of rules is known to be right."""
    parts = [f"{day} for {name}" for name, day in days.items()]
    return f"The built-in rules are known to be right up to {' and '.join(parts)}."
