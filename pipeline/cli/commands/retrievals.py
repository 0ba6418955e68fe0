"""The `vsi retrievals` command."""

from pipeline.cli import options, words
from pipeline.cli.terminal import Format, print_csv, print_json, print_table
from pipeline.cli.views import read_view


def retrievals(
    as_of: options.AsOfOption = None,
    include_retracted: options.IncludeRetractedOption = False,
    output_format: options.FormatOption = Format.table,
) -> None:
    """List the documents that are in use.

    A retrieval is one download or import of a document. Its id is what `vsi retract` takes.
    """
    rows, _ = read_view("citations", as_of, include_retracted)
    if output_format == Format.json:
        print_json(rows)
    elif output_format == Format.csv:
        print_csv(rows)
    else:
        table = [["Retrieval", "Retrieved", "Origin", "File", "Title"]]
        for row in rows:
            retrieved = row["retrieved_at"].date()
            table.append([row["retrieval_id"], retrieved, words.origin(row), row["file_name"], words.title(row)])
        print_table(table, drop_order=["File"])
