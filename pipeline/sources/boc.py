"""Mortgage rates, mortgage lending and an affordability index from Valet, the Bank of Canada's data service.

The pipeline downloads Valet's JSON. A user may also import its CSV, or any table with series ids as headers.
"""

import re
from datetime import date
from functools import partial
from typing import Any

from pipeline.documents.document import Document
from pipeline.documents.json_data import as_cell
from pipeline.documents.tables import Row, Sheet, Table
from pipeline.documents.text import shorten
from pipeline.model.errors import InvalidDocumentError
from pipeline.model.facts import Fact, Observation
from pipeline.model.names import normalize_name
from pipeline.model.series import (
    BANK_AFFORDABILITY,
    CONTRACTED_INSURED,
    CONTRACTED_UNINSURED,
    FUNDS_TOTAL,
    FUNDS_VARIABLE,
    POSTED_5_YEAR,
    PRIME,
    Bounds,
    Series,
    by_id,
)
from pipeline.sources.base import DownloadSpec, ParsedDocument, Source, fixed_urls, observation, series_title

_VALET_URL = "https://www.bankofcanada.ca/valet/observations"
_RATE = Bounds(0.5, 30)
_FUNDS = Bounds(0, 1_000_000, whole=True)
_RATIO = Bounds(0.05, 2)

_mortgage_rate = partial(Series, unit="%", bounds=_RATE, is_mortgage_rate=True)
# The largest real moves are 1.5 points in a week (posted), 2 in a week (prime), and 0.41 in a month (charged).
_posted_rate = partial(_mortgage_rate, frequency="weekly", largest_move=2.25)
_rate_charged = partial(_mortgage_rate, frequency="monthly", stale_after_months=5, largest_move=1)
_funds_advanced = partial(Series, unit="$ millions", frequency="monthly", bounds=_FUNDS, stale_after_months=5)

SERIES = by_id(
    _posted_rate(PRIME, "Prime rate", stale_after_months=2, largest_move=3),
    _posted_rate("V80691333", "Posted 1-year mortgage rate"),
    _posted_rate("V80691334", "Posted 3-year mortgage rate"),
    _posted_rate(POSTED_5_YEAR, "Posted 5-year mortgage rate", stale_after_months=2),
    _rate_charged(CONTRACTED_INSURED, "Rate charged, insured, 5 years and over"),
    _rate_charged(CONTRACTED_UNINSURED, "Rate charged, uninsured, 5 years and over"),
    _funds_advanced(FUNDS_TOTAL[0], "Funds advanced, insured"),
    _funds_advanced(FUNDS_TOTAL[1], "Funds advanced, uninsured"),
    _funds_advanced(FUNDS_VARIABLE[0], "Funds advanced, insured, variable rate"),
    _funds_advanced(FUNDS_VARIABLE[1], "Funds advanced, uninsured, variable rate"),
    Series(BANK_AFFORDABILITY, "Housing affordability index", "ratio", "quarterly", _RATIO, stale_after_months=10),
)

# There is one download for each of these series. It also asks for all other series with the same unit and frequency.
# Valet fails a whole request if one id in it is retired, and this way that affects only one group.
_LABEL_BY_MAIN_SERIES = {
    POSTED_5_YEAR: "posted rates",
    CONTRACTED_UNINSURED: "rates charged",
    FUNDS_TOTAL[0]: "funds advanced",
    BANK_AFFORDABILITY: "affordability index",
}

# A regular expression for each column's header, in lower case without spaces or punctuation. A series' header may have
# words around the id, as in "Prime rate (V80691311)", but no further digit right after it.
_COLUMNS = {"date": "date|d|month|period"}
_COLUMNS |= {series_id: rf".*{normalize_name(series_id)}(\D.*)?" for series_id in SERIES}

# The id of any Valet series, such as V39079, BD.CDN.5YR.DQ.YLD or FXUSDCAD.
_ANY_SERIES_ID = re.compile(r"\b(?:V\d{4,}|[A-Z]{2,}[\d_.][\w.]+|FX\w+)")
_MAX_IDS_IN_MESSAGE = 5


def _download_specs(today: date) -> list[DownloadSpec]:
    """Returns one download for each group of series. Each asks for all history, because the Bank revises it."""
    specs = []
    for main_id, label in _LABEL_BY_MAIN_SERIES.items():
        main = SERIES[main_id]
        ids = [
            series.id for series in SERIES.values() if series.unit == main.unit and series.frequency == main.frequency
        ]
        urls = [f"{_VALET_URL}/{','.join(ids)}/json"]
        if main_id == POSTED_5_YEAR:
            urls.append(f"{_VALET_URL}/group/chartered_bank_interest/json")
        specs.append(DownloadSpec("boc", main_id, f"Bank of Canada {label}", [fixed_urls(*urls)]))
    return specs


