"""Formats numbers for people to read, and values for JSON. Numbers are rounded half up."""

import json
from collections.abc import Mapping, Sequence
from datetime import date, datetime
from decimal import ROUND_HALF_UP, Decimal
from typing import Any

NOTHING = "n/a"
"""What is shown in place of a missing value."""
FORMULA_STARTS = "=+-@\t\r\n"
"""A spreadsheet runs a cell as a formula if it starts with one of these characters."""


def rounded(value: float, places: int = 0) -> Decimal:
    """Rounds half up, so 2.5 becomes 3. Python's own `round` would give 2."""
    # repr gives the digits as they are printed: 2.675, and not the stored 2.67499999...
    decimal = Decimal(repr(float(value)))
    result = decimal.quantize(Decimal(10) ** -places, ROUND_HALF_UP)
    return result + 0  # Adding zero turns -0 into 0.


def number(value: float | None, places: int = 0) -> str:
    """Formats a number such as `1,234.5`."""
    return NOTHING if value is None else f"{rounded(value, places):,}"


def signed(value: float, places: int = 1) -> str:
    """Formats a change such as `+1.5` or `-1.5`. A change that rounds to zero has no sign."""
    return _sign(value, places) + number(abs(value), places)


def dollars(value: float | None, places: int = 0) -> str:
    """Formats an amount such as `$1,234`."""
    return NOTHING if value is None else f"${number(value, places)}"


def rough_dollars(value: float | None) -> str:
    """Formats an amount for a sentence: to the dollar under $10,000, and else to the nearest $1,000."""
    if value is None or abs(value) < 10_000:
        return dollars(value)
    return dollars(1_000 * int(rounded(value / 1_000)))


def price_limit(value: float) -> str:
    """Formats a highest price. It is rounded down to $1,000, so that the price that is shown is within reach."""
    return dollars(value // 1_000 * 1_000)


def signed_dollars(value: float) -> str:
    """Formats a change such as `+$1,234` or `-$1,234`. A change that rounds to zero has no sign."""
    return _sign(value, 0) + dollars(abs(value))


def whole_parts(parts: Mapping[str, float], total: float) -> dict[str, int]:
    """Rounds the parts of a total so that they add up to the rounded total. The largest takes any difference."""
    whole = {name: int(rounded(part)) for name, part in parts.items()}
    whole[max(parts, key=lambda name: abs(parts[name]))] += int(rounded(total)) - sum(whole.values())
    return whole


def signed_percent(value: float, places: int = 1) -> str:
    return f"{signed(value, places)}%"


def _sign(value: float, places: int) -> str:
    if rounded(value, places) == 0:
        return ""
    return "+" if value > 0 else "-"


def percent(value: float | None, places: int = 0) -> str:
    """Formats a value that is already in per cent, so 4.5 becomes `4.5%`."""
    return NOTHING if value is None else f"{number(value, places)}%"


def exact(value: float | None) -> str:
    """Formats a stored value with all of its significant digits, but without floating-point noise."""
    if value is None:
        return ""
    # Ten digits are not enough to write the largest values without an exponent.
    digits = 15 if abs(value) >= 1e9 else 10
    return f"{value:,.{digits}g}"


def count_of(count: int, noun: str) -> str:
    """Returns a phrase such as `1 area` or `3 areas`."""
    return f"{count:,} {noun}" if count == 1 else f"{count:,} {noun}s"


def blank_if_missing(text: str) -> str:
    """Returns a formatted value as it is, or an empty string in place of NOTHING."""
    return "" if text == NOTHING else text


def join_words(words: Sequence[str], conjunction: str = "and") -> str:
    """Joins words as in `a, b and c`."""
    if len(words) < 2:
        return "".join(words)
    return f"{', '.join(words[:-1])} {conjunction} {words[-1]}"


def humanize(name: str) -> str:
    """Turns a name such as `hot_growth` into `hot growth`."""
    return name.replace("_", " ")


def to_json(content: Any) -> str:
    """Returns indented JSON with a final newline. Dates and UTC times are written in ISO 8601."""
    return json.dumps(content, indent=2, ensure_ascii=False, allow_nan=False, default=_iso_8601) + "\n"


def _iso_8601(value: date) -> str:
    return f"{value:%Y-%m-%dT%H:%M:%SZ}" if isinstance(value, datetime) else value.isoformat()
