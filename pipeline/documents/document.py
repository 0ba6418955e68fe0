"""`Document`, the file that a source's reader is given. It detects the file's format and opens the tables inside."""

import io
import lzma
import re
import zipfile
import zlib
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path
from typing import IO, TYPE_CHECKING, Any, Literal

from pipeline.documents import delimited
from pipeline.documents.cells import Cell
from pipeline.documents.csv_filter import RowFilter
from pipeline.documents.json_data import parse_json, records_to_rows
from pipeline.documents.tables import Sheet, Table
from pipeline.documents.text import decode
from pipeline.documents.workbook import read_worksheets
from pipeline.model import limits
from pipeline.model.errors import InvalidDocumentError

if TYPE_CHECKING:
    from pipeline.documents.pdf_streams import PreparedPdf

Kind = Literal["empty", "pdf", "zip", "workbook", "json", "html", "text", "binary"]

_HEAD_BYTES = 65_536
_MEMBER_NAME_CHARACTERS = 120
# A zip starts with a file's header, with its end record if it is empty, or with a marker if it was split.
_ZIP_SIGNATURES = (b"PK\x03\x04", b"PK\x05\x06", b"PK\x07\x08")
_XLS_SIGNATURE = b"\xd0\xcf\x11\xe0"
# A PDF's signature may be anywhere in its first kilobyte.
_PDF_SIGNATURE = b"%PDF-"
_PDF_SIGNATURE_WITHIN_BYTES = 1024
# An .xlsx or .ods workbook is a zip that holds one of these files.
_WORKBOOK_MEMBERS = {"xl/workbook.xml", "content.xml"}
_HTML_START = re.compile(r"(?i)<(!|\?xml|html|head|body|meta|title|script|div|h1|p>|table)")
# A brace, or a bracket that a JSON value follows. A title such as `[Draft] Prices` does not match.
_JSON_START = re.compile(r"\{|\[\s*[\[\]{\"\d]")
# Folders, metadata, read-me files and the resource forks that macOS adds hold no data, and are not well-formed tables.
_IGNORED_MEMBER = re.compile(r"(?i)__MACOSX|meta(data|donn.es)?\.(csv|txt)$|readme|/$")
# The standard library raises any of these for a damaged, encrypted or oddly compressed zip.
_ZIP_ERRORS = (
    zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError, RuntimeError, UnicodeDecodeError, OSError, ValueError,
)  # fmt: skip


