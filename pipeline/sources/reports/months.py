"""Finds the months that a report's text names."""

import re
from collections.abc import Iterable
from datetime import date

from pipeline.documents.dates import month_number
from pipeline.documents.pdf import Line, text_of

# A month's name, in full or shortened. The group captures its first three letters.
MONTH = r"(?i)\b(Jan|Feb|Mar|Apr|May|Jun|Jul|Aug|Sep|Oct|Nov|Dec)(?:uary|ruary|ch|il|e|y|ust|t|tember|ober|ember)?\.?"
# "April 2026" or "Apr-2026".
_MONTH_AND_YEAR = re.compile(MONTH + r"[\s,-]*(20\d\d)\b")
# Reports say that the index is 100 in this month, which does not make it the report's month.
_INDEX_BASE_MONTH = date(2005, 1, 1)


def months_named(lines: Iterable[Line]) -> set[date]:
    """Returns the months that the lines name with a year, such as "April 2026", except the index's base month."""
    months = set()
    for line in lines:
        for name, year in _MONTH_AND_YEAR.findall(text_of(line)):
            months.add(to_month(name, year))
    return months - {_INDEX_BASE_MONTH}


def to_month(name: str, year: str) -> date:
    month = month_number(name)
    assert month, "The patterns match only the names of months."
    return date(int(year), month, 1)
