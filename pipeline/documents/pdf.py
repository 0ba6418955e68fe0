"""Reads the words of a PDF with their positions on the page, whatever order they were drawn in."""

import ctypes
import math
import re
import statistics
import threading
from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property
from itertools import pairwise, repeat
from operator import attrgetter
from typing import NamedTuple

import numpy as np
import pypdfium2 as pdfium
import pypdfium2.raw as pdfium_c
from numpy.typing import NDArray

from pipeline.documents import pdf_streams
from pipeline.model import limits
from pipeline.model.errors import InvalidDocumentError

# PDFium is not thread-safe.
_PDFIUM_LOCK = threading.Lock()
_LAST_CODE_POINT_BEFORE_SURROGATES = 0xD7FF
_ROTATION_SAMPLES = 15
_OPENING_PAGES = 8

# These three distances are fractions of the text's height.
_SAME_WORD_GAP = 0.1
_SAME_LINE_OFFSET = 0.4
_WIDEST_CHARACTER = 0.85
# The letters of a sideways label all start within this many points of the same left edge.
_SIDEWAYS_DRIFT_POINTS = 0.1
_SHORTEST_SIDEWAYS_LABEL = 4
# Text is slanted if it is turned by more than this from the rest of its page.
_SMALLEST_SLANT_RADIANS = 0.3
_SAME_SLANT_RADIANS = 0.02
_TEXT_WITHOUT_FIGURES = re.compile(r"(?m)^[^\d\n]++$")

# These are PDFium's functions for a character's box and origin, without their declared argument types. They can then
# fill an array through `_row_pointers`, and each call is quicker, because ctypes has no types to check.
_UNTYPED_FUNCTION = ctypes.PYFUNCTYPE(ctypes.c_int)
_write_character_box = ctypes.cast(pdfium_c.FPDFText_GetLooseCharBox, _UNTYPED_FUNCTION)
_write_character_origin = ctypes.cast(pdfium_c.FPDFText_GetCharOrigin, _UNTYPED_FUNCTION)


class Word(NamedTuple):
    """A word and its position, in points."""

    text: str
    left: float
    right: float
    y: float
    """The vertical middle of the word. It increases down the page."""
    height: float

    @property
    def centre(self) -> float:
        return (self.left + self.right) / 2


Line = list[Word]
_TEXT = attrgetter("text")


