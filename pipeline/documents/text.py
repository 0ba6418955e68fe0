"""Detects a file's text encoding, among those that publishers and spreadsheets use, and decodes it."""

import codecs
import re
import tomllib
from pathlib import Path
from typing import Any, NamedTuple

from pipeline.model.errors import UsageError

# UTF-32 comes first, because its little-endian mark starts with that of UTF-16.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_UTF16_SAMPLE_BYTES = 200
# In UTF-16, every second byte of ASCII text is zero. That is half of all bytes, less a margin for other characters.
_UTF16_ZERO_SHARE = 0.4


class Codec(NamedTuple):
    """The two arguments of `bytes.decode`."""

    encoding: str
    errors: str
    """The name of the handler for bytes that are not valid in the encoding."""


def _decode_as_windows_1252(error: UnicodeError) -> tuple[str, int]:
    """Handles a decoding error by reading the offending bytes as Windows-1252."""
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error("windows-1252-fallback", _decode_as_windows_1252)

# A file's first accent may come after megabytes of ASCII, when it is too late to start again in another encoding.
UTF_8 = Codec("utf-8", "windows-1252-fallback")
WINDOWS_1252 = Codec("cp1252", "replace")


def detect_codec(head: bytes) -> Codec:
    """Returns the codec for a file whose first bytes are `head`."""
    for mark, encoding in _BYTE_ORDER_MARKS:
        if head.startswith(mark):
            return Codec(encoding, "replace")

    sample = head[:_UTF16_SAMPLE_BYTES]
    threshold = len(sample) * _UTF16_ZERO_SHARE
    even_zeros = sample[0::2].count(0)
    odd_zeros = sample[1::2].count(0)
    if even_zeros < threshold < odd_zeros:
        return Codec("utf-16-le", "replace")
    if odd_zeros < threshold < even_zeros:
        return Codec("utf-16-be", "replace")

    # The last three bytes are left out, because they may be part of a UTF-8 character that was cut in two.
    has_accents = not head[:-3].isascii()
    if has_accents and head.decode("utf-8", errors="ignore").isascii():
        # None of the accents is valid UTF-8. The fallback would also read them, but with a slow call for each.
        return WINDOWS_1252
    return UTF_8


def decode(data: bytes) -> str:
    """Returns the text in `data`, whatever its encoding, without a byte-order mark."""
    codec = detect_codec(data)
    return data.decode(codec.encoding, codec.errors).lstrip("\ufeff")


def shorten(text: str, length: int) -> str:
    """Returns text from a file for use in a message. If it is over `length`, it ends with a whole word and "..."."""
    if len(text) <= length:
        return text
    whole_words, _, _ = text[: length + 1].rpartition(" ")
    return f"{whole_words or text[:length]}..."


def parse_toml(content: bytes, file: Path) -> dict[str, Any]:
    """Parses a TOML file that a person wrote. Raises `UsageError` if it is malformed."""
    # TOML allows neither old Mac line endings nor the no-break spaces in text that was pasted from a web page.
    text = re.sub(r"\r\n?", "\n", decode(content)).replace("\xa0", " ")
    try:
        return tomllib.loads(text)
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        advice = "Put text in straight quotes, and write numbers as 4.85 or 102000."
        if re.search("overwrite|twice", str(error)):
            advice = "Give each key once."
        raise UsageError(f"{file} is not valid TOML: {error}. {advice}") from None
