"""Reads the bulk files of the 2016 and 2021 Census Profiles by FSA.

Each file has a row for every FSA and characteristic, such as population. Only a browser can download these files.
"""

from typing import NamedTuple

from pipeline.documents import cells
from pipeline.documents.document import Document
from pipeline.documents.tables import Row, Table
from pipeline.model.errors import InvalidDocumentError
from pipeline.model.facts import Fact
from pipeline.model.names import parse_fsa
from pipeline.sources.census.measures import FSA_MEASURES, VALUE_BOUNDS, make_fact
from pipeline.sources.statcan.catalogue import SUPPRESSION_SYMBOLS


class _Layout(NamedTuple):
    """What differs between the files of the two censuses."""

    year: int
    file_number: str
    """The number of the FSA file in its download address."""
    id_header: str
    """A pattern for the English or French header of the characteristic's id, in lower-case letters and digits."""
    value_header: str
    """A pattern for the header of the total count, in the same form."""

    @property
    def url(self) -> str:
        return (
            f"https://www12.statcan.gc.ca/census-recensement/{self.year}/dp-pd/prof/details/download-telecharger/"
            f"comp/GetFile.cfm?Lang=E&FILETYPE=CSV&GEONO={self.file_number}"
        )


_LAYOUTS = (
    # "Member ID: Profile of Forward Sortation Areas" and "Dim: Sex (3): Member ID: [1]: Total - Sex"
    _Layout(2016, "046", "memberidprofileof.*|membreidprofil.*", "dimsexe?3memb(er|re)id1.*"),
    # "CHARACTERISTIC_ID" and "C1_COUNT_TOTAL"
    _Layout(2021, "013", "characteristicid|idcaracteristique", "c1(count|chiffre)total"),
)


def read(document: Document) -> list[Fact] | None:
    """Returns the facts in a bulk Census Profile, or None if the document is not one."""
    for layout in _LAYOUTS:
        columns = {
            "id": layout.id_header,
            "value": layout.value_header,
            "fsa": "geoname|nomgeo",
            "year": "censusyear|annee(de|du)?recensement",
        }
        table = document.table(columns, required=("id", "value", "fsa"))
        if table is not None:
            return _read_profile(table, layout)
    return None


def _read_profile(table: Table, layout: _Layout) -> list[Fact]:
    measures_by_id = {str(measure.bulk_ids[layout.year]): name for name, measure in FSA_MEASURES.items()}
    any_id = rf"(?:{'|'.join(measures_by_id)})\b"
    facts = []
    other_place = ""
    for row in table.rows(where=("id", lambda cell: cells.text(cell) in measures_by_id), starts_with=any_id):
        if row.text("year") not in ("", str(layout.year)):
            raise row.cell_error(
                "year", f"this layout is known for {layout.year} only, and ids change between censuses"
            )
        fsa = parse_fsa(row.text("fsa"))
        if fsa is None:
            other_place = row.text("fsa")
            continue
        if _is_suppressed(row):
            continue
        measure = measures_by_id[row.text("id")]
        fact = make_fact(layout.year, fsa, measure, row.number("value", VALUE_BOUNDS), row.place)
        if fact is not None:
            facts.append(fact)

    if not facts:
        cause = "has none of the rows in use"
        if other_place:
            cause = f"is for places such as '{other_place}', not postal areas"
        raise InvalidDocumentError(f"this {layout.year} Census Profile {cause}. Download {layout.url} in a browser.")
    return facts


def _is_suppressed(row: Row) -> bool:
    """Returns whether a SYMBOL column beside the value marks it as unusable. The 2016 file has no such column."""
    header = row.table.header
    position = row.table.columns["value"] + 1
    if position >= len(header) or not header[position].upper().startswith("SYMBOL"):
        return False
    return cells.text(row.values[position]).lower() in SUPPRESSION_SYMBOLS
