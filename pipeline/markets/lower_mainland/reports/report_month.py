"""Works out which month a board's report is for.

A report gives its month twice: in the heading over its price table, and through the date of its news release, which
comes out early in the following month. Either may be missing or mistyped.
"""

import re
from datetime import date

from pipeline.documents.pdf import Page, text_of
from pipeline.markets.lower_mainland.reports import news_release
from pipeline.markets.lower_mainland.reports.table import TablePage
from pipeline.model.errors import InvalidDocumentError
from pipeline.model.periods import add_months, month_label
from pipeline.sources.reading import TYPE_IT_IN_ADVICE
from pipeline.sources.reports.months import months_named

# A footer such as "Statistics for April 2026" may give the month. A footnote such as "The index was revised in
# May 2022" does not. It is told apart by its length, a leading asterisk or its wording.
_MAX_FOOTER_WORDS = 14
_FOOTNOTE = re.compile(r"(?i)^\*|\b(notes?|in|since|from|as of)\b")


def find_report_month(release_page: Page | None, table: list[TablePage], warnings: list[str]) -> date:
    """Returns the report's month, and rejects the report if that is not certain.

    `release_page` is the first page of the news release, if there is one. A conflict that could be resolved is
    appended to `warnings`.
    """
    heading_months = set()
    for page in table:
        heading_months |= months_named(page.lines_above)

    release_month = _month_from_release_date(release_page, heading_months) if release_page else None
    if release_page is None or release_month is None:
        return _only_month(heading_months or _footer_months(table), table)

    # Besides the report's month, the heading may name the month in which the report was published.
    publication_month = add_months(release_month, 1)
    if not heading_months or heading_months - {publication_month} == {release_month}:
        return release_month

    heading_month = _only_month(heading_months, table)
    return _settle_conflict(heading_month, release_month, release_page.text, table[0].number, warnings)


def _month_from_release_date(release_page: Page, heading_months: set[date]) -> date | None:
    """Returns the month before the release's date.

    The text in the order of drawing is cheap to get but may be jumbled, so it is trusted only if the heading agrees.
    """
    month = news_release.month_reported(release_page.drawn_text)
    if heading_months == {month}:
        return month
    return news_release.month_reported(release_page.text)


def _footer_months(table: list[TablePage]) -> set[date]:
    footers = []
    for page in table:
        for line in page.lines_below:
            if len(line) <= _MAX_FOOTER_WORDS and not _FOOTNOTE.search(text_of(line)):
                footers.append(line)
    return months_named(footers)


def _only_month(months: set[date], table: list[TablePage]) -> date:
    if len(months) != 1:
        raise InvalidDocumentError(
            f"page {table[0].number}: the table does not name one month, so the report's month is not certain. "
            f"{TYPE_IT_IN_ADVICE}"
        )
    return next(iter(months))


def _settle_conflict(
    heading_month: date, release_month: date, release_text: str, page_number: int, warnings: list[str]
) -> date:
    """Chooses between the heading's month and the one from the release's date, by which the release mentions more."""
    heading_mentions = news_release.count_month_mentions(release_text, heading_month)
    release_mentions = news_release.count_month_mentions(release_text, release_month)

    if heading_month == add_months(release_month, 1):
        # The heading may simply give the month of publication, so it is believed only if the text prefers it.
        if release_mentions > heading_mentions:
            return release_month
        is_heading_confirmed = heading_mentions > release_mentions
    elif heading_month == add_months(release_month, -1):
        # The heading may be left over from the last report. Every release compares its month with the one before, so
        # mentions of that month prove nothing.
        is_heading_confirmed = False
    else:
        is_heading_confirmed = heading_mentions >= release_mentions

    conflict = (
        f"the table is headed {month_label(heading_month)}, "
        f"but the release's date points to {month_label(release_month)}"
    )
    if not is_heading_confirmed:
        raise InvalidDocumentError(f"page {page_number}: {conflict}. {TYPE_IT_IN_ADVICE}")
    warnings.append(f"The heading's month is used: {conflict}.")
    return heading_month
