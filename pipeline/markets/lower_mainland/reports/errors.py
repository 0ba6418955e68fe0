"""The error for a report whose price table cannot be read completely."""

from pipeline.model.errors import InvalidDocumentError


def partial_table_error(page_number: int, cause: str) -> InvalidDocumentError:
    """Returns the error that rejects the whole report. If one row was misread, the others cannot be trusted either."""
    return InvalidDocumentError(
        f"page {page_number}: {cause}, so the table can be read only in part. "
        "Download the report again, or type the prices into a table and `vsi import` that."
    )
