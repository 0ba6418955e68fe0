"""Turns a document into validated facts, with the reader of the source that it belongs to."""

import gc
import json
import traceback
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import get_args

from pipeline.catalog import Catalog, markets_that_are_off
from pipeline.documents.document import Document
from pipeline.documents.pdf import first_match, open_pdf
from pipeline.documents.text import decode, shorten
from pipeline.model.errors import InvalidDocumentError
from pipeline.model.facts import Activity, Fact, Observation, Price, PriceSource, TaxRate
from pipeline.model.home_types import PROPERTY_TYPES
from pipeline.model.markets import Markets
from pipeline.model.names import did_you_mean
from pipeline.model.series import Bounds
from pipeline.sources.base import ParsedDocument, Source

TYPE_IT_IN_ADVICE = "Type the prices into a table and `vsi import` that."
_MESSAGE_BY_UNREADABLE_KIND = {
    "empty": "the file is empty. Download or save it again.",
    "binary": "the file is not a PDF, a workbook, a zip, JSON or text. Check that it is the right file.",
    "html": "this is a web page, not a PDF or a data file. Open it in a browser and download what it links to.",
}
# Two facts with the same key may differ in these fields and still be the same value.
_DESCRIPTIVE_FIELDS = ("place", "area_name")
_SMALLEST_TAX_RATE = 0.1
_PRICE_SOURCES = get_args(PriceSource)


def read(document: Document, catalog: Catalog, source: str | None = None) -> ParsedDocument:
    """Parses a document with the reader of `source`, or else with the first reader that recognizes its content.

    Raises `InvalidDocumentError` if no reader recognizes the document, or if its values cannot be trusted.
    """
    sources = [catalog.sources[source]] if source else list(catalog.sources.values())
    # The extensions go first, because some of our readers claim every file from their publisher, or with a price.
    # An extension's error counts only if ours cannot read the document either, so its bug cannot stop other imports.
    first_error = None
    for extension_source in [candidate for candidate in sources if candidate.extension]:
        try:
            parsed = _read_with([extension_source], document)
        except InvalidDocumentError as error:
            first_error = first_error or error
            continue
        if parsed:
            return validated(parsed, catalog)
    try:
        own_sources = [candidate for candidate in sources if not candidate.extension]
        if not source:
            unmarked = [candidate for candidate in own_sources if not candidate.pdf_mark]
            own_sources = _marked_in(document, own_sources) + unmarked
        parsed = _read_with(own_sources, document)
        return validated(parsed, catalog) if parsed else _read_zip_member(document, catalog, source)
    except InvalidDocumentError as error:
        if not source and document.kind == "pdf":
            _reject_market_that_is_off(document, catalog)
        raise first_error or error from None


def _marked_in(document: Document, sources: Iterable[Source]) -> list[Source]:
    """Returns the source whose mark a PDF has, or an empty list."""
    source_by_mark = {source.pdf_mark: source for source in sources if source.pdf_mark}
    if document.kind != "pdf" or not source_by_mark:
        return []
    with open_pdf(document.pdf_data) as pages:
        mark = first_match(pages, source_by_mark)
    return [source_by_mark[mark]] if mark else []


def _reject_market_that_is_off(document: Document, catalog: Catalog) -> None:
    for market, source in markets_that_are_off(catalog).items():
        if _is_report_of(source, document):
            markets = json.dumps([*(other.key for other in catalog.markets), market])
            raise InvalidDocumentError(
                f"this is a report for the market '{market}', which is off. Add it to the `markets` setting, "
                f"as in `markets = {markets}` in vsi.toml, and import the file again."
            )


def _is_report_of(source: Source, document: Document) -> bool:
    try:
        return bool(_marked_in(document, [source]) or (not source.pdf_mark and source.read(document)))
    except InvalidDocumentError:
        return False


def _read_with(sources: Iterable[Source], document: Document) -> ParsedDocument | None:
    # Several sources may share a reader, which is then tried only once.
    for reader, source in {source.read: source for source in sources}.items():
        try:
            with _garbage_collection_paused():
                parsed = reader(document)
        except (InvalidDocumentError, OSError):
            raise
        except Exception as error:
            # A download is archived before it is parsed. If a bug in a reader were not treated as a rejection, every
            # later run would stop at the same document.
            next_step = "Please report this, with the file"
            if source.extension:
                frames = traceback.walk_tb(error.__traceback__)
                lines = [line for frame, line in frames if frame.f_globals.get("__name__") == source.extension]
                next_step = f"Correct {source.extension}" + (f", line {lines[-1]}" if lines else "")
            raise InvalidDocumentError(f"the reader failed on it ({error!r}). {next_step}.") from error
        if parsed:
            return parsed
    return None


