"""Reads a user's own table of figures by FSA.

These are usually licensed demographic projections. A table has figures for a base year, and projections for five and
ten years later, under headers such as TOTAL_HH_2024, TOTAL_HH_2029 and TOTAL_HH_2034. "HH" means households.
"""

import re
from math import isclose
from typing import NamedTuple

from pipeline.documents.document import Document
from pipeline.documents.tables import Row, Sheet, Table
from pipeline.documents.text import shorten
from pipeline.model.errors import InvalidDocumentError
from pipeline.model.facts import FsaValue
from pipeline.model.names import parse_fsa
from pipeline.model.series import Bounds
from pipeline.sources.base import ParsedDocument, Source


class _Measure(NamedTuple):
    header: str
    """A regular expression for the header in lower case without punctuation, with placeholders for the years."""
    bounds: Bounds


class _BaseYearTable(NamedTuple):
    base_year: int
    table: Table


class _Record(NamedTuple):
    row: Row
    values: dict[str, float | None]
    """The value of every measure. It is None where the cell is empty or the table lacks the column."""


_COUNT = Bounds(0, 5_000_000, whole=True)
_DOLLARS = Bounds(0, 100_000_000, whole=True)
_SHARE = Bounds(0, 100)
_GROWTH = Bounds(-100, 100_000)
# The numbers at the end of a measure's name are years after the base year.
_MEASURES = {
    "population_0": _Measure("population{base}", _COUNT),
    "households_0": _Measure("totalhh{base}", _COUNT),
    "households_5": _Measure("totalhh{plus_5}", _COUNT),
    "households_10": _Measure("totalhh{plus_10}", _COUNT),
    "owned_0": _Measure("owned{base}", _COUNT),
    "owned_10": _Measure("owned{plus_10}", _COUNT),
    "owned_5": _Measure("owned{plus_5}", _COUNT),
    "owned_pct_0": _Measure("ownedpercent{base}", _SHARE),
    "owned_pct_5": _Measure("ownedpercent{plus_5}", _SHARE),
    "rented_pct_0": _Measure("rentedpercent{base}", _SHARE),
    "income_0": _Measure("hhincomemedian{base}", _DOLLARS),
    "income_5": _Measure("hhincomemedian{plus_5}", _DOLLARS),
    "dwelling_value_0": _Measure("housingvalue{base}", _DOLLARS),
    "young_maintainers_0": _Measure("maintainers2534{base}", _COUNT),
    "households_growth_0_5": _Measure("totalhhdelta{base}{plus_5}(percent|pct)", _GROWTH),
    "households_growth_5_10": _Measure("totalhhdelta{plus_5}{plus_10}(percent|pct)", _GROWTH),
    "households_growth_0_10": _Measure("totalhhdelta{base}{plus_10}(percent|pct)", _GROWTH),
    "owned_growth_0_10": _Measure("owneddelta{base}{plus_10}(percent|pct)", _GROWTH),
    "income_growth_0_5": _Measure("hhincomemediandelta{base}{plus_5}(percent|pct)", _GROWTH),
}
_FSA_HEADERS = ("geoid", "fsa", "cfsauid")
# The year in a normalized header such as "totalhh2024" or "housingvalue2024".
_YEAR_IN_HEADER = re.compile(r"(?:hh|population|median|value)(20\d\d)")
# A header such as TOTAL_HH_DELTA_2024_2034, which could hold either a count or a percentage.
_CHANGE_WITHOUT_UNIT = re.compile(r"(?i)(total_hh|owned|hh_income_median)_delta_\d{4}_\d{4}")

# A share of 1% or less is believed only if the opposite share (renters for owners, and the reverse) is this high.
_MIN_OPPOSITE_SHARE_PCT = 90
# A growth this close to zero is too small to tell a fraction from a percentage.
_NEGLIGIBLE_GROWTH = 0.01


def _read(document: Document) -> ParsedDocument | None:
    """Returns the FSA records in every sheet that has some, or None for any other document."""
    tables = []
    for sheet in document.sheets:
        found = _find_table(sheet)
        if found:
            tables.append(found)
    if not tables:
        return None

    facts = []
    warnings = []
    for base_year, table in tables:
        facts += _read_table(table, base_year)
        warnings += table.warnings()
        for header in table.header:
            if _CHANGE_WITHOUT_UNIT.fullmatch(header):
                warnings.append(f"Column '{header}' is ignored: it does not say whether it is a percent.")
    title = f"FSA records from the user's own table, base year {tables[0].base_year}"
    return ParsedDocument("user_fsa", title, facts, warnings)


