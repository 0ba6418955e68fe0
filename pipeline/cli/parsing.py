"""Parses the text that people type into options.

Each function raises `UsageError` if it cannot parse the text. Where a function takes `option`, that is the option's
name, such as "--month", for the error message. Where the text can be None, the option was left out, and the result
is None too.
"""

import logging
import re
from datetime import date
from decimal import Decimal

from pipeline.documents import cells
from pipeline.documents.dates import parse_date
from pipeline.model import home_types
from pipeline.model.errors import UsageError
from pipeline.model.markets import Markets
from pipeline.model.names import did_you_mean
from pipeline.model.scenarios import RATE_CHANGE_BOUNDS
from pipeline.model.series import Bounds
from pipeline.publish.selection import ALL, Period
from pipeline.settings import Settings

log = logging.getLogger(__name__)

# Matches "2026" or "46113". The date parser would take these for a year and for a spreadsheet's day number.
_BARE_NUMBER = re.compile(r"\s*\d{4,5}\s*")
# Matches "140k" or "$1.2M".
_ABBREVIATED_DOLLARS = re.compile(r"\s*\$?\s*(?P<amount>-?\d{1,12}(?:\.\d+)?)\s*(?P<suffix>[km])\s*", re.IGNORECASE)
_SUFFIX_MULTIPLIERS = {"k": 1_000, "m": 1_000_000}
_RATE_BOUNDS = Bounds(0, 100)


def parse_month(option: str, text: str | None) -> date | None:
    """Returns the first day of the month in text such as "2026-04" or "Oct-26"."""
    if text is None:
        return None
    if _BARE_NUMBER.fullmatch(text):
        raise UsageError(f"{option}: '{text}' is not a month. Write it as YYYY-MM.")
    try:
        return parse_date(text).replace(day=1)
    except cells.CellError as error:
        raise UsageError(f"{option}: {error}. Write it as YYYY-MM.") from None


def parse_period(option: str, text: str | None) -> Period:
    """Returns the first day of a month or a quarter, or `ALL` for the word "all"."""
    if text == ALL:
        return ALL
    return parse_month(option, text)


def parse_day(option: str, text: str | None) -> date | None:
    """Returns the day in text such as "2026-04-30"."""
    if text is None:
        return None
    try:
        return date.fromisoformat(text.strip())
    except ValueError:
        raise UsageError(f"{option}: '{text}' is not a valid day. Write it as YYYY-MM-DD.") from None


def parse_number(option: str, text: str | None, bounds: Bounds) -> float | None:
    """Returns the number in text such as "4.5%" or "$140,000". The number must lie within `bounds`."""
    if text is None:
        return None
    try:
        value = cells.number(text, bounds)
    except cells.CellError as error:
        raise UsageError(f"{option}: {error}.") from None
    if value is None:
        raise UsageError(f"{option}: '{text}' is not a number.")
    return value


def parse_rate(text: str | None) -> float | None:
    """Returns the mortgage rate given to --rate, in per cent."""
    if text and text.strip().startswith(("+", "-")):
        log.warning("--rate gives the rate itself, and not a change in it. To move every rate, use --rate-change.")
    return parse_number("--rate", text, _RATE_BOUNDS)


def parse_rate_change(text: str | None, rate: str | None) -> float:
    """Returns the points given to --rate-change, or 0. `rate` is the text of --rate."""
    if text is not None and rate is not None:
        raise UsageError("--rate sets the rate, and --rate-change moves it. Give only one of them.")
    return parse_number("--rate-change", text, RATE_CHANGE_BOUNDS) or 0


def parse_dollars(option: str, text: str | None, bounds: Bounds) -> float | None:
    """Works like `parse_number`, and also accepts abbreviations such as "140k" and "1.2m"."""
    abbreviated = _ABBREVIATED_DOLLARS.fullmatch(text or "")
    if abbreviated:
        amount = Decimal(abbreviated["amount"]) * _SUFFIX_MULTIPLIERS[abbreviated["suffix"].lower()]
        text = f"{amount:.2f}".removesuffix(".00")
    return parse_number(option, text, bounds)


def parse_boards(text: str | None, markets: Markets) -> list[str]:
    """Returns the keys of the boards that --board names. The default is those of the first market."""
    if text is None:
        return list(markets.default.boards)
    if text == ALL:
        return list(markets.boards)
    board = markets.parse_board(text)
    if not board:
        raise UsageError(f"There is no board '{text}'. {did_you_mean(text, markets.boards)}")
    return [board]


def parse_property_type(text: str) -> str:
    """Returns the property type in text such as "condo", or `ALL` for the word "all"."""
    if text == ALL:
        return ALL
    property_type = home_types.parse_property_type(text)
    if not property_type:
        raise UsageError(f"There is no property type '{text}'. {did_you_mean(text, home_types.PROPERTY_TYPES)}")
    return property_type


def parse_scenario(text: str, settings: Settings) -> str:
    """Returns the name of a scenario that is built in or defined in vsi.toml."""
    name = text.lower()
    if name not in settings.all_scenarios:
        raise UsageError(f"There is no scenario '{text}'. {did_you_mean(text, settings.all_scenarios)}")
    return name