@contextmanager
def _garbage_collection_paused() -> Iterator[None]:
    """A reader makes thousands of words or cells that are all freed when it returns, so scanning them is wasted."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


def _read_zip_member(document: Document, catalog: Catalog, source: str | None) -> ParsedDocument:
    """Parses the one PDF or JSON file in a zip. The readers have already seen the tables in it."""
    parsed_members = [read(member, catalog, source) for member in document.members if member.kind in ("pdf", "json")]
    if len(parsed_members) == 1:
        return parsed_members[0]
    if parsed_members:
        raise InvalidDocumentError(f"the zip holds {len(parsed_members)} documents. Unpack it and import the folder.")
    error = _unrecognized_error(document, source)
    if catalog.extensions and not source:
        error = InvalidDocumentError(f"{error} The readers of {', '.join(catalog.extensions)} returned None for it.")
    raise error


def _unrecognized_error(document: Document, source: str | None) -> InvalidDocumentError:
    if document.kind in _MESSAGE_BY_UNREADABLE_KIND:
        return InvalidDocumentError(_MESSAGE_BY_UNREADABLE_KIND[document.kind])
    if document.kind == "pdf":
        with open_pdf(document.pdf_data) as pages:
            has_text = any(page.drawn_text.strip() for page in pages)
        cause = "the PDF has no table of benchmark prices from a known board, and no source reads it. Check the file."
        if not has_text:
            cause = "the PDF is scanned: it has pictures of pages and no text. Download the publisher's own PDF."
        return InvalidDocumentError(f"{cause} {TYPE_IT_IN_ADVICE}")
    excerpt = ""
    if document.kind in ("text", "json"):
        first_words = " ".join(decode(document.head[:400]).split())
        excerpt = f" It starts with {shorten(first_words, 80)!r}."
    if source:
        return InvalidDocumentError(
            f"this is not a file that the source {source} reads.{excerpt} "
            "Find the right one in a browser and run `vsi import FILE`."
        )
    return InvalidDocumentError(
        f"this is not a file that vsi reads.{excerpt} A price table needs the columns board, month and "
        "benchmark_price. FSA records need GEOID or FSA, and fields such as TOTAL_HH_2024. "
        "Bank of Canada series need their ids as headers. See `vsi import --help`."
    )


def validated(parsed: ParsedDocument, catalog: Catalog) -> ParsedDocument:
    """Applies the rules that hold for every source, and returns the document without its repeated facts.

    The document must have at least one fact, each value must be plausible, and facts with the same key must agree.
    """
    if not parsed.facts:
        raise InvalidDocumentError(f"it holds no values ({parsed.title}). Download it again with a wider selection.")
    if parsed.source not in catalog.sources:
        raise InvalidDocumentError(f"its reader names the unknown source '{parsed.source}'. Correct the reader.")
    source = catalog.sources[parsed.source]
    first_fact_by_key: dict[tuple[object, ...], Fact] = {}
    for fact in parsed.facts:
        _require_plausible_values(fact, source, catalog.markets)
        key = tuple(map(vars(fact).get, fact.key))
        first = first_fact_by_key.setdefault((fact.table, *key), fact)
        if first is not fact:
            _require_same_values(first, fact, key)
    subjects = parsed.subjects
    if source.report and not parsed.month:
        subjects = sorted({f"{fact.period():%Y-%m}" for fact in parsed.facts if fact.period()})
    warnings = parsed.warnings + [f"The {name} is left out: {reason}." for name, reason in parsed.left_out.items()]
    if source.extension:
        warnings += _unused_tax_rates(parsed, catalog.markets)
    return replace(parsed, facts=list(first_fact_by_key.values()), subjects=subjects, warnings=warnings)


def _unused_tax_rates(parsed: ParsedDocument, markets: Markets) -> list[str]:
    known = {name for market in markets for name in market.municipalities}
    unknown = sorted({fact.municipality for fact in parsed.facts if isinstance(fact, TaxRate)} - known)
    if not unknown:
        return []
    hint = did_you_mean(unknown[0], known)
    return [
        f"No market has the municipality {shorten(', '.join(map(repr, unknown)), 200)}, so its rate is not used. {hint}"
    ]


def _require_plausible_values(fact: Fact, source: Source, markets: Markets) -> None:
    values = fact.values_with_bounds()
    if isinstance(fact, Observation):
        _require_one_of(fact, "series", source.series)
        series = source.series[fact.series]
        values = [(series.name, fact.value, series.bounds)]
    if source.extension and isinstance(fact, TaxRate) and 0 < fact.rate_per_1000 < _SMALLEST_TAX_RATE:
        raise InvalidDocumentError(
            f"{fact.place}: the tax rate {fact.rate_per_1000:g} looks like a fraction. Give it in dollars per $1,000."
        )
    if isinstance(fact, Activity):
        _require_one_of(fact, "board", markets.boards)
        _require_one_of(fact, "property_type", PROPERTY_TYPES)
    if isinstance(fact, Price):
        values.insert(0, ("benchmark price", fact.benchmark_price, _price_bounds(fact, markets)))
    for name, value, bounds in values:
        if value is not None and not bounds.contains(value):
            raise InvalidDocumentError(
                f"{fact.place}: {name} {value:,.15g} is outside the plausible range of {bounds}. "
                "Check it against the publisher's figure."
            )


def _price_bounds(price: Price, markets: Markets) -> Bounds:
    """Returns the plausible range of a price, after checking that it says what it is the price of."""
    _require_one_of(price, "board", markets.boards)
    _require_one_of(price, "property_type", PROPERTY_TYPES)
    _require_one_of(price, "price_source", _PRICE_SOURCES)
    if price.month.day != 1:
        raise InvalidDocumentError(f"{price.place}: the month is {price.month}. Its reader must give the first day.")
    return markets.boards[price.board].price_bounds(price.area, price.property_type)


def _require_one_of(fact: Fact, field: str, choices: Collection[str]) -> None:
    value = getattr(fact, field)
    if value not in choices:
        raise InvalidDocumentError(
            f"{fact.place}: the {field} is {shorten(str(value), 40)!r}. It must be one of: {', '.join(choices)}."
        )


def _require_same_values(first: Fact, second: Fact, key: tuple[object, ...]) -> None:
    for column, first_value in vars(first).items():
        second_value = getattr(second, column)
        if column in _DESCRIPTIVE_FIELDS or first_value == second_value:
            continue
        # A flag in the key, such as a price's `restated`, would mean nothing in the message.
        key_text = ", ".join(str(part) for part in key if not isinstance(part, bool))
        raise InvalidDocumentError(
            f"{first.place} and {second.place}, column '{column}': there are two values for {key_text} "
            f"({first_value} and {second_value}). Keep one of them."
        )
