"""Reads the figures in the rows of a board's PDF table."""

import re

from pipeline.documents.pdf import Line, Word, text_of

# "n/a", a spreadsheet's "#N/A" or "#DIV/0!", or up to three dashes.
NOT_AVAILABLE = re.compile(r"(?i)#?n/?a|#DIV/0!|-{1,3}")
# The hyphens, dashes and minus signs of Unicode.
_TO_PLAIN_DASHES = str.maketrans(dict.fromkeys("\u2010\u2011\u2012\u2013\u2014\u2212\u00ad", "-"))
_LONE_SIGN = re.compile(r" [-$%](?= |$)|^[-$%]")
# A dash is a minus sign if the gap to the number after it is under this share of the text's height.
_MAX_GAP_AFTER_MINUS = 0.6


def clean_words(line: Line) -> Line:
    """Makes all dashes plain, drops "$" and "%" signs that stand alone, and joins a minus sign to its number."""
    whole_text = text_of(line)
    if whole_text.isascii() and not _LONE_SIGN.search(whole_text):
        return line
    words: Line = []
    for word in line:
        text = word.text.translate(_TO_PLAIN_DASHES)
        if text in ("$", "%"):
            continue
        if words and _is_minus_sign_of(words[-1], word):
            text = words.pop().text + text
        words.append(word if text == word.text else word._replace(text=text))
    return words


def _is_minus_sign_of(previous: Word, word: Word) -> bool:
    gap = word.left - previous.right
    return previous.text == "-" and word.text[0].isdigit() and gap < _MAX_GAP_AFTER_MINUS * word.height


def parse_number(text: str) -> float | None:
    """Returns the number in a cell such as "$1,098,000" or "(0.6%)", or None if it holds no number."""
    try:
        return float(text.strip("$%)").replace(",", "").replace("(", "-")) + 0.0  # Adding zero turns -0.0 into 0.0.
    except ValueError:
        return None
