"""Skips the unwanted rows of a publisher's large CSV file without decoding or parsing them.

A census profile has 4.3 million rows, of which one in 300 is used. Its rows come in long runs that start with the same
cells, so one regular expression can pass over hundreds of them at a time.

DuckDB's CSV reader is not used instead. It takes about twice the CPU time, cannot open a zip, and rejects
Windows-1252 punctuation unless an extension is downloaded. `docs/benchmarks.md` has the measurements.
"""

import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple


class RowFilter(NamedTuple):
    """Says which rows may be wanted, by the start of their cell in one column."""

    column: int
    """The column's position, counting from 0."""
    starts_with: str
    """A regular expression for the start of every wanted cell. Case, and punctuation before it, are ignored."""


def skip_unwanted_rows(blocks: Iterable[bytes], row_filter: RowFilter, delimiter: str) -> Iterator[tuple[int, bytes]]:
    """Yields the parts of the blocks that are kept, each with the number of rows that were skipped before it.

    Each block and each part is a number of whole lines. Some unwanted rows are kept, so the caller must still test
    the rows that it parses.
    """
    unwanted_run = _compile_unwanted_run(row_filter, delimiter)
    skipped_rows = 0
    for block in blocks:
        kept_from = 0
        for run in unwanted_run.finditer(block):
            skip_from = run.start("leading")
            yield skipped_rows, block[kept_from:skip_from]
            # The match ends after the leading cells of the next line, which is kept.
            kept_from = run.end() - len(run["leading"])
            skipped_rows += block.count(b"\n", skip_from, kept_from)
        yield skipped_rows, block[kept_from:]


def _compile_unwanted_run(row_filter: RowFilter, delimiter: str) -> re.Pattern[bytes]:
    """Returns a pattern for consecutive unwanted lines that have the same cells before the filter's column.

    A line matches only if the next one starts with those cells too. That shows that the line is a whole row: it is not
    the end of a file that was cut off, and it does not stop at a line break inside a quoted value.
    """
    separator = re.escape(delimiter)
    cell = rf'(?: "[^"\n]*" | [^"\n{separator}]* ) {separator}'
    pattern = rf"""
        \n (?P<leading> (?:{cell}){{{row_filter.column}}} )  # For column 2, this is `2021,"V5K, Canada",`.
        (?:
            (?! \W* (?i-x:{row_filter.starts_with}) ) [^\n{separator}]* {separator}  # An unwanted cell,
            .* \n                                                                    # the rest of its line,
            (?P=leading)                                                             # and the start of the next line.
        )+
    """
    return re.compile(pattern.encode(), re.VERBOSE)