@dataclass
class Document:
    """A file on disk, in memory or inside a zip. Each part of it is read only when it is first used."""

    open: Callable[[], IO[bytes]]
    size: int
    member_name: str = ""
    """The file's name inside a zip, or empty if it is not in one. It is only displayed, and never used as a path."""
    requested_subject: str | None = None
    """What the download was meant to hold, such as a month or a series id. None for an imported file."""

    @classmethod
    def from_path(cls, path: Path, requested_subject: str | None = None) -> "Document":
        size = path.stat().st_size
        _check_size(size, limits.UNPACKED_BYTES, "the file")
        return cls(lambda: path.open("rb"), size, requested_subject=requested_subject)

    @classmethod
    def from_bytes(cls, data: bytes) -> "Document":
        return cls(lambda: io.BytesIO(data), len(data))

    @cached_property
    def head(self) -> bytes:
        """The first 64 KB of the file, from which its format and encoding are detected."""
        with self._open_stream() as stream:
            return stream.read(_HEAD_BYTES)

    @cached_property
    def data(self) -> bytes:
        """The whole file. A file that is too large to hold in memory is rejected."""
        _check_size(self.size, limits.IN_MEMORY_BYTES, "the document")
        with self._open_stream() as stream:
            return stream.read()

    @cached_property
    def pdf_data(self) -> "PreparedPdf":
        """A PDF's bytes, after the checks that `open_pdf` would otherwise repeat for each reader."""
        from pipeline.documents.pdf_streams import prepare

        return prepare(self.data)

    @cached_property
    def kind(self) -> Kind:
        """The file's format, judged by its content and never by its name."""
        if self.head.startswith(_ZIP_SIGNATURES):
            names = {entry.filename for entry in self._zip_entries}
            return "workbook" if names & _WORKBOOK_MEMBERS else "zip"
        if self.head.startswith(_XLS_SIGNATURE):
            return "workbook"
        if _PDF_SIGNATURE in self.head[:_PDF_SIGNATURE_WITHIN_BYTES]:
            return "pdf"
        start = decode(self.head).lstrip()
        if not start:
            return "empty"
        if "\0" in start.rstrip("\0"):
            return "binary"
        if _HTML_START.match(start):
            return "html"
        if _JSON_START.match(start):
            return "json"
        return "text"

    @cached_property
    def json(self) -> Any:
        """The parsed content of a JSON document, or None for any other kind."""
        return parse_json(decode(self.data)) if self.kind == "json" else None

    @cached_property
    def sheets(self) -> list[Sheet]:
        """Every grid of cells in the file: a CSV file's rows, JSON records, worksheets, or those of a zip's files."""
        if self.kind == "text":
            return [Sheet(self.member_name, self._read_csv_rows, self._read_numbered_csv_rows)]
        if self.kind == "json":
            return [Sheet(self.member_name, partial(iter, records_to_rows(self.json)), is_records=True)]
        if self.kind == "workbook":
            return self._read_worksheets()
        sheets = []
        for member in self.members:
            sheets.extend(member.sheets)
        return sheets

    def table(self, patterns: Mapping[str, str], required: Collection[str] | None = None) -> Table | None:
        """Returns the first table in any sheet that has the required columns, or None.

        `patterns` maps a name for each column to a regular expression for its header, as in `Sheet.table`.
        """
        for sheet in self.sheets:
            table = sheet.table(patterns, required)
            if table is not None:
                return table
        return None

    @cached_property
    def members(self) -> list["Document"]:
        """The data files in a zip. The list is empty for any other kind of file, and for a zip inside a zip."""
        if self.kind != "zip" or self.member_name:
            return []
        _check_size(self._unpacked_size, limits.UNPACKED_BYTES, "the unpacked zip")
        members = []
        for entry in self._zip_entries:
            if not _IGNORED_MEMBER.search(entry.filename):
                name = entry.filename[-_MEMBER_NAME_CHARACTERS:] or "unnamed"
                members.append(Document(partial(self._open_member, entry), entry.file_size, name))
        return members

    def _read_worksheets(self) -> list[Sheet]:
        if self.head.startswith(_ZIP_SIGNATURES):
            _check_size(self._unpacked_size, limits.IN_MEMORY_BYTES, "the unpacked workbook")
        prefix = f"{self.member_name}, " if self.member_name else ""
        return read_worksheets(self.data, prefix)

    def _read_csv_rows(self) -> Iterator[Sequence[Cell]]:
        for _, row in self._read_numbered_csv_rows():
            yield row

    def _read_numbered_csv_rows(self, row_filter: RowFilter | None = None) -> Iterator[tuple[int, Sequence[Cell]]]:
        with self._open_stream() as stream:
            yield from delimited.read_rows(stream, self.head, row_filter)

    @cached_property
    def _zip_entries(self) -> list[zipfile.ZipInfo]:
        with _rejecting_damaged_zip(), self.open() as stream, zipfile.ZipFile(stream) as zip_file:
            entries = zip_file.infolist()
        if len(entries) > limits.ZIP_MEMBERS:
            raise InvalidDocumentError(
                f"the zip holds more than the limit of {limits.ZIP_MEMBERS:,} files. Unpack it first."
            )
        return entries

    @property
    def _unpacked_size(self) -> int:
        # zipfile stops reading at the declared size, so a zip that understates it cannot unpack to more.
        return sum(entry.file_size for entry in self._zip_entries)

    def _open_member(self, entry: zipfile.ZipInfo) -> IO[bytes]:
        with self.open() as stream:
            path = getattr(stream, "name", None)
        # When ZipFile is given a path, it keeps the file open until the member that is returned here is closed.
        with zipfile.ZipFile(path or io.BytesIO(self.data)) as zip_file:
            return zip_file.open(entry)

    @contextmanager
    def _open_stream(self) -> Iterator[IO[bytes]]:
        """Opens the file. If it is inside a zip, a failure to unpack it becomes an `InvalidDocumentError`."""
        if self.member_name:
            with _rejecting_damaged_zip(), self.open() as stream:
                yield stream
        else:
            with self.open() as stream:
                yield stream


@contextmanager
def _rejecting_damaged_zip() -> Iterator[None]:
    try:
        yield
    except _ZIP_ERRORS as error:
        raise InvalidDocumentError(
            f"the zip or workbook is cut off, damaged or encrypted ({error}). Download it again."
        ) from None


def _check_size(size: int, limit: int, description: str) -> None:
    if size > limit:
        raise InvalidDocumentError(
            f"{description} is {size / limits.MB:,.0f} MB, over the limit of {limit // limits.MB:,} MB. "
            "Check that it is the right file."
        )
