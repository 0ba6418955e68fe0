"""Canada's nominal index of residential property prices, from the Bank for International Settlements (BIS)."""

from datetime import date

from pipeline.documents.cells import code
from pipeline.documents.document import Document
from pipeline.model.errors import InvalidDocumentError
from pipeline.model.series import RESALE_PRICES, Bounds, Series, by_id
from pipeline.sources.base import DownloadSpec, ParsedDocument, Source, fixed_urls, observation, series_title

_URL = "https://stats.bis.org/api/v1/data/WS_SPP?format=csvfile"
_SERIES = Series(
    id=RESALE_PRICES,
    name="Nominal residential property prices, Canada",
    unit="index",
    frequency="quarterly",
    bounds=Bounds(1, 900),
    stale_after_months=12,
)

# The file has every country, in nominal and real terms, as an index and as a yearly change. These codes select ours.
_CANADA = "CA"
_NOMINAL = "N"
_INDEX_UNIT = "628"

# Our name for each column, and a regular expression for its header in lower case without spaces or punctuation.
# A header is a code such as `REF_AREA`, which may be followed by a label, as in `REF_AREA:Reference area`.
_COLUMNS = {
    "country": "refarea.*",
    "nominal_or_real": "value(value)?",
    "unit": "unitmeasure.*",
    "period": "timeperiod.*",
    "value": "obsvalue.*",
}


def _download_specs(today: date) -> list[DownloadSpec]:
    return [DownloadSpec("bis", subject=RESALE_PRICES, label="BIS property prices", url_finders=[fixed_urls(_URL)])]


def _read(document: Document) -> ParsedDocument | None:
    """Returns Canada's nominal index from the BIS's CSV file, or None for any other document."""
    table = document.table(_COLUMNS)
    if table is None:
        return None
    facts = []
    for row in table.rows(where=("country", lambda cell: code(cell) == _CANADA)):
        if code(row.cell("nominal_or_real")) != _NOMINAL or code(row.cell("unit")) != _INDEX_UNIT:
            continue
        value = row.number("value", _SERIES.bounds)
        if value is not None:
            facts.append(observation(_SERIES, row.month("period"), value, row.place))
    if not facts:
        raise InvalidDocumentError(f"this BIS file lacks Canada's nominal price index (CA, N, 628). Download {_URL}.")
    return ParsedDocument("bis", series_title(facts, SOURCE.series), facts)


SOURCE = Source(
    key="bis",
    org="Bank for International Settlements",
    title="Selected residential property prices",
    landing_page="https://data.bis.org/topics/RPP",
    licence="BIS terms of permitted use",
    licence_url="https://www.bis.org/terms_statistics.htm",
    read=_read,
    asset="bis_prices",
    about="Downloads the quarterly index of Canadian resale home prices from the Bank for International Settlements.",
    provides="National resale prices",
    series=by_id(_SERIES),
    wanted=_download_specs,
)
