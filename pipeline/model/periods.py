"""Calendar arithmetic. A month or a quarter is represented by the date of its first day."""

from datetime import UTC, date, datetime, timedelta
from zoneinfo import ZoneInfo

TIMEZONE = "America/Vancouver"
FIRST_MONTH = date(2005, 1, 1)
"""The first month of the boards' benchmark prices."""
TRAILING_MONTHS = 3
"""The number of recent months that a run covers by default."""
TAX_CARRY_YEARS = 3
"""A year with no tax rate uses the municipality's latest earlier one, if that is at most this many years old."""

MONTH_NAMES = (
    "January", "February", "March", "April", "May", "June",
    "July", "August", "September", "October", "November", "December",
)  # fmt: skip


def now() -> datetime:
    """Returns the current time in UTC. Tests replace this function to control the clock."""
    return datetime.now(UTC)


def today() -> date:
    """Returns today's date in the real estate boards' time zone, which decides when a month is over."""
    return now().astimezone(ZoneInfo(TIMEZONE)).date()


def add_months(day: date, count: int) -> date:
    """Returns the first day of the month that is `count` months after `day`. The count may be negative."""
    year, months_since_january = divmod(day.year * 12 + day.month - 1 + count, 12)
    return date(year, months_since_january + 1, 1)


def months_between(first: date, last: date) -> list[date]:
    """Returns every month from `first` to `last`, including both."""
    count = (last.year - first.year) * 12 + last.month - first.month + 1
    return [add_months(first, step) for step in range(count)]


def month_end(month: date) -> date:
    """Returns the last day of the month."""
    return add_months(month, 1) - timedelta(days=1)


def quarter_of(day: date) -> date:
    """Returns the first day of the quarter that contains `day`."""
    months_into_quarter = (day.month - 1) % 3
    return date(day.year, day.month - months_into_quarter, 1)


def trailing_months(day: date) -> list[date]:
    """Returns the last TRAILING_MONTHS complete months before `day`, oldest first."""
    return months_between(add_months(day, -TRAILING_MONTHS), add_months(day, -1))


def month_name(month: date) -> str:
    """Returns the month's English name, whatever the locale is."""
    return MONTH_NAMES[month.month - 1]


def month_label(month: date) -> str:
    """Returns a label such as `April 2026`."""
    return f"{month_name(month)} {month.year}"


def quarter_label(quarter: date) -> str:
    """Returns a label such as `2026Q2`."""
    return f"{quarter.year}Q{(quarter.month + 2) // 3}"


def consecutive_months(months: list[date]) -> list[list[date]]:
    """Sorts the months and splits them into runs that have no gap."""
    runs: list[list[date]] = []
    for month in sorted(set(months)):
        if runs and add_months(runs[-1][-1], 1) == month:
            runs[-1].append(month)
        else:
            runs.append([month])
    return runs


def format_month_ranges(months: list[date]) -> str:
    """Returns the months as ranges, such as `2023-01 to 2023-04, 2023-09`."""
    ranges = []
    for run in consecutive_months(months):
        if len(run) == 1:
            ranges.append(f"{run[0]:%Y-%m}")
        else:
            ranges.append(f"{run[0]:%Y-%m} to {run[-1]:%Y-%m}")
    return ", ".join(ranges)
