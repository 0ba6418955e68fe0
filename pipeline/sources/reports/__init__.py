"""What the sources of all boards share: `finder.py` finds a month's report, and `wayback.py` finds copies of it."""

from pipeline.catalog import default_catalog

LICENCE = "Copyright of the board; no open licence is stated"

# Names from earlier releases, kept for the sources that users wrote.
_FIRST_BOARD = next(iter(default_catalog().markets.boards.values()))
FIRST_REPORT = _FIRST_BOARD.first_report
newest_due_month = newest_due = _FIRST_BOARD.newest_due_month
