"""The boards' monthly reports: finding them and reading them."""

from datetime import date

FIRST_REPORT = date(2012, 1, 1)
"""Earlier reports carry another index."""

LICENCE = "Copyright of the board; no open licence is stated"
