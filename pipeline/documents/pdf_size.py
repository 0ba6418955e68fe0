"""Measures what a PDF unpacks to, before PDFium does. PDFium has no limit of its own, and aborts if memory runs out."""

import base64
import re
import zlib
from contextlib import suppress

from pipeline.model import limits
from pipeline.model.errors import InvalidDocumentError

_STREAM_START = re.compile(rb"stream\r?\n")
# Only an embedded font has a `Length1`. Reading the text does not unpack images, and unpacks a font only once.
_IMAGE_OR_FONT = re.compile(rb"/Subtype\s*/Image|/Length1\b")
_FILTER = re.compile(rb"/(FlateDecode|Fl|ASCII85Decode|A85)\b")


def require_modest_size(data: bytes) -> None:
    """Rejects a PDF whose content is over the limits on bytes or on operations that draw text."""
    size = 0
    text_operations = 0
    end = 0
    while start := _STREAM_START.search(data, end):
        dictionary = data[end : start.start()].rpartition(b" obj")[2]
        end = data.find(b"endstream", start.end())
        if end < 0:
            return  # PDFium reports the damage.
        packed = data[start.end() : end]
        end += len(b"endstream")
        if _IMAGE_OR_FONT.search(dictionary):
            continue
        content = _unpack(packed, _FILTER.findall(dictionary), limits.PDF_UNPACKED_BYTES - size + 1)
        size += len(content)
        text_operations += content.count(b"Tj") + content.count(b"TJ") + content.count(b")'")
        if size > limits.PDF_UNPACKED_BYTES or text_operations > limits.PDF_TEXT_OPERATIONS:
            raise InvalidDocumentError(
                f"the PDF unpacks to more than the limit of {limits.PDF_UNPACKED_BYTES // limits.MB} MB or "
                f"{limits.PDF_TEXT_OPERATIONS:,} pieces of text. Check that it is the right file."
            )


def _unpack(content: bytes, filters: list[bytes], max_length: int) -> bytes:
    with suppress(zlib.error, ValueError):
        for name in filters:
            if name.startswith(b"A"):
                content = base64.a85decode(content.partition(b"~>")[0])
            else:
                content = zlib.decompressobj().decompress(content, max_length)
    return content