def _read(document: Document) -> ParsedDocument | None:
    """Returns the known series in a Valet JSON reply or in a table, or None for any other document."""
    reply = document.json
    if isinstance(reply, dict) and "message" in reply and "docs" in reply:
        raise InvalidDocumentError(
            f"this is the Bank's error reply: {shorten(str(reply['message']), 200)!r}. Check the address."
        )
    if isinstance(reply, dict) and "observations" in reply:
        return _read_sheet(_json_as_sheet(reply), is_from_valet=True)

    titles = []
    facts: list[Fact] = []
    for sheet in document.sheets:
        # Valet's CSV has several sections, and the data is in the one titled OBSERVATIONS.
        parsed = _read_sheet(sheet, is_from_valet="OBSERVATIONS" in sheet.head_text)
        if parsed:
            titles.append(parsed.title)
            facts += parsed.facts
    if not titles:
        return None
    return ParsedDocument("boc", "; ".join(titles), facts)


def _json_as_sheet(reply: dict[str, Any]) -> Sheet:
    """Lays out a JSON reply like the CSV, with a date column and one column for each series.

    Each record of the reply looks like `{"d": "2026-04-29", "V80691335": {"v": "6.09"}}`.
    """
    records = reply["observations"]
    if not isinstance(records, list) or not all(isinstance(record, dict) for record in records):
        raise InvalidDocumentError("the Bank's reply has no list of observations. Download it again.")
    if not records:
        raise InvalidDocumentError("the Bank's reply has no observations. Ask for a wider range of dates.")
    series_ids = sorted(set().union(*records) - {"d"})
    keys = ["d", *series_ids]
    rows = []
    for record in records:
        rows.append([as_cell(_unwrap_value(record.get(key))) for key in keys])
    header = ["date", *series_ids]
    return Sheet("", partial(iter, [header, *rows]), is_records=True)


def _unwrap_value(value: Any) -> Any:
    """Returns "6.09" for `{"v": "6.09"}`, and anything else as it is."""
    return value.get("v", value) if isinstance(value, dict) else value


def _read_sheet(sheet: Sheet, *, is_from_valet: bool) -> ParsedDocument | None:
    """Returns the known series in a sheet. If it has none, returns None, or rejects a file that came from Valet."""
    table = _find_table(sheet)
    if table is None:
        if is_from_valet:
            raise _unused_series_error(sheet)
        return None

    table_series = [series for series in SERIES.values() if series.id in table.columns]
    has_weekly_series = any(series.frequency == "weekly" for series in table_series)
    facts = []
    for row in table.rows(full=True):
        # Valet may add more sections after the observations. The table reader skips a section's title as a note.
        if is_from_valet and table.notes and not _looks_like_a_date(row.text("date")):
            break
        facts += _read_row(row, table_series, dates_are_months=not has_weekly_series)
    return ParsedDocument("boc", series_title(facts, SERIES) or "Bank of Canada series", facts)


def _find_table(sheet: Sheet) -> Table | None:
    """Returns the table whose header has a date column and at least one known series."""
    for series_id in SERIES:
        if normalize_name(series_id) in sheet.normalized_head:
            table = sheet.table(_COLUMNS, ("date", series_id))
            if table:
                return table
    return None


def _read_row(row: Row, table_series: list[Series], *, dates_are_months: bool) -> list[Observation]:
    """Returns an observation for each series that has a value. A row with no values needs no valid date."""
    values = []
    for series in table_series:
        value = row.number(series.id, series.bounds)
        if value is not None:
            values.append((series, value))
    if not values:
        return []
    day = row.date("date", dates_are_months)
    return [observation(series, day, value, row.place) for series, value in values]


def _looks_like_a_date(text: str) -> bool:
    """Returns whether the text has two digits in a row at its start or end, as "2026-04-29" and "Apr-26" do."""
    return bool(re.search(r"\d{2}", text[:4] + text[-2:]))


def _unused_series_error(sheet: Sheet) -> InvalidDocumentError:
    distinct_ids = list(dict.fromkeys(_ANY_SERIES_ID.findall(sheet.head_text)))
    listed_ids = ", ".join(distinct_ids[:_MAX_IDS_IN_MESSAGE]) or "unnamed"
    return InvalidDocumentError(
        f"these Bank of Canada series ({listed_ids}) are not ones that vsi uses. "
        f"Download {_VALET_URL}/{POSTED_5_YEAR}/json for the posted rate."
    )


SOURCE = Source(
    key="boc",
    org="Bank of Canada",
    title="Interest rates posted and charged by chartered banks",
    landing_page="https://www.bankofcanada.ca/rates/banking-and-financial-statistics/"
    "posted-interest-rates-offered-by-chartered-banks/",
    licence="Bank of Canada terms of use",
    licence_url="https://www.bankofcanada.ca/terms/",
    read=_read,
    asset="mortgage_rates",
    about="Downloads the Bank of Canada's prime rate and mortgage rates. The same step downloads the amounts of "
    "mortgage lending and the Bank's own affordability index, which appear in the `observations` view.",
    provides="Mortgage rates",
    view="mortgage_rates",
    series=SERIES,
    wanted=_download_specs,
)
