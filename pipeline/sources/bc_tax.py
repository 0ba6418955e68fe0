"""Residential property tax rates from Schedule 702, a spreadsheet that British Columbia publishes each year.

Each municipality has one row for each part of its rate (municipal, school, hospital and so on), and then a row with
the total. Only the total is stored. Rates are in dollars per $1,000 of assessed value.
"""

import re
from collections.abc import Iterator, Mapping
from datetime import date
from functools import partial

from pipeline.documents.document import Document
from pipeline.documents.tables import Row, Table
from pipeline.fetching.client import Client
from pipeline.model.errors import InvalidDocumentError
from pipeline.model.facts import TAX_RATE_BOUNDS, TaxRate
from pipeline.model.markets import Markets
from pipeline.model.names import normalize_name
from pipeline.model.periods import FIRST_MONTH
from pipeline.sources.base import DownloadSpec, ParsedDocument, Request, Source, fixed_urls

_LANDING_PAGE = (
    "https://www2.gov.bc.ca/gov/content/governments/local-governments/facts-framework/statistics/tax-rates-tax-burden"
)
_FILES_URL = (
    "https://www2.gov.bc.ca/assets/gov/british-columbians-our-governments/local-governments/finance/"
    "local-government-statistics"
)
_LAST_XLS_YEAR = 2019
# A year's schedule is expected by October of that year.
_DUE_MONTH = 10

# Our name for each column, and a regular expression for its header in lower case without spaces or punctuation.
# The municipality's header may end in a footnote number.
_COLUMNS = {"name": r"municipalit(y|ies)\d?", "type": "type", "purpose": "purposeoftaxrate", "rate": "residential"}
# The sheet's title, such as "2025 Tax Rates".
_YEAR_IN_TITLE = re.compile(r"(?i)\b(20\d\d)\s+tax\s+rates")
# A code or footnote mark after a name, as in "Delta - C", "Mission - **" or "Mission*".
_NAME_SUFFIX = re.compile(r"\s+-\s*([A-Z]{1,4}|\*+)$|\s*\*+$")

# A city and a district share each of these names, and only the type column tells them apart. "T" is for township.
_SHARED_NAMES = ("langley", "northvancouver")
_MUNICIPALITY_TYPES = {"c": "City", "city": "City", "d": "District", "district": "District", "t": "District"}
# Each part of a rate is printed to four decimals or more, so rounding cannot explain a larger difference.
_SUM_TOLERANCE = 0.01


def _newest_due_year(today: date) -> date:
    """Returns January 1 of the newest year whose schedule should have been published."""
    year = today.year if today.month >= _DUE_MONTH else today.year - 1
    return date(year, 1, 1)


def _download_specs(today: date) -> list[DownloadSpec]:
    years = range(FIRST_MONTH.year, today.year + 1)
    return [_download_spec(year, today) for year in reversed(years)]


def _download_spec(year: int, today: date) -> DownloadSpec:
    """Returns the download of one year's schedule. It tries the usual URL, and then the landing page's links."""

    def find_on_landing_page(client: Client) -> Iterator[Request]:
        # This matches a file name such as "schedule702_2025.xlsx" or "702-2025_revised.xls".
        file_name = rf"(?i)702\D{{0,3}}{year}[^/]*\.xlsx?(\?|$)"
        for link in client.links(_LANDING_PAGE):
            if re.search(file_name, link.url):
                yield Request(link.url)

    extension = "xls" if year <= _LAST_XLS_YEAR else "xlsx"
    return DownloadSpec(
        source="bc_tax",
        subject=str(year),
        label=f"Schedule 702 for {year}",
        url_finders=[fixed_urls(f"{_FILES_URL}/schedule702_{year}.{extension}"), find_on_landing_page],
        immutable=year < today.year,
        if_absent="not_yet_published" if year == today.year else "failed",
        is_due=year <= _newest_due_year(today).year,
    )


def _read(known_names: Mapping[str, str], document: Document) -> ParsedDocument | None:
    """Returns each municipality's total rate from a Schedule 702, or None for any other document.

    `known_names` has the markets' spelling of each of their municipalities, by its normalized name.
    """
    table = document.table(_COLUMNS)
    if table is None:
        return None
    year = _year_in_title(table)
    rates = []
    warnings = []
    for row, total in _checked_totals(table):
        printed_name = _municipality_name(row)
        municipality = known_names.get(normalize_name(printed_name), printed_name)
        if total:
            rates.append(TaxRate(year=year, municipality=municipality, rate_per_1000=total, place=row.place))
        elif normalize_name(municipality) in known_names:
            warnings.append(f"{municipality} has no rate for {year}.")
    return ParsedDocument("bc_tax", f"Schedule 702, tax rates for {year}", rates, warnings)


def _checked_totals(table: Table) -> Iterator[tuple[Row, float | None]]:
    """Yields each "Total" row with its rate, after checking that the rate is the sum of the rows above it."""
    parts: list[float] = []
    for row in table.rows():
        if not row.text("purpose"):
            continue
        rate = row.number("rate", TAX_RATE_BOUNDS)
        is_total = normalize_name(row.text("purpose")) in ("total", "totals")
        if not is_total:
            parts.append(rate or 0)
            continue
        if rate and parts and abs(sum(parts) - rate) > _SUM_TOLERANCE:
            raise row.cell_error("rate", f"the total, {rate:g}, is not the sum of its parts, {sum(parts):g}")
        yield row, rate
        parts = []
    if any(parts):
        raise InvalidDocumentError("the last municipality has no total, so the file is cut off. Download it again.")


def _year_in_title(table: Table) -> int:
    lines_above_header = table.sheet.head_text.split("\n")[: table.header_row - 1]
    match = _YEAR_IN_TITLE.search(" ".join(lines_above_header))
    if not match:
        raise InvalidDocumentError("this Schedule 702 has lost its title, which gives the year. Download it again.")
    return int(match[1])


def _municipality_name(row: Row) -> str:
    """Returns the row's municipality with its type where that is needed, such as "Langley (City)"."""
    name = _NAME_SUFFIX.sub("", row.text("name"))
    if not name:
        raise row.cell_error("name", "a total has no municipality")
    if normalize_name(name) in _SHARED_NAMES:
        municipality_type = _MUNICIPALITY_TYPES.get(normalize_name(row.text("type")))
        if municipality_type is None:
            raise row.cell_error("type", f"'{row.text('type')}' does not say which {name} is meant")
        name = f"{name} ({municipality_type})"
    return name


def sources(markets: Markets) -> list[Source]:
    """Returns this source if any market takes its tax rates from it."""
    users = markets.taxed_by("bc_tax")
    return [_source([name for market in users for name in market.municipalities])] if users else []


def _source(names: list[str]) -> Source:
    return Source(
        key="bc_tax",
        org="Province of British Columbia",
        title="Local government statistics, Schedule 702: tax rates",
        landing_page=_LANDING_PAGE,
        licence="Copyright of the Province of British Columbia",
        licence_url="https://www2.gov.bc.ca/gov/content/home/copyright",
        read=partial(_read, {normalize_name(name): name for name in names}),
        asset="tax_rates",
        about="Downloads each municipality's residential property tax rate from Schedule 702, a spreadsheet that the "
        "Province of British Columbia publishes each year.",
        view="tax_rates",
        due=_newest_due_year,
        wanted=_download_specs,
        provides="Property tax rates",
        places=names,
    )
