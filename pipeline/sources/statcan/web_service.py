"""Builds the requests to Statistics Canada's Web Data Service.

A series is asked for by its vector (its own number) if the catalogue has that. Otherwise it is asked for by its
coordinate (the id of its member in each of the table's dimensions), and as a last resort the whole table is downloaded.
"""

from collections.abc import Iterator, Sequence
from datetime import date
from functools import partial
from typing import Any

from pipeline.documents.document import Document
from pipeline.fetching.client import Client
from pipeline.fetching.errors import FetchError
from pipeline.model.errors import InvalidDocumentError
from pipeline.sources.base import DownloadSpec, Request
from pipeline.sources.statcan import replies
from pipeline.sources.statcan.catalogue import Catalogue, CatalogueEntry, table_number, table_page

_SERVICE = "https://www150.statcan.gc.ca/t1/wds/rest"
# The service returns the latest N periods. No series has this many.
_ALL_PERIODS = 1_000


def list_downloads(catalogue: Catalogue, source: str, today: date) -> list[DownloadSpec]:
    """Returns one download for each of the source's tables and markets."""
    groups: dict[tuple[int, str | None], list[CatalogueEntry]] = {}
    for entry in catalogue.values():
        if entry.source == source:
            groups.setdefault((entry.table, entry.market), []).append(entry)
    return [_table_download(entries) for entries in groups.values()]


def _table_download(entries: Sequence[CatalogueEntry]) -> DownloadSpec:
    """Returns the download for the series of one table. It succeeds if the reply holds the first of them."""
    if all(entry.vector for entry in entries):
        url_finders = [partial(_requests_by_vector, entries)]
    else:
        url_finders = [partial(_requests_by_coordinate, entries), partial(_requests_for_full_table, entries)]
    first = entries[0]
    return DownloadSpec(first.source, first.series.id, f"Statistics Canada {first.series.name}", url_finders)


def _requests_by_vector(entries: Sequence[CatalogueEntry], client: Client) -> Iterator[Request]:
    """Yields a request for all the series and then one for the first alone, since one retired vector spoils a reply."""
    url = f"{_SERVICE}/getDataFromVectorsAndLatestNPeriods"
    citation_url = table_page(entries[0].table)
    payload = [{"vectorId": entry.vector, "latestN": _ALL_PERIODS} for entry in entries]
    yield Request(url, payload, citation_url)
    if len(payload) > 1:
        yield Request(url, payload[:1], citation_url)


def _requests_by_coordinate(entries: Sequence[CatalogueEntry], client: Client) -> Iterator[Request]:
    """Looks up the series' coordinates in the table's metadata, and yields a request for them.

    The lookup comes first because a coordinate can change, and the reply would not show that it is another series.
    """
    table = entries[0].table
    metadata = _call_service(client, "getCubeMetadata", [{"productId": table}])
    payload = []
    for entry in entries:
        coordinate = replies.find_coordinate(metadata, entry)
        if coordinate is None or entry.coordinate not in (None, coordinate):
            if entry is not entries[0]:
                continue  # The download is for the first series, which must not be lost with this one.
            raise FetchError(
                f"table {table_number(table)} has changed its title or its members. "
                f"Download it at {table_page(table)} and run `vsi import FILE`."
            )
        payload.append({"productId": table, "coordinate": replies.pad_coordinate(coordinate), "latestN": _ALL_PERIODS})
    yield Request(f"{_SERVICE}/getDataFromCubePidCoordAndLatestNPeriods", payload, table_page(table))


def _requests_for_full_table(entries: Sequence[CatalogueEntry], client: Client) -> Iterator[Request]:
    """Yields a request for the whole table as a zipped CSV file, in which each series is labelled by name."""
    zip_url = _call_service(client, f"getFullTableDownloadCSV/{entries[0].table}/en")
    yield Request(str(zip_url))


def _call_service(client: Client, route: str, payload: Any = None) -> Any:
    """Makes a request whose reply is not archived, and returns the first object in that reply."""
    url = f"{_SERVICE}/{route}"
    try:
        reply = Document.from_bytes(client.read(url, payload=payload))
        objects = replies.unwrap(reply.json)
    except InvalidDocumentError as error:
        raise FetchError(f"{url}: {error}") from None
    if not objects:
        raise FetchError(f"{url} did not answer with Statistics Canada's JSON. Run again later.")
    return objects[0]
