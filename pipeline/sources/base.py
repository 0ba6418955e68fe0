"""The types with which a source is declared.

A source is one publisher's data set. Its Dagster asset and checks, and its rows in `vsi status` and `vsi doctor`, are
all built from its `Source`. docs/extensions.md shows how to write one.
"""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from functools import cached_property, wraps
from operator import attrgetter
from typing import TYPE_CHECKING, Any, NamedTuple

from pipeline.documents.document import Document
from pipeline.documents.tables import Row, Sheet, Table
from pipeline.fetching.host_policy import HostPolicy
from pipeline.model.facts import Fact, Observation
from pipeline.model.periods import quarter_of
from pipeline.model.series import Bounds, Series
from pipeline.storage.attempts import State

if TYPE_CHECKING:
    from pipeline.fetching.client import Client


@dataclass
class ParsedDocument:
    """Everything that a reader extracted from one document."""

    source: str
    """The key of the source that the document belongs to."""
    title: str
    """The document's title in citations."""
    facts: Sequence[Fact]
    """The typed rows to store, such as prices or observations of a series."""
    warnings: list[str] = field(default_factory=list)
    landing_page: str | None = None
    """The web page to cite for this document, if it has a more specific one than its source's."""
    month: date | None = None
    """For a monthly report: the month that it is for. Without this, it counts as the report of each month it covers."""
    is_partial: bool = False
    """Whether a monthly report lacks its table. It is then used only until a whole one is stored."""
    subjects: list[str] = field(default_factory=list)
    """The downloads that the document stands for, as in `DownloadSpec.subject`. The default is its facts' subjects."""
    left_out: dict[str, str] = field(default_factory=dict)
    """The name of each table that could not be read with certainty, and the reason. Each becomes a finding."""

    def __post_init__(self) -> None:
        if not self.subjects:
            self.subjects = [f"{self.month:%Y-%m}"] if self.month else sorted({fact.subject() for fact in self.facts})

    @cached_property
    def date_range(self) -> tuple[date, date] | None:
        """The first and last period that the facts cover, or None if they have no dates."""
        periods = [fact.period() for fact in self.facts]
        dates = [period for period in periods if period]
        return (min(dates), max(dates)) if dates else None


Reader = Callable[[Document], ParsedDocument | None]
"""A function that parses a source's documents.

It returns None for a document of another source. It raises `InvalidDocumentError` for a document of its own source
that it cannot read with certainty.
"""


class Request(NamedTuple):
    """An HTTP request that may return a document."""

    url: str
    payload: Any = None
    """A JSON body, which makes the request a POST."""
    citation_url: str | None = None
    """The page to cite instead of `url`, for an API whose URL would show nothing in a browser."""
    headers: Mapping[str, str] | None = None


UrlFinder = Callable[["Client"], Iterable[Request]]
"""A function that lists the requests that may return a document. It may use the client to read pages of links."""


def fixed_urls(*urls: str) -> UrlFinder:
    """Returns a URL finder for URLs that are known in advance."""
    return lambda client: map(Request, urls)


class Paging(NamedTuple):
    """How to download a document that an API returns one page at a time."""

    next_request: Callable[[Request, Document], Request | None]
    """Takes a request and the page that it returned. Returns the request for the next page, or None after the last."""
    is_empty: Callable[[Document], bool]
    """Returns whether a page has no records, which means that the page before it was the last."""


