"""Reads the words of a PDF with their positions on the page, whatever order they were drawn in."""

import math
import re
import statistics
import threading
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from functools import cached_property
from typing import NamedTuple

import pypdfium2 as pdfium
import pypdfium2.raw as pdfium_c

from pipeline.documents.pdf_size import require_modest_size
from pipeline.model import limits
from pipeline.model.errors import InvalidDocumentError

# PDFium is not thread-safe.
_PDFIUM_LOCK = threading.Lock()
_END_MARKER_WITHIN_BYTES = 2048
_LAST_CODE_POINT_BEFORE_SURROGATES = 0xD7FF
_ROTATION_SAMPLES = 15
# A run of characters that ends at a space or before a hyphen. `1.2-0.6` is two runs: `1.2` and `-0.6`.
_CHARACTER_RUN = re.compile(r"-?[^\s-]+|-")

# These three distances are fractions of the text's height.
_SAME_WORD_GAP = 0.1
_SAME_LINE_OFFSET = 0.4
_WIDEST_CHARACTER = 0.85
# The letters of a sideways label all start within this many points of the same left edge.
_SIDEWAYS_DRIFT_POINTS = 0.1
_SHORTEST_SIDEWAYS_LABEL = 4


class Word(NamedTuple):
    """A word and its position, in points."""

    text: str
    left: float
    right: float
    y: float
    """The vertical middle of the word. It increases down the page."""
    height: float


Line = list[Word]


class Page:
    """One page of an open PDF. `number` counts from 1."""

    def __init__(self, document: pdfium.PdfDocument, number: int) -> None:
        self._document = document
        self.number = number
        self._box = pdfium_c.FS_RECTF()  # PDFium writes each character's bounding box here.

    @cached_property
    def _text_page(self) -> pdfium.PdfTextPage:
        return self._document[self.number - 1].get_textpage()

    @cached_property
    def drawn_text(self) -> str:
        """The text in the order in which it was drawn, with one character for each glyph.

        It is quick to get, but it may not be in reading order, so use it only to choose which pages to read.
        """
        text: str = self._text_page.get_text_range()
        glyph_count = self._text_page.count_chars()
        if len(text) != glyph_count:
            # A position in the text must be the index of its glyph, so ask for the glyphs one by one.
            text = "".join(map(self._character_at, range(glyph_count)))
        # PDFium replaces a hyphen at the end of a line with a marker. It does the same to a minus sign that was drawn
        # apart from its number.
        return text.replace("\ufffe", "-").replace("\x02", "-")

    @cached_property
    def words(self) -> list[Word]:
        """The words in reading order, with their positions as they are when the page is turned upright."""
        runs = [match.span() for match in _CHARACTER_RUN.finditer(self.drawn_text)]
        if not runs:
            return []
        quarter_turns = self._detect_rotation(runs)
        pieces = []
        for start, end in runs:
            pieces += self._locate_run(start, end, quarter_turns)
        words = []
        for line in lines_of(pieces):
            words += _join_touching_pieces(line)
        return words

    @cached_property
    def text(self) -> str:
        """The text in reading order."""
        return " ".join(text_of(line) for line in lines_of(self.words))

    def follows_drawn_blank(self, word: Word) -> bool:
        """Returns whether a glyph that reads as a space touches the word's left side, as a misread minus sign would."""
        return any(
            abs(blank.right - word.left) < _SAME_WORD_GAP * word.height and abs(blank.y - word.y) < word.height / 2
            for blank in self._drawn_blanks
        )

    @cached_property
    def _drawn_blanks(self) -> list[Word]:
        runs = [match.span() for match in _CHARACTER_RUN.finditer(self.drawn_text)]
        quarter_turns = self._detect_rotation(runs)
        # PDFium adds spaces of its own between words that stand apart.
        indices = [match.start() for match in re.finditer(r"\s(?=\d)", self.drawn_text)]
        drawn = [index for index in indices if not pdfium_c.FPDFText_IsGenerated(self._text_page.raw, index)]
        return [self._locate_character(index, quarter_turns) for index in drawn]

    def _character_at(self, index: int) -> str:
        code_point = pdfium_c.FPDFText_GetUnicode(self._text_page.raw, index)
        if code_point == 0:
            return " "
        return chr(min(code_point, _LAST_CODE_POINT_BEFORE_SURROGATES))

    def _detect_rotation(self, runs: list[tuple[int, int]]) -> int:
        """Returns the number of quarter turns (0 to 3) by which most of the page's text is rotated."""
        step = len(runs) // _ROTATION_SAMPLES + 1
        quarter_turns = []
        for start, _ in runs[::step]:
            radians: float = pdfium_c.FPDFText_GetCharAngle(self._text_page.raw, start)
            quarter_turns.append(round(radians / (math.pi / 2)) % 4)
        return statistics.mode(quarter_turns)

    def _locate_run(self, start: int, end: int, quarter_turns: int) -> list[Word]:
        """Returns a run of characters as one word if they are side by side on the page, or else one by one.

        Only the first and the last character are measured at first, because measuring is slow.
        """
        text = self.drawn_text[start:end]
        first = self._locate_character(start, quarter_turns)
        last = self._locate_character(end - 1, quarter_turns)
        height = max(first.height, last.height)
        distance_across = last.left - first.left

        is_on_one_line = abs(last.y - first.y) < height * _SAME_LINE_OFFSET
        if is_on_one_line and 0 <= distance_across <= (len(text) - 1) * height * _WIDEST_CHARACTER:
            return [Word(text, first.left, last.right, first.y, height)]
        is_sideways = abs(distance_across) < _SIDEWAYS_DRIFT_POINTS
        if is_sideways and len(text) >= _SHORTEST_SIDEWAYS_LABEL and text.isalpha():
            return [Word(text, first.left, first.right, (first.y + last.y) / 2, height)]
        return [self._locate_character(index, quarter_turns) for index in range(start, end)]

    def _locate_character(self, index: int, quarter_turns: int) -> Word:
        """Returns one character with its position on the upright page."""
        box = self._box
        pdfium_c.FPDFText_GetLooseCharBox(self._text_page.raw, index, box)
        # In a PDF, y increases up the page.
        left, right, top, bottom = box.left, box.right, -box.top, -box.bottom
        for _ in range(quarter_turns):
            left, right, top, bottom = top, bottom, -right, -left
        return Word(self.drawn_text[index], left, right, (top + bottom) / 2, abs(bottom - top))


