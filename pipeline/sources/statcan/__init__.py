"""The three sources that are read from Statistics Canada's data tables.

The two kinds of rent are sources of their own, so that a failure to get them affects nothing else. A table comes in
three forms, each with a module: a JSON reply of the web service (`replies`), a file with one value in each row
(`database_loading`), or a file that is laid out like the web page (`as_displayed`).
"""

from dataclasses import replace
from functools import partial

from pipeline.documents.document import Document
from pipeline.fetching.host_policy import HostPolicy
from pipeline.model.facts import Observation
from pipeline.model.markets import Markets
from pipeline.sources.base import ParsedDocument, Source, series_title
from pipeline.sources.statcan import as_displayed, database_loading, replies, web_service
from pipeline.sources.statcan.catalogue import Catalogue, build_catalogue, series_of, table_number, table_page


def _read(catalogue: Catalogue, document: Document) -> ParsedDocument | None:
    """Reads a Statistics Canada table in any of its three forms. Returns None if the document is not one."""
    observations = _read_observations(catalogue, document)
    if observations is None:
        return None
    if not observations:
        return ParsedDocument("statcan", "an empty reply", [])

    # A document has one source and one licence. If it mixes sources, the first in the catalogue is kept.
    found_ids = {observation.series for observation in observations}
    source = next(entry.source for series_id, entry in catalogue.items() if series_id in found_ids)
    series = series_of(catalogue, source)
    kept = [observation for observation in observations if observation.series in series]
    left_out = sorted(found_ids - series.keys())

    tables = sorted({catalogue[observation.series].table for observation in kept})
    table_numbers = ", ".join(map(table_number, tables))
    return ParsedDocument(
        source,
        title=f"Table {table_numbers}: {series_title(kept, series)}",
        facts=kept,
        warnings=[f"{series_id} is left out. Import it in a file of its own." for series_id in left_out]
        + [
            f"One item is left out, because Statistics Canada reports a failure ({cause})."
            for cause in replies.failures(document.json)
        ],
        landing_page=table_page(tables[0]) if len(tables) == 1 else None,
    )


def _read_observations(catalogue: Catalogue, document: Document) -> list[Observation] | None:
    """Returns the observations in a JSON reply or in the first sheet that is recognized, or else None."""
    observations = replies.read(catalogue, document.json, document.requested_subject)
    if observations is not None:
        return observations
    for sheet in document.sheets:
        observations = database_loading.read(catalogue, sheet) or as_displayed.read(catalogue, sheet)
        if observations:
            return observations
    return None


SOURCE = Source(
    key="statcan",
    org="Statistics Canada",
    title="Tables 11-10-0009, 14-10-0287, 18-10-0205 and 36-10-0112",
    landing_page="https://www150.statcan.gc.ca/n1/en/type/data",
    licence="Statistics Canada Open Licence",
    licence_url="https://www.statcan.gc.ca/en/reference/licence",
    read=partial(_read, build_catalogue([])),
    asset="statcan_series",
    about="Downloads Statistics Canada's figures for incomes, employment and the prices of new houses.",
    provides="Incomes, jobs, new homes",
    version=2,
    hosts={"www150.statcan.gc.ca": HostPolicy(timeout_seconds=60, retries=3, interval_seconds=0.05, is_flaky_api=True)},
)
_CMHC = replace(
    SOURCE,
    key="cmhc",
    org="Canada Mortgage and Housing Corporation",
    title="Average rents, Statistics Canada's table 34-10-0133",
    landing_page=table_page(34100133),
    licence="CMHC Licence Agreement for the Use of Data",
    licence_url="https://www.cmhc-schl.gc.ca/about-us/terms-conditions/hmip-terms-conditions",
    asset="cmhc_rents",
    about="Downloads the average rent that tenants pay for two bedrooms, from the yearly survey of the Canada Mortgage "
    "and Housing Corporation (CMHC).",
    provides="Average rents",
    part_of="statcan",
)
_ASKING_RENTS = replace(
    SOURCE,
    key="asking_rents",
    title="Asking rents, table 46-10-0092",
    landing_page=table_page(46100092),
    asset="asking_rents",
    about="Downloads the rent that landlords ask for a two-bedroom apartment, by quarter. Statistics Canada calls it "
    "an experimental estimate.",
    provides="Asking rents",
    part_of="statcan",
)


def sources(markets: Markets) -> list[Source]:
    """Returns the three sources, with the series that the markets need. One that would have none is left out."""
    catalogue = build_catalogue(markets)
    read = partial(_read, catalogue)
    found = []
    for source in (SOURCE, _CMHC, _ASKING_RENTS):
        series = series_of(catalogue, source.key)
        wanted = partial(web_service.list_downloads, catalogue, source.key)
        if series:
            found.append(replace(source, read=read, series=series, wanted=wanted, places=list(series)))
    return found
