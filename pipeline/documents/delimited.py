"""Rows of a CSV or TSV file, streamed."""

import csv
import re
from collections.abc import Iterator
from typing import IO

from pipeline import limits
from pipeline.errors import Refusal


def delimiter_of(sample: str) -> str:
    """Commas also stand in numbers and titles, so a rarer delimiter wins if it splits enough of the lines."""
    lines = re.sub(r'"[^"]*"', "", sample).splitlines()[:200]
    split = {mark: sum(mark in line for line in lines) for mark in "\t;|,"}
    return next(mark for mark, count in split.items() if count * 2 >= max(split.values()))


def read_rows(stream: IO[str], delimiter: str) -> Iterator[list[str]]:
    ended = False

    def lines() -> Iterator[str]:
        nonlocal ended
        while line := stream.readline(limits.LINE_CHARACTERS):
            if len(line) == limits.LINE_CHARACTERS:
                raise Refusal(f"a line is over the limit of {limits.LINE_CHARACTERS:,} characters. Save it as CSV.")
            yield line
        ended = True

    reader = csv.reader(lines(), delimiter=delimiter, skipinitialspace=True)
    try:
        for row in reader:
            # The reader asks for a line past the last only from inside an open quote.
            if ended:
                raise csv.Error("a quoted value never ends")
            yield row
    except csv.Error as error:
        raise Refusal(f"line {reader.line_num}: {error}. The file is cut off or damaged; save it again.") from None