def text_of(words: Iterable[Word]) -> str:
    """Joins the words with spaces."""
    return " ".join(word.text for word in words)


def lines_of(words: Iterable[Word]) -> list[Line]:
    """Groups words into lines. The lines run from top to bottom, and the words in each from left to right."""
    lines: list[Line] = []
    for word in sorted(words, key=lambda word: word.y):
        if lines:
            highest = lines[-1][0]
            if word.y - highest.y <= _SAME_LINE_OFFSET * max(word.height, highest.height):
                lines[-1].append(word)
                continue
        lines.append([word])
    return [sorted(line, key=lambda word: word.left) for line in lines]


def _join_touching_pieces(line: Line) -> Line:
    """Joins the pieces of each word that was drawn in several parts."""
    words = line[:1]
    for piece in line[1:]:
        previous = words[-1]
        tolerance = _SAME_WORD_GAP * piece.height
        if piece.text == previous.text and abs(piece.left - previous.left) < tolerance:
            continue  # The text was drawn twice, to make it look bold.
        if abs(piece.left - previous.right) < tolerance:
            words[-1] = previous._replace(text=previous.text + piece.text, right=piece.right)
        else:
            words.append(piece)
    return words


@contextmanager
def open_pdf(data: bytes) -> Iterator[list[Page]]:
    """Opens a PDF and gives its pages, each of which is read only when it is used.

    Rejects a PDF that is truncated, damaged, protected by a password or too large.
    """
    # Without this check, PDFium would silently recover some of the pages of a file that was cut off.
    if b"%%EOF" not in data.rstrip(b"\0")[-_END_MARKER_WITHIN_BYTES:]:
        raise InvalidDocumentError("the PDF is truncated: it has no end marker. Download it again.")
    require_modest_size(data)
    try:
        with _PDFIUM_LOCK, pdfium.PdfDocument(data) as document:
            if len(document) > limits.PDF_PAGES:
                raise InvalidDocumentError(
                    f"the PDF has {len(document)} pages, over the limit of {limits.PDF_PAGES}. "
                    "Check that it is the right file."
                )
            yield [Page(document, number) for number in range(1, len(document) + 1)]
    except pdfium.PdfiumError as error:
        raise InvalidDocumentError(f"the PDF is damaged or needs a password ({error}). Download it again.") from None
