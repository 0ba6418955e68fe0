"""Builds the errors for a Statistics Canada file that holds none of the series in use.

Each error says which table to download or, if the table is the right one, what to select in it.
"""

import re
from collections.abc import Collection

from pipeline.documents.text import shorten
from pipeline.model.errors import InvalidDocumentError
from pipeline.sources.statcan.catalogue import Catalogue, CatalogueEntry, table_number, table_page

# What to say about the tables that people download by mistake.
_MISTAKEN_TABLES = {
    "11-10-0139": "spending on prescription drugs",
    "11-10-0190": "income in constant dollars, which cannot be compared with current prices",
    "18-10-0004": "the Consumer Price Index, or CPI",
}
# Words that show what a file is about when it does not give its table's number.
_MISTAKEN_SUBJECTS = {
    r"prescription drugs|médicaments prescrits": "spending on prescription drugs",
    r"consumer price index|products and product groups|produits et groupes de produits": (
        "the Consumer Price Index (CPI)"
    ),
}
# As in `18-10-0004` or `1810000401`. Digits after another digit or a "v" belong to a longer number or a series' id.
_TABLE_NUMBER = re.compile(r"(?<![\dv])\d\d-?10-?\d{4}")
_CONSTANT_DOLLARS = re.compile(r"(?i)constant dollars|dollars constants")
_LONGEST_DESCRIPTION = 250


def _first_entry_by_table(catalogue: Catalogue) -> dict[int, CatalogueEntry]:
    return {entry.table: entry for entry in reversed(list(catalogue.values()))}


def _find_table_number(text: str) -> int | None:
    """Returns the first table number in the text, without its hyphens."""
    match = _TABLE_NUMBER.search(text)
    return int(match[0].replace("-", "")) if match else None


def describe_table(number: str, title: str = "") -> str:
    """Returns a name such as `table 11-10-0139 (spending on prescription drugs)`."""
    about = _MISTAKEN_TABLES.get(number) or shorten(title, _LONGEST_DESCRIPTION)
    return f"table {number} ({about})" if about else f"table {number}"


def reject_unused_table(catalogue: Catalogue, text_with_number: str, title: str = "") -> None:
    """Raises an error if the text gives the number of a table that is not in use."""
    table = _find_table_number(text_with_number)
    if table is None or table in _first_entry_by_table(catalogue):
        return
    name = describe_table(table_number(table), title)
    raise InvalidDocumentError(
        f"this is Statistics Canada's {name}, which has none of the series in use. {_describe_tables_in_use(catalogue)}"
    )


def reject_unused_subject(catalogue: Catalogue, text: str) -> None:
    """Raises an error if text from a file with no table number shows that it was downloaded by mistake."""
    for pattern, subject in _MISTAKEN_SUBJECTS.items():
        if re.search(pattern, text, re.IGNORECASE):
            raise InvalidDocumentError(f"this is a table of {subject}. {_describe_tables_in_use(catalogue)}")


def reject_constant_dollars(catalogue: Catalogue, text: str) -> None:
    """Raises an error if the title, labels or unit of a series in use say that it is adjusted for inflation."""
    if _CONSTANT_DOLLARS.search(text):
        raise InvalidDocumentError(
            "its values are in constant dollars, which cannot be compared with current prices. "
            f"{_describe_tables_in_use(catalogue)}"
        )


def missing_series_error(catalogue: Catalogue, description: str, labels: Collection[str] = ()) -> InvalidDocumentError:
    """Returns the error for a file with none of the series.

    `description` says what the file is, with its table's number if it gives one. `labels` are the row and column
    labels that were found in it.
    """
    cause = f"this Statistics Canada file ({shorten(description, _LONGEST_DESCRIPTION)}) has none of the series in use"
    entry = _guess_intended_series(catalogue, description, labels)
    if entry is None:
        return InvalidDocumentError(f"{cause}. {_describe_tables_in_use(catalogue)}")
    missing_members = [member for member in entry.members if not member.is_among(labels)]
    selection = " and ".join(f"'{member.name}'" for member in missing_members or entry.members)
    return InvalidDocumentError(
        f"{cause}. Table {table_number(entry.table)} is the right one, but the file has no values for {selection}. "
        f"Choose {selection} at {table_page(entry.table)} and download it again."
    )


def _guess_intended_series(catalogue: Catalogue, description: str, labels: Collection[str]) -> CatalogueEntry | None:
    """Returns the first series of the file's table, or None if that table is not in use.

    A file with no table number is recognized if its labels lack at most one of the series' members.
    """
    table = _find_table_number(description)
    if table:
        return _first_entry_by_table(catalogue).get(table)
    for entry in _first_entry_by_table(catalogue).values():
        is_present = [member.is_among(labels) for member in entry.members]
        # The first member is the geography, which proves nothing by itself because most tables have it.
        if any(is_present[1:]) and is_present.count(False) <= 1:
            return entry
    return None


def _describe_tables_in_use(catalogue: Catalogue) -> str:
    tables = []
    for table, entry in sorted(_first_entry_by_table(catalogue).items()):
        tables.append(f"{table_number(table)} ({entry.series.name})")
    return f"vsi reads tables {'; '.join(tables)}. Download one of those, 'for database loading'."
