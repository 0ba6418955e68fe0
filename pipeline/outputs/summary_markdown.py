"""Lays out a month's summary as Markdown."""

import re

from pipeline.outputs.summary_text import SummaryText, Table


def to_markdown(text: SummaryText) -> str:
    blocks = [
        f"## {_escape(text.title)}",
        _escape(text.lead),
        _markdown_table(text.figures),
        _markdown_table(text.causes),
        *map(_escape, [text.market, *text.movers, text.notes]),
        "Sources:" if text.sources else "",
        "\n".join(f"- {_escape(source)}" for source in text.sources),
    ]
    return "\n\n".join(block for block in blocks if block) + "\n"


def _markdown_table(table: Table) -> str:
    if not table:
        return ""
    header, *rows = [list(map(_escape, row)) for row in table]
    alignments = ["---", *["--:"] * (len(header) - 1)]
    return "\n".join(f"| {' | '.join(row)} |" for row in (header, alignments, *rows))


def _escape(text: str) -> str:
    """Keeps a name from a file as text, on one line."""
    return re.sub(r"[\\`*_\[\]<>|]|&(?! )", r"\\\g<0>", re.sub(r"[\s\x00-\x1f\x7f-\x9f]+", " ", text))
