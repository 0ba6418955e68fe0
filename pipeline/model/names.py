"""Functions that compare names which people spell in different ways."""

import difflib
import re
import unicodedata
from collections.abc import Iterable
from functools import lru_cache

# The Unicode categories of combining accents (Mn) and of invisible characters such as the soft hyphen (Cf).
_DROPPED_CATEGORIES = ("Mn", "Cf")


@lru_cache(maxsize=4_096)
def slug(text: str) -> str:
    """Returns the text as lower-case words joined by hyphens, without accents or punctuation.

    For example, `Côte-St. Luc & Hampstead` becomes `cote-st-luc-hampstead`.
    """
    decomposed = unicodedata.normalize("NFKD", text)
    unaccented = "".join(char for char in decomposed if unicodedata.category(char) not in _DROPPED_CATEGORIES)
    return re.sub(r"[^a-z0-9]+", "-", unaccented.lower()).strip("-")


def normalize_name(text: object) -> str:
    """Returns only the letters and digits, in lower case, so that spacing, accents and punctuation do not matter."""
    return slug(str(text)).replace("-", "")


def parse_fsa(text: str) -> str | None:
    """Returns the text as a forward sortation area (FSA), or else None. An FSA is the start of a postal code: V6B."""
    code = normalize_name(text).upper()
    return code if re.fullmatch(r"[A-Z]\d[A-Z]", code) else None


def did_you_mean(word: str, choices: Iterable[str]) -> str:
    """Returns a sentence that suggests the choices closest to a mistyped word, or lists them all if none is close."""
    options = sorted(choices)
    word = word.lower()
    # The first word of a name suggests every name that starts with it: "burnaby" gives all three Burnaby areas.
    suggestions = [option for option in options if option.startswith(f"{word}-")]
    if not suggestions:
        suggestions = difflib.get_close_matches(word, options, n=1)
    if not suggestions:
        return f"Choose from: {', '.join(options)}."
    return f"Did you mean {' or '.join(map(repr, suggestions))}?"


# Names from earlier releases, kept for the sources that users wrote.
squash = normalize_name
suggestion = did_you_mean


def storable(text: str) -> str:
    """Returns the text with "?" for each broken character, such as a command's argument or a JSON escape can hold."""
    return text.encode(errors="replace").decode()