@dataclass(frozen=True)
class DownloadSpec:
    """A document to download, and where to look for it."""

    source: str
    """The key of the source."""
    subject: str
    """What the document must contain: a month such as "2026-04", a year or a series id. See `Fact.subject`."""
    label: str
    """The document's name in messages."""
    url_finders: Sequence[UrlFinder]
    """They are tried in order until one of their requests returns the document."""
    immutable: bool = False
    """The document is not expected to change, so it is not downloaded again once it is stored."""
    reuses_url: bool = False
    """A new version appears at the URL of the stored one, so that URL is tried first."""
    if_absent: State = "failed"
    """The state to record when the publisher has nothing at any URL, such as "not_yet_published"."""
    wayback_urls: Sequence[str] = ()
    """Copies in the Wayback Machine. They are tried only if the document is not stored and the publisher lacks it."""
    paging: Paging | None = None
    is_due: bool = True
    """The document should exist by now. Until then, a web page that is served in its place means "not found"."""
    wayback_finders: Sequence[UrlFinder] = ()
    """They search the Wayback Machine for more copies, if none of `wayback_urls` gives the document."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "subject", str(self.subject))  # A year is easily given as a number.


@dataclass(frozen=True, kw_only=True)
class Source:
    """A publisher's data set: how to cite it, how to read its documents, and which documents to download.

    A source that is downloaded sets either `wanted` or `report`. A source with neither can only be imported.
    """

    key: str
    """The source's short name in the warehouse, in commands and in the `skip_sources` setting."""
    org: str
    """The publisher's name."""
    title: str
    """The data set's name in citations. It is also part of the ids of findings, so it should not be reworded."""
    landing_page: str | None
    licence: str
    licence_url: str | None
    read: Reader
    asset: str
    """The name of the source's Dagster asset."""
    about: str
    """The asset's description in Dagster."""
    view: str = "observations"
    """The published view that holds the source's rows."""
    pdf_mark: re.Pattern[str] | None = None
    """Words that its PDFs have on their first pages. An import gives its reader only such PDFs, first."""
    has_activity: bool = False
    """Whether its documents also give rows to `market_activity`."""
    series: Mapping[str, Series] = field(default_factory=dict)
    """The time series that the source provides, by id."""
    wanted: Callable[[date], list[DownloadSpec]] | None = None
    """Takes today's date. Returns the documents to download, newest first."""
    report: Callable[[date, date], DownloadSpec] | None = None
    """For a source that publishes a report each month. Takes a month and today's date. Returns that month's report."""
    due: Callable[[date], date] | None = None
    """Takes today's date. Returns the newest period that should have been published by then.

    A source of time series sets `Series.stale_after_months` instead.
    """
    withdrawn: Sequence[date] = ()
    """The months whose table the publisher has withdrawn."""
    hosts: Mapping[str, HostPolicy] = field(default_factory=dict)
    """The policy for each host that needs another timeout, retry count or request rate than the default."""
    part_of: str | None = None
    """The key of a parent source. Listing the parent in `skip_sources` skips this source too."""
    provides: str = ""
    """A few words for the tables of `vsi status` and `vsi doctor`, such as "Mortgage rates"."""
    version: int = 1
    """Raise this when `read` changes what it finds. The next run then reads the archived documents again."""
    places: Sequence[str] = ()
    """For a reader that knows only the catalog's places: those places. A new one has the effect of a new version."""
    board: str | None = None
    """The board whose reports this source reads. The catalog sets it, from the board's `source`."""
    extension: str | None = None
    """The module that defines this source, if it is not built in. The catalog sets it."""

    @property
    def is_fetched(self) -> bool:
        """Whether the source has documents to download."""
        return bool(self.wanted or self.report)

    @property
    def has_calendar(self) -> bool:
        """Whether the source says when new data is due, so that it can be overdue."""
        return bool(self.due) or any(series.stale_after_months for series in self.series.values())

    def download_specs(self, today: date, months: Iterable[date] = ()) -> list[DownloadSpec]:
        """Returns the documents to download. `months` applies only to a source with a report each month."""
        if self.report:
            return [replace(self.report(month, today), subject=f"{month:%Y-%m}") for month in months]
        if self.wanted:
            return self.wanted(today)
        return []


def observation(series: Series, day: date, value: float, place: str) -> Observation:
    """Returns one value of a series, dated as the warehouse expects.

    A weekly value keeps its day. Any other is dated by the first day of its month, quarter or year. `place` is where
    the value is in its document, such as "row 12".
    """
    date_by_frequency = {
        "weekly": day,
        "monthly": day.replace(day=1),
        "quarterly": quarter_of(day),
        "annual": date(day.year, 1, 1),
    }
    return Observation(series=series.id, date=date_by_frequency[series.frequency], value=value, place=place)


def series_title(facts: Iterable[Observation], series: Mapping[str, Series]) -> str:
    """Returns a document title that lists the series in `facts`, each written like "Prime rate (V80691311)"."""
    series_ids = sorted({fact.series for fact in facts})
    return "; ".join(f"{series[series_id].name} ({series_id})" for series_id in series_ids)


# Names from earlier releases.
#
# Everything below keeps the sources that users wrote against those releases working. New code does not use it.


def _keep_old_names(cls: type, **new_name_by_old: str) -> None:
    """Makes a dataclass or named tuple accept old names, both as attributes and as its constructor's keywords."""
    constructor_name = "__new__" if issubclass(cls, tuple) else "__init__"
    constructor = getattr(cls, constructor_name)

    @wraps(constructor)
    def construct(*args: Any, **kwargs: Any) -> Any:
        for old_name, new_name in new_name_by_old.items():
            if old_name in kwargs:
                kwargs[new_name] = kwargs.pop(old_name)
        return constructor(*args, **kwargs)

    setattr(cls, constructor_name, construct)
    for old_name, new_name in new_name_by_old.items():
        setattr(cls, old_name, property(attrgetter(new_name)))


Reading = ParsedDocument
Wanted = DownloadSpec
Way = UrlFinder
at = fixed_urls
_keep_old_names(DownloadSpec, ways="url_finders", settled="immutable", stays_put="reuses_url", copies="wayback_urls")
_keep_old_names(Request, cited="citation_url")
_keep_old_names(Paging, following="next_request")
_keep_old_names(ParsedDocument, span="date_range")
_keep_old_names(Source, documents="download_specs")
_keep_old_names(Document, asked_for="requested_subject")
_keep_old_names(Sheet, head_letters="normalized_head")
_keep_old_names(Table, refuse_fractions="reject_fractions")
_keep_old_names(Row, refusal="cell_error")
_keep_old_names(Bounds, holds="contains")