class Page:
    """One page of an open PDF. `number` counts from 1."""

    def __init__(self, document: pdfium.PdfDocument, number: int) -> None:
        self._document = document
        self.number = number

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
    def unspaced_text(self) -> str:
        """`drawn_text` without its white space, for finding a heading whose letters may be drawn apart."""
        return "".join(self.drawn_text.split())

    @cached_property
    def lines(self) -> list[Line]:
        """The words in lines, with their positions as they are when the page is turned upright."""
        return [_join_touching_pieces(line) for line in lines_of(self._locate_runs())]

    def word_starts(self, pattern: re.Pattern[str]) -> list[Word]:
        """Returns the words in the parts of `drawn_text` that match, each with the position of its first character.

        This is far quicker than `words`, but a word that was drawn in pieces stays in pieces.
        """
        runs = self._runs_in(pattern)
        return _make_words(self._texts_of(runs), self._measure(runs[:, 0].tolist()))

    @cached_property
    def words(self) -> list[Word]:
        """The words in reading order."""
        return [word for line in self.lines for word in line]

    @cached_property
    def text(self) -> str:
        """The text in reading order."""
        return text_of(self.words)

    def slanted_labels(self) -> list[Word]:
        """Returns the labels that are printed at a slant, from left to right.

        Each has the position of its first letter, and no spaces.
        """
        raw = self._text_page.raw
        runs = self._runs_in(_TEXT_WITHOUT_FIGURES).tolist()
        angles = {range(start, end): pdfium_c.FPDFText_GetCharAngle(raw, start) for start, end in runs}
        upright = self._quarter_turns * math.pi / 2
        turned = {angle for angle in set(angles.values()) if _angle_between(angle, upright) > _SMALLEST_SLANT_RADIANS}
        if not turned:
            return []
        slant = statistics.mode(angle for angle in angles.values() if angle in turned)
        indices = [index for run, angle in angles.items() if abs(angle - slant) < _SAME_SLANT_RADIANS for index in run]

        matrix = pdfium_c.FS_MATRIX()
        pdfium_c.FPDFText_GetMatrix(raw, indices[0], matrix)
        direction = complex(matrix.a, matrix.b) / abs(complex(matrix.a, matrix.b))
        # Each letter's position is turned so that `left` runs along its label, and `y` across the labels.
        origins = self._origins(indices) / direction
        heights = np.full(len(indices), self._locate_characters(indices[:1])[0].height)
        positions = np.array([origins.real, origins.real, origins.imag, heights])
        characters = list(map(self.drawn_text.__getitem__, indices))
        letters = dict(zip(_make_words(characters, positions), indices, strict=True))
        lines = lines_of(letters)
        texts = ["".join(map(_TEXT, line)) for line in lines]
        return sorted(_make_words(texts, self._measure([letters[line[0]] for line in lines])), key=attrgetter("left"))

    def follows_drawn_blank(self, word: Word) -> bool:
        """Returns whether a glyph that reads as a space touches the word's left side, as a misread minus sign would."""
        return any(
            abs(blank.right - word.left) < _SAME_WORD_GAP * word.height and abs(blank.y - word.y) < word.height / 2
            for blank in self._drawn_blanks
        )

    @cached_property
    def _drawn_blanks(self) -> list[Word]:
        # PDFium adds spaces of its own between words that stand apart.
        indices = [match.start() for match in re.finditer(r"\s(?=\d)", self.drawn_text)]
        drawn = [index for index in indices if not pdfium_c.FPDFText_IsGenerated(self._text_page.raw, index)]
        return self._locate_characters(drawn)

    def _character_at(self, index: int) -> str:
        code_point = pdfium_c.FPDFText_GetUnicode(self._text_page.raw, index)
        if code_point == 0:
            return " "
        return chr(min(code_point, _LAST_CODE_POINT_BEFORE_SURROGATES))

    @cached_property
    def _runs(self) -> NDArray[np.int64]:
        """The start and the end of each run of characters in `drawn_text`.

        A run ends at a space or before a hyphen, so `1.2-0.6` is two runs: `1.2` and `-0.6`.
        """
        characters = np.frombuffer(f" {self.drawn_text} ".encode("utf-32-le", "replace"), dtype="<U1")
        is_space = np.strings.isspace(characters)
        is_boundary = is_space[:-1] | is_space[1:] | (characters[1:] == "-")
        return np.array([np.flatnonzero(is_boundary & ~is_space[1:]), np.flatnonzero(is_boundary & ~is_space[:-1])]).T

    def _runs_in(self, pattern: re.Pattern[str]) -> NDArray[np.int64]:
        is_matched = np.zeros(len(self.drawn_text), dtype=bool)
        for match in pattern.finditer(self.drawn_text):
            is_matched[match.start() : match.end()] = True
        return np.asarray(self._runs[is_matched[self._runs[:, 0]]])

    def _texts_of(self, runs: NDArray[np.int64]) -> list[str]:
        text = self.drawn_text
        return [text[start:end] for start, end in zip(*runs.T.tolist(), strict=True)]

    @cached_property
    def _quarter_turns(self) -> int:
        """The number of quarter turns (0 to 3) by which most of the page's text is rotated."""
        step = len(self._runs) // _ROTATION_SAMPLES + 1
        quarter_turns = []
        for start in self._runs[::step, 0].tolist():
            radians: float = pdfium_c.FPDFText_GetCharAngle(self._text_page.raw, start)
            quarter_turns.append(round(radians / (math.pi / 2)) % 4)
        return statistics.mode(quarter_turns or [0])

    def _locate_runs(self) -> list[Word]:
        """Returns each run of characters as one word if they are side by side on the page, or else one by one.

        Only the first and the last character are measured at first, because measuring is slow.
        """
        runs = self._runs
        left, first_right, y, first_height = self._measure(runs[:, 0].tolist())
        last_left, right, last_y, last_height = self._measure((runs[:, 1] - 1).tolist())
        height = np.maximum(first_height, last_height)
        across = last_left - left
        widest = (runs[:, 1] - runs[:, 0] - 1) * height * _WIDEST_CHARACTER
        is_level = (abs(last_y - y) < height * _SAME_LINE_OFFSET) & (across >= 0) & (across <= widest)

        words = _make_words(self._texts_of(runs[is_level]), np.array([left, right, y, height])[:, is_level])
        scattered: list[int] = []
        for run in np.flatnonzero(~is_level).tolist():
            start, end = runs[run]
            text = self.drawn_text[start:end]
            if abs(across[run]) < _SIDEWAYS_DRIFT_POINTS and len(text) >= _SHORTEST_SIDEWAYS_LABEL and text.isalpha():
                words.append(Word(text, left[run], first_right[run], (y[run] + last_y[run]) / 2, height[run]))
            else:
                scattered += range(start, end)
        return words + self._locate_characters(scattered)

    def _locate_characters(self, indices: Sequence[int]) -> list[Word]:
        return _make_words([self.drawn_text[index] for index in indices], self._measure(indices))

    def _origins(self, indices: Sequence[int]) -> NDArray[np.complex128]:
        """Returns the point at which each character starts, as x + iy in the PDF's own coordinates."""
        x, y = np.zeros((2, len(indices), 1), dtype=np.float64)
        list(map(_write_character_origin, repeat(self._text_page.raw), indices, _row_pointers(x), _row_pointers(y)))
        return (x + 1j * y).ravel()

    def _measure(self, indices: Sequence[int]) -> NDArray[np.float64]:
        """Returns four rows, which hold each character's `left`, `right`, `y` and `height` on the upright page."""
        boxes = np.zeros((len(indices), 4), dtype=np.float32)
        list(map(_write_character_box, repeat(self._text_page.raw), indices, _row_pointers(boxes)))
        # In a PDF, y increases up the page.
        left, top, right, bottom = (boxes * [1.0, -1.0, 1.0, -1.0]).T
        for _ in range(self._quarter_turns):
            left, right, top, bottom = top, bottom, -right, -left
        return np.array([left, right, (top + bottom) / 2, abs(bottom - top)])


