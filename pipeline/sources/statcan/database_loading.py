"""Reads a Statistics Canada table that has one value in each row, in English or French.

This is the layout of a full table's zip, and of the download that is called "for database loading":

    REF_DATE,GEO,DGUID,<a column for each other dimension>,UOM,...,SCALAR_ID,VECTOR,...,VALUE,STATUS
"""

import re
from functools import cache, partial
from itertools import islice

from pipeline.documents import cells
from pipeline.documents.cells import Cell
from pipeline.documents.tables import Row, Sheet, Table
from pipeline.model.errors import InvalidDocumentError
from pipeline.model.facts import Observation
from pipeline.model.series import Bounds
from pipeline.sources.statcan.catalogue import SUPPRESSION_SYMBOLS, Catalogue, CatalogueEntry
from pipeline.sources.statcan.rejections import (
    missing_series_error,
    reject_constant_dollars,
    reject_unused_subject,
    reject_unused_table,
)

_COLUMNS = {
    "period": "refdate|periodedereference",
    "geography": "geo",
    "value": "value|valeur",
    "dguid": "dguid",
    "unit": "uom|unitedemesure",
    "scale": "scalarid|identificateurscalaire",
    "vector": "vector|vecteur",
    "status": "status|statut",
}
_SCALE_BOUNDS = Bounds(0, 9)
_ROWS_TO_DESCRIBE = 20_000


def read(catalogue: Catalogue, sheet: Sheet) -> list[Observation] | None:
    """Returns the observations of the series in use, or None if the sheet does not have this layout."""
    table = sheet.table(_COLUMNS, required=("period", "geography", "value"))
    if table is None:
        return None
    # This layout gives the table's number only in the name of the file inside the zip.
    reject_unused_table(catalogue, sheet.name)
    reject_unused_subject(catalogue, sheet.head_text)
    dimension_columns = _find_dimension_columns(table)

    # A geography is wanted if it starts with the first word of one in the catalogue, such as `Canada`.
    first_words = [re.split(r"\W", entry.members[0].name)[0] for entry in catalogue.values()]
    wanted_geography = re.compile("|".join(first_words), re.IGNORECASE)
    # A large table repeats the same labels for every period, so each is examined only once.
    is_wanted_geography = cache(lambda cell: bool(wanted_geography.match(cells.text(cell))))
    find_entry = cache(partial(_find_entry, catalogue))

    observations = []
    for row in table.rows(where=("geography", is_wanted_geography), starts_with=wanted_geography.pattern):
        labels = tuple(row.values[column] for column in dimension_columns)
        entry = find_entry(row.text("vector").lower(), labels)
        if entry is None or row.text("status").lower() in SUPPRESSION_SYMBOLS:
            continue
        reject_constant_dollars(catalogue, row.text("unit"))
        observation = _read_observation(row, entry)
        if observation is not None:
            observations.append(observation)
    if not observations:
        raise _no_series_error(catalogue, table, dimension_columns)
    return observations


def _find_dimension_columns(table: Table) -> list[int]:
    """Returns the columns whose labels identify a series: those from GEO up to the unit, or else up to the value."""
    start = table.columns["geography"]
    end = table.columns.get("unit", table.columns["value"])
    step = 1 if start < end else -1  # The columns may have been reversed.
    return [column for column in range(start, end, step) if column != table.columns.get("dguid")]


def _find_entry(catalogue: Catalogue, vector: str, labels: tuple[Cell, ...]) -> CatalogueEntry | None:
    """Returns the series that a row belongs to, by its vector (the series' own id) or else by its labels."""
    if vector in catalogue:
        return catalogue[vector]
    label_texts = [cells.text(label) for label in labels]
    for entry in catalogue.values():
        if vector and entry.vector:
            continue  # Both vectors are known and they differ, so this is another series whatever its labels say.
        if len(label_texts) == len(entry.members) and entry.matches_labels(label_texts):
            return entry
    return None


def _read_observation(row: Row, entry: CatalogueEntry) -> Observation | None:
    """Returns the row's observation, scaled by the row's power of ten or else by the series' usual one."""
    stated_scale = row.number("scale", _SCALE_BOUNDS)
    scale = entry.scale if stated_scale is None else int(stated_scale)
    value_header = row.table.header[row.table.columns["value"]]
    place = f"{row.place}, column '{value_header}'"
    return entry.read_observation(row.month("period"), row.cell("value"), scale, place)


def _no_series_error(catalogue: Catalogue, table: Table, dimension_columns: list[int]) -> InvalidDocumentError:
    """Returns an error that describes the table by its dimensions, and says what it lacks."""
    labels: set[Cell] = set()
    for row in islice(table.sheet.rows(), _ROWS_TO_DESCRIBE):
        labels.update(row[column] for column in dimension_columns if column < len(row))
    dimension_names = [f"'{table.header[column]}'" for column in dimension_columns[1:]]
    description = ", ".join([table.sheet.name or "a table", *dimension_names])
    return missing_series_error(catalogue, description, {cells.text(label) for label in labels})
