"""Residential property tax rates from Alberta's yearly workbooks of municipal statistics.

A sheet has a row for each municipality, and a column for each part of its rate, in dollars per $1,000. The row under
the headings gives each column's code. The parts are added up here.
"""

import json
import re
from collections import Counter
from collections.abc import Iterator, Mapping
from datetime import date
from functools import partial

from pipeline.documents import cells
from pipeline.documents.document import Document
from pipeline.documents.tables import Sheet
from pipeline.fetching.client import Client
from pipeline.fetching.errors import FetchError
from pipeline.model.errors import InvalidDocumentError
from pipeline.model.facts import TAX_RATE_BOUNDS, TaxRate
from pipeline.model.markets import Markets
from pipeline.model.names import normalize_name
from pipeline.sources.base import DownloadSpec, ParsedDocument, Request, Source

_DATA_SET = "municipal-financial-and-statistical-data"
_LISTING_URL = f"https://open.alberta.ca/api/3/action/package_show?id={_DATA_SET}"
_FIRST_YEAR = 2009
_DUE_MONTH = 10
# The codes to add up, by the sheet's name. The first two are the municipality's own rate and the education rate.
# The separate-school rate is an alternative to the education rate, so it is not among them.
_CODES_BY_SHEET = {
    "mr1residential": ("05800", "05810", "05820", "05830"),
    "mr3millrate": ("10030", "10050", "10058", "10060", "10064"),
}
_NAME_COLUMNS = {"year": "year", "code": "code", "name": "municipality"}


def _read(known_names: Mapping[str, str], document: Document) -> ParsedDocument | None:
    sheet = next((sheet for sheet in document.sheets if normalize_name(sheet.tab_name) in _CODES_BY_SHEET), None)
    if sheet is None:
        return None
    header_row, names, parts = _find_columns(sheet)
    rates = []
    warnings = []
    for number, values in enumerate(sheet.rows(), 1):
        row = dict(enumerate(values))
        year = cells.text(row.get(names["year"], ""))
        if number <= header_row or not re.fullmatch(r"\d{4}", year):
            continue
        printed_name = cells.text(row.get(names["name"], ""))
        municipality = known_names.get(normalize_name(printed_name), printed_name)
        try:
            amounts = [cells.number(row.get(position, ""), TAX_RATE_BOUNDS) or 0 for position in parts]
        except cells.CellError as error:
            # Each municipality fills in its own row, and some small ones put dollars in place of a rate.
            if normalize_name(printed_name) in known_names:
                raise InvalidDocumentError(f"{sheet.place(number)}: {error}. Download the workbook again.") from None
            continue
        total = round(sum(amounts), 7)
        if municipality and all(amounts[:2]) and TAX_RATE_BOUNDS.contains(total):
            rates.append(
                TaxRate(year=int(year), municipality=municipality, rate_per_1000=total, place=sheet.place(number))
            )
        elif normalize_name(printed_name) in known_names:
            warnings.append(f"{municipality} has no complete rate for {year}.")

    # A few names belong to two municipalities, such as a town and a summer village.
    counts = Counter((rate.year, rate.municipality) for rate in rates)
    rates = [rate for rate in rates if counts[rate.year, rate.municipality] == 1]
    years = " and ".join(sorted({str(rate.year) for rate in rates}))
    return ParsedDocument("alberta_tax", f"Municipal tax rates for {years}", rates, warnings)


def _find_columns(sheet: Sheet) -> tuple[int, dict[str, int], list[int]]:
    """Returns the header's row number, the positions of the year and the name, and those of the rate's parts."""
    table = sheet.table(_NAME_COLUMNS)
    wanted = _CODES_BY_SHEET[normalize_name(sheet.tab_name)]
    code_rows = sheet.head[table.header_row : table.header_row + 1] if table else []
    codes = [cells.text(cell).zfill(5) for row in code_rows for cell in row]
    if table is None or not set(wanted[:2]).issubset(codes):
        raise InvalidDocumentError(f"{sheet.name} lacks the columns {' and '.join(wanted[:2])}. Download it again.")
    return table.header_row, table.columns, [codes.index(code) for code in wanted if code in codes]


def _newest_due_year(today: date) -> date:
    """A year's workbook is expected by October of the next year."""
    return date(today.year - (1 if today.month >= _DUE_MONTH else 2), 1, 1)


def _download_specs(today: date) -> list[DownloadSpec]:
    """A year that the listing lacks is no failure. The freshness check notices if the newest is missing."""
    due_year = _newest_due_year(today).year
    return [
        DownloadSpec(
            source="alberta_tax",
            subject=str(year),
            label=f"Alberta's tax rates for {year}",
            url_finders=[partial(_find_files, year)],
            immutable=year <= due_year,
            if_absent="not_yet_published" if year >= due_year else "never_published",
            is_due=year <= due_year,
        )
        for year in range(today.year, _FIRST_YEAR - 1, -1)
    ]


def _find_files(year: int, client: Client) -> Iterator[Request]:
    """Yields a year's full workbook, and then the tax rates alone, which come out first."""
    try:
        resources = json.loads(client.read_listing(_LISTING_URL))["result"]["resources"]
        urls = [str(resource["url"]) for resource in resources]
    except (ValueError, LookupError, TypeError):
        raise FetchError(f"{_LISTING_URL} did not answer with a list of files. Run again later.") from None
    for name in ("financial.?year", "tax.?rates"):
        yield from (Request(url) for url in urls if re.search(rf"(?i)/{year}.?{name}[^/]*\.xlsx$", url))


def sources(markets: Markets) -> list[Source]:
    """Returns this source if any market takes its tax rates from it."""
    users = markets.taxed_by("alberta_tax")
    names = [name for market in users for name in market.municipalities]
    source = Source(
        key="alberta_tax",
        org="Government of Alberta",
        title="Municipal financial and statistical data: tax rates",
        landing_page=f"https://open.alberta.ca/opendata/{_DATA_SET}",
        licence="Open Government Licence - Alberta",
        licence_url="https://open.alberta.ca/licence",
        read=partial(_read, {normalize_name(name): name for name in names}),
        asset="alberta_tax_rates",
        about="Downloads each municipality's residential property tax rate from Alberta's yearly workbooks.",
        view="tax_rates",
        due=_newest_due_year,
        wanted=_download_specs,
        provides="Alberta's tax rates",
        places=names,
    )
    return [source] if users else []