def _find_table(sheet: Sheet) -> _BaseYearTable | None:
    """Returns the sheet's table of FSA records, if it has one.

    Each year in the headers is tried as the base year, and the one under which most columns are recognized wins.
    """
    fsa_header = next((header for header in _FSA_HEADERS if sheet.table({"fsa": header})), None)
    if fsa_header is None:
        return None
    years = {int(year) for year in _YEAR_IN_HEADER.findall(sheet.normalized_head)}
    candidates = []
    for year in sorted(years):
        columns = {
            name: measure.header.format(base=year, plus_5=year + 5, plus_10=year + 10)
            for name, measure in _MEASURES.items()
        }
        table = sheet.table(columns | {"fsa": fsa_header}, ["fsa"])
        if table and len(table.columns) > 1:
            candidates.append(_BaseYearTable(year, table))
    return max(candidates, key=lambda candidate: len(candidate.table.columns), default=None)


def _read_table(table: Table, base_year: int) -> list[FsaValue]:
    records = []
    for row in table.rows():
        values = {name: row.number(name, measure.bounds) for name, measure in _MEASURES.items()}
        records.append(_Record(row, values))
    _reject_shares_given_as_fractions(records)
    _reject_growth_given_as_fractions(records)

    facts = []
    for row, values in records:
        fsa = parse_fsa(row.text("fsa"))
        if fsa is None:
            raise row.cell_error("fsa", f"'{shorten(row.text('fsa'), 40)}' is not an FSA such as V5K")
        # Missing values are stored too, so that this record replaces the FSA's earlier record completely.
        for measure, value in values.items():
            facts.append(FsaValue(base_year=base_year, fsa=fsa, measure=measure, value=value, place=row.place))
    return facts


def _reject_shares_given_as_fractions(records: list[_Record]) -> None:
    """Rejects a share such as 0.62 where 62% is meant."""
    for measure in ("owned_pct_0", "owned_pct_5", "rented_pct_0"):
        for row, values in records:
            share = values[measure]
            if share and share <= 1 and _opposite_share_pct(measure, values) < _MIN_OPPOSITE_SHARE_PCT:
                raise _fraction_error(row, measure, share)


def _opposite_share_pct(measure: str, values: dict[str, float | None]) -> float:
    """Returns the share of renters for a share of owners, and the reverse. It is 0 if the record does not give it."""
    if measure != "rented_pct_0":
        return values["rented_pct_0"] or 0
    owners = values["owned_0"]
    households = values["households_0"]
    share_from_counts = 100 * owners / households if owners and households else 0
    return max(values["owned_pct_0"] or 0, share_from_counts)


def _reject_growth_given_as_fractions(records: list[_Record]) -> None:
    """Rejects a growth such as 0.093 where the record's own figures for the two years show that 9.3% is meant.

    Any other growth is used as it is given, even if it differs from those figures.
    """
    growth_measures = [measure for measure in _MEASURES if "_growth_" in measure]
    for measure in growth_measures:
        quantity, _, start_year, end_year = measure.split("_")
        for row, values in records:
            growth = values[measure]
            before = values[f"{quantity}_{start_year}"]
            after = values[f"{quantity}_{end_year}"]
            if not (growth and before and after):
                continue
            growth_as_fraction = after / before - 1
            if abs(growth) > _NEGLIGIBLE_GROWTH and isclose(growth, growth_as_fraction, rel_tol=0.1):
                raise _fraction_error(row, measure, growth)


def _fraction_error(row: Row, measure: str, value: float) -> InvalidDocumentError:
    return row.cell_error(measure, f"{value:g} looks like a fraction, where {value * 100:g} per cent is meant")


SOURCE = Source(
    key="user_fsa",
    org="The user",
    title="FSA records from the user's own table",
    landing_page=None,
    licence="The user's own terms",
    licence_url=None,
    read=_read,
    asset="fsa_records",
    about="Holds the demographic figures by forward sortation area (a postal area such as V5K) that you add with "
    "`vsi import`. Nothing is downloaded.",
    provides="Your postal area records",
    view="fsa_records",
)
