"""Benchmark prices since 2005, from the workbook of the Canadian Real Estate Association (CREA).

A real estate board's monthly report gives a price as it was first published. CREA's workbook gives the whole history
as it was last recalculated, so its prices are stored as `restated`. It has one sheet for each market, and no prices
for the areas within a market.
"""

import re
from collections.abc import Iterator, Mapping
from functools import partial
from itertools import pairwise
from typing import NamedTuple

from pipeline.documents.document import Document
from pipeline.documents.tables import Table
from pipeline.fetching.client import Client
from pipeline.fetching.errors import FetchError
from pipeline.model.errors import InvalidDocumentError
from pipeline.model.facts import PRICE_INDEX_BOUNDS, Price
from pipeline.model.markets import Board, Markets
from pipeline.model.names import normalize_name
from pipeline.model.periods import add_months, month_label
from pipeline.sources.base import DownloadSpec, ParsedDocument, Request, Source

_LANDING_PAGE = "https://www.crea.ca/housing-market-stats/mls-home-price-index/hpi-tool/"
# The download link is labelled "Accept and download", or leads to a zip file.
_DOWNLOAD_LINK = re.compile(r"(?i)accept and download|\.zip\b")
_MAX_LINKS_TRIED = 2

# Our name for each column, and its header in lower case without punctuation. HPI is the home price index.
_COLUMNS = {
    "date": "date",
    "composite benchmark": "compositebenchmark",
    "composite hpi": "compositehpi",
    "detached benchmark": "singlefamilybenchmark",
    "detached hpi": "singlefamilyhpi",
    "townhouse benchmark": "townhousebenchmark",
    "townhouse hpi": "townhousehpi",
    "apartment benchmark": "apartmentbenchmark",
    "apartment hpi": "apartmenthpi",
}
_REQUIRED_COLUMNS = ("date", "composite benchmark", "composite hpi")
_SEASONALLY_ADJUSTED_COLUMNS = {"adjusted": "compositebenchmarksa"}
_WRONG_FILE_ADVICE = "Import CREA's zip, or the monthly workbook in it that is not seasonally adjusted."


class _Sheet(NamedTuple):
    """The area that a sheet has the prices of. They are stored under each board that prints that area."""

    area: str
    boards: list[Board]


def _sheets_by_name(markets: Markets) -> dict[str, _Sheet]:
    sheets = {}
    for market in markets:
        boards = market.boards.values()
        for board in boards:
            if board.crea_sheet:
                sheets[normalize_name(board.crea_sheet)] = _Sheet(board.key, [board])
        for area, name in market.crea_sheets.items():
            sheets[normalize_name(name)] = _Sheet(area, [board for board in boards if area in board.area_names])
    return sheets


def _find_download_links(client: Client) -> list[Request]:
    """Returns the download links on CREA's page. They are normally in the section with the terms of use."""
    links = client.links(_LANDING_PAGE, "#terms a[href]") or client.links(_LANDING_PAGE)
    requests = [Request(link.url) for link in links if _DOWNLOAD_LINK.search(f"{link.text} {link.url}")]
    if not requests:
        raise FetchError(
            f"{_LANDING_PAGE} has no download link. Download the data in a browser and run `vsi import FILE`."
        )
    return requests[:_MAX_LINKS_TRIED]


def _read(known_sheets: Mapping[str, _Sheet], document: Document) -> ParsedDocument | None:
    """Returns the monthly prices in CREA's workbook or zip, or None for any other document.

    The zip also holds quarterly, annual and seasonally adjusted workbooks, which are skipped.
    """
    tables = []
    for sheet in document.sheets:
        table = sheet.table(_COLUMNS, _REQUIRED_COLUMNS)
        if table:
            tables.append(table)
    if not tables:
        if document.table(_SEASONALLY_ADJUSTED_COLUMNS):
            raise InvalidDocumentError(
                "this is CREA's seasonally adjusted workbook, whose prices differ from those that the boards publish. "
                f"{_WRONG_FILE_ADVICE}"
            )
        return None
    known_tables = [table for table in tables if normalize_name(table.sheet.tab_name) in known_sheets]
    if not known_tables:
        names = [board.name for sheet in known_sheets.values() for board in sheet.boards if board.key == sheet.area]
        raise InvalidDocumentError(
            f"this CREA table has no sheet named for {' or '.join(names) or 'any board'}. {_WRONG_FILE_ADVICE}"
        )

    prices: list[Price] = []
    for table in filter(_is_monthly, known_tables):
        prices += _read_prices(table, *known_sheets[normalize_name(table.sheet.tab_name)])
    if not prices:
        raise InvalidDocumentError(f"this is CREA's quarterly or annual workbook. {_WRONG_FILE_ADVICE}")
    last_month = max(price.month for price in prices)
    title = f"MLS® Home Price Index, not seasonally adjusted, to {month_label(last_month)}"
    found = {price.area for price in prices}
    warnings = [
        f"It has no sheet named '{board.crea_sheet}'. Check the `crea_sheet` of {board.name} in its market's file."
        for area, boards in known_sheets.values()
        for board in boards
        if area not in found and board.source is None
    ]
    return ParsedDocument("crea", title, prices, warnings)


def _is_monthly(table: Table) -> bool:
    """Returns whether the table has two consecutive months, or just one row."""
    months = sorted(row.month("date").replace(day=1) for row in table.rows())
    return len(months) == 1 or any(add_months(earlier, 1) == later for earlier, later in pairwise(months))


def _read_prices(table: Table, area: str, boards: list[Board]) -> Iterator[Price]:
    for row in table.rows():
        month = row.month("date").replace(day=1)
        for property_type in boards[0].crea_types:
            benchmark_price = row.number(f"{property_type} benchmark", boards[0].price_bounds(area, property_type))
            if benchmark_price is None:
                continue
            for board in boards:
                yield Price(
                    restated=True,
                    board=board.key,
                    month=month,
                    area=area,
                    area_name=board.area_names[area],
                    property_type=property_type,
                    benchmark_price=benchmark_price,
                    price_index=row.number(f"{property_type} hpi", PRICE_INDEX_BOUNDS),
                    price_source="crea",
                    place=row.place,
                )


def source(markets: Markets) -> Source:
    sheets = _sheets_by_name(markets)
    return Source(
        key="crea",
        org="The Canadian Real Estate Association",
        title="MLS® Home Price Index workbook",
        landing_page=_LANDING_PAGE,
        licence="CREA's terms: private analysis; no publication or commercial use without its consent",
        licence_url=_LANDING_PAGE,
        read=partial(_read, sheets),
        asset="restated_benchmarks",
        about="Downloads the Canadian Real Estate Association's workbook. It has the benchmark prices since 2005 as "
        "they were last recalculated. It is downloaded only if the `accept_crea_terms` setting is on.",
        view="restated_benchmarks",
        wanted=lambda today: [DownloadSpec("crea", "workbook", "CREA's workbook", [_find_download_links])],
        provides="CREA's restated prices",
        places=[f"{name}: {sheet.area}" for name, sheet in sheets.items()],
    )
