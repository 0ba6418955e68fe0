"""Looks at a PDF's streams before PDFium does. PDFium has no limit of its own, and aborts if memory runs out."""

import base64
import re
from contextlib import suppress
from typing import NamedTuple

import numpy as np
from isal import isal_zlib as zlib  # It unpacks three times as fast as the standard library.

from pipeline.model import limits
from pipeline.model.errors import InvalidDocumentError

_STREAM_START = re.compile(rb"stream\r?\n")
# Only an embedded font has a `Length1`. Reading the text does not unpack images, and unpacks a font only once.
_IMAGE_OR_FONT = re.compile(rb"/Subtype\s*/Image|/Length1\b")
_FILTER = re.compile(rb"/(FlateDecode|Fl|ASCII85Decode|A85)\b")
_END_MARKER_WITHIN_BYTES = 2048
_FORM = re.compile(rb"/Subtype\s*/Form")
_EMPTY_STREAM = zlib.compress(b" ")
_SMALLEST_SLOW_DRAWING_BYTES = 10_000


class PreparedPdf(NamedTuple):
    """A PDF that `prepare` has checked."""

    data: bytes


def prepare(data: bytes) -> PreparedPdf:
    """Returns the PDF with its large drawings emptied. PDFium would parse a logo again for every page that shows it.

    Rejects a PDF that is truncated, or whose content is over the limits on bytes or on operations that draw text.
    """
    # Without this check, PDFium would silently recover some of the pages of a file that was cut off.
    if b"%%EOF" not in data.rstrip(b"\0")[-_END_MARKER_WITHIN_BYTES:]:
        raise InvalidDocumentError("the PDF is truncated: it has no end marker. Download it again.")
    whole = memoryview(data)
    pieces: list[bytes | memoryview] = []
    copied_until = 0
    size = 0
    text_operations = 0
    end = 0
    while start := _STREAM_START.search(data, end):
        dictionary = data[end : start.start()].rpartition(b" obj")[2]
        end = data.find(b"endstream", start.end())
        if end < 0:
            break  # PDFium reports the damage.
        packed = whole[start.end() : end]
        end += len(b"endstream")
        if _IMAGE_OR_FONT.search(dictionary):
            continue
        filters = _FILTER.findall(dictionary)
        content = _unpack(bytes(packed), filters, limits.PDF_UNPACKED_BYTES - size + 1)
        size += len(content)
        text_operations += _count_text_operations(content)
        if size > limits.PDF_UNPACKED_BYTES or text_operations > limits.PDF_TEXT_OPERATIONS:
            raise InvalidDocumentError(
                f"the PDF unpacks to more than the limit of {limits.PDF_UNPACKED_BYTES // limits.MB} MB or "
                f"{limits.PDF_TEXT_OPERATIONS:,} pieces of text. Check that it is the right file."
            )
        is_large = len(content) > len(packed) > _SMALLEST_SLOW_DRAWING_BYTES
        if is_large and filters == [b"FlateDecode"] and _is_drawing(dictionary, content):
            # The stream keeps its length, because a PDF finds its objects by their positions.
            pieces += [whole[copied_until : start.end()], _EMPTY_STREAM]
            copied_until = start.end() + len(_EMPTY_STREAM)
    return PreparedPdf(b"".join([*pieces, whole[copied_until:]]) if pieces else data)


def _is_drawing(dictionary: bytes, content: bytes) -> bool:
    """Returns whether a stream is a plain, reusable part of a page that has no text (`BT`) or other part (`Do`)."""
    if not _FORM.search(dictionary) or b"/DecodeParms" in dictionary:
        return False
    # Looking for one byte is many times quicker than looking for two.
    has_text = b"T" in content and b"BT" in content
    has_other_part = b"D" in content and b"Do" in content
    return not has_text and not has_other_part


def _count_text_operations(content: bytes) -> int:
    """Counts `Tj`, `TJ` and `)'`, which end the operations that draw text. `bytes.count` alone takes far longer."""
    after_t = b""
    if b"T" in content:
        codes = np.frombuffer(content, dtype=np.uint8)
        after_t = codes[1:].compress(codes[:-1] == ord("T")).tobytes()
    return after_t.count(b"j") + after_t.count(b"J") + (content.count(b")'") if b"'" in content else 0)


def _unpack(content: bytes, filters: list[bytes], max_length: int) -> bytes:
    with suppress(zlib.error, ValueError):  # type: ignore[arg-type]  # The library's stub calls its error an instance.
        for name in filters:
            if name.startswith(b"A"):
                content = base64.a85decode(content.partition(b"~>")[0])
            else:
                content = zlib.decompressobj().decompress(content, max_length)
    return content