def _row_pointers(table: NDArray[np.floating]) -> Iterator[object]:
    """Returns a pointer to the start of each row of a contiguous array, which must outlive the pointers."""
    start = ctypes.c_char.from_address(table.ctypes.data)
    return map(ctypes.byref, repeat(start), range(0, table.nbytes, table.shape[1] * table.itemsize))


def _make_words(texts: Sequence[str], positions: NDArray[np.float64]) -> list[Word]:
    return list(map(tuple.__new__, repeat(Word), zip(texts, *positions.tolist(), strict=True)))


def _angle_between(first: float, second: float) -> float:
    return abs(math.remainder(first - second, math.tau))


def first_match(pages: Sequence[Page], patterns: Collection[re.Pattern[str]]) -> re.Pattern[str] | None:
    """Returns the pattern that matches earliest in the `unspaced_text` of the opening pages."""
    for page in pages[:_OPENING_PAGES]:
        if found := next((pattern for pattern in patterns if pattern.search(page.unspaced_text)), None):
            return found
    return None


def text_of(words: Iterable[Word]) -> str:
    """Joins the words with spaces."""
    return " ".join(map(_TEXT, words))


def lines_of(words: Iterable[Word]) -> list[Line]:
    """Groups words into lines. The lines run from top to bottom, and the words in each from left to right."""
    lines: list[Line] = []
    line_y = -math.inf
    line_height = 0.0
    for word in sorted(words, key=attrgetter("y")):
        drop = (word.y - line_y) / _SAME_LINE_OFFSET
        if drop <= line_height or drop <= word.height:
            lines[-1].append(word)
        else:
            lines.append([word])
            line_y = word.y
            line_height = word.height
    return [sorted(line, key=attrgetter("left")) for line in lines]


def _join_touching_pieces(line: Line) -> Line:
    """Joins the pieces of each word that was drawn in several parts."""
    if all(piece.left - previous.right > piece.height * _SAME_WORD_GAP for previous, piece in pairwise(line)):
        return line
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
def open_pdf(data: bytes | pdf_streams.PreparedPdf) -> Iterator[list[Page]]:
    """Opens a PDF and gives its pages, each of which is read only when it is used.

    Rejects a PDF that is truncated, damaged, protected by a password or too large.
    """
    prepared = data if isinstance(data, pdf_streams.PreparedPdf) else pdf_streams.prepare(data)
    try:
        with _PDFIUM_LOCK, pdfium.PdfDocument(prepared.data) as document:
            if len(document) > limits.PDF_PAGES:
                raise InvalidDocumentError(
                    f"the PDF has {len(document)} pages, over the limit of {limits.PDF_PAGES}. "
                    "Check that it is the right file."
                )
            yield [Page(document, number) for number in range(1, len(document) + 1)]
    except pdfium.PdfiumError as error:
        raise InvalidDocumentError(f"the PDF is damaged or needs a password ({error}). Download it again.") from None
