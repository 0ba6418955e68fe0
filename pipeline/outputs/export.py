"""Exports the published views as CSV, JSON and Parquet files. The same data always gives the same bytes."""

import glob
import logging
from datetime import date
from pathlib import Path

from pipeline.outputs.datapackage import build_datapackage
from pipeline.outputs.formatting import FORMULA_STARTS, to_json
from pipeline.outputs.latest_json import build_latest_json
from pipeline.publish.selection import VsiSelection, no_vsi_rows_error, vsi_rows
from pipeline.publish.snapshot import open_snapshot
from pipeline.settings import Settings
from pipeline.storage.data_directory import DataDirectory
from pipeline.storage.dictionary import VIEWS, Column, View
from pipeline.storage.files import atomic_write, write_text
from pipeline.storage.warehouse import Record, Warehouse, sql_literal

log = logging.getLogger(__name__)

_VIEW_NAMES = (
    "vsi",
    "boc_hai",
    "fsa_indices",
    "benchmarks",
    "breaks",
    "mortgage_rates",
    "tax_rates",
    "citations",
    "market_activity",
)
_COPY_OPTIONS = {
    ".csv": "FORMAT csv, HEADER, TIMESTAMPFORMAT '%Y-%m-%dT%H:%M:%SZ'",
    ".json": "FORMAT json, ARRAY true, TIMESTAMPFORMAT '%Y-%m-%dT%H:%M:%SZ'",
    ".parquet": "FORMAT parquet, ROW_GROUP_SIZE 16384",
}
# This column changes with every refresh, even when the data does not.
_EXCLUDED_COLUMN = "last_confirmed_at"


def write_exports(
    data_dir: DataDirectory,
    settings: Settings,
    folder: Path,
    *,
    month: date | None = None,
    as_of: date | None = None,
    include_retracted: bool = False,
    with_lineage: bool = False,
) -> list[Path]:
    """Writes the export files into `folder`, and returns their paths.

    `month` chooses the row that latest.json describes, and defaults to the newest. The other files hold every month.
    `as_of` exports only what had been retrieved by that day.
    """
    views = [_exported_view(name) for name in _VIEW_NAMES]
    lineage_file = folder / "lineage.parquet"
    latest_file = folder / "latest.json"
    package_file = folder / "datapackage.json"

    written = []
    with open_snapshot(
        data_dir, settings, as_of=as_of, include_retracted=include_retracted, include_crea=settings.include_crea
    ) as warehouse:
        # This comes first, so that nothing is written if the month has no row.
        latest_row = _find_latest_row(warehouse, settings, month, as_of)
        for view in views:
            written += _write_view(warehouse, view, folder)
        if with_lineage:
            _write_query(warehouse, VIEWS["lineage"].select, lineage_file)
            written.append(lineage_file)
        if latest_row:
            scenario = settings.all_scenarios[settings.export_scenario]
            write_text(latest_file, to_json(build_latest_json(warehouse, settings.catalog, latest_row, scenario)))
            written.append(latest_file)
        write_text(package_file, to_json(build_datapackage(warehouse, settings.catalog, views, folder)))
        written.append(package_file)

    # A file that is left from an earlier export would look like part of this one.
    for optional_file in (lineage_file, latest_file):
        if optional_file not in written:
            optional_file.unlink(missing_ok=True)
    return written


def export_files_in(folder: Path) -> list[Path]:
    """Returns the export files that exist in a folder, sorted. Any other file there is the user's own."""
    names = ["latest.json", "datapackage.json"]
    for view_name in _VIEW_NAMES:
        names += [f"{view_name}{suffix}" for suffix in _COPY_OPTIONS]
    return [folder / name for name in sorted(names) if (folder / name).exists()]


def _exported_view(name: str) -> View:
    """Returns a view's definition, with only the columns that are exported."""
    view = VIEWS[name]
    return view._replace(columns=[column for column in view.columns if column.name != _EXCLUDED_COLUMN])


def _find_latest_row(warehouse: Warehouse, settings: Settings, month: date | None, as_of: date | None) -> Record | None:
    """Returns the row for latest.json. Having none is an error if the user named a month, and otherwise a warning."""
    markets = settings.catalog.markets
    selection = VsiSelection([settings.export_board or markets.default_board], month, scenario=settings.export_scenario)
    rows = vsi_rows(warehouse, selection)
    if rows:
        return rows[0]
    error = no_vsi_rows_error(warehouse, markets, selection, settings.all_scenarios[settings.export_scenario], as_of)
    if month:
        raise error
    log.warning("latest.json was not written. %s", error)
    return None


def _write_view(warehouse: Warehouse, view: View, folder: Path) -> list[Path]:
    """Writes a view in all three formats, and returns the paths."""
    csv_file = folder / f"{view.name}.csv"
    json_file = folder / f"{view.name}.json"
    parquet_file = folder / f"{view.name}.parquet"

    # The view is sorted only once, into the Parquet file. The other two formats are streamed from that file.
    columns = ", ".join(column.name for column in view.columns)
    _write_query(warehouse, f"SELECT {columns} FROM main.{view.name} ORDER BY {', '.join(view.key)}", parquet_file)

    # DuckDB would otherwise read `*` or `[` in the path as a pattern, and a folder named `a=b` as an extra column.
    sorted_rows = f"read_parquet({sql_literal(glob.escape(str(parquet_file)))}, hive_partitioning = false)"
    csv_columns = ", ".join(_spreadsheet_safe_sql(column) for column in view.columns)
    _write_query(warehouse, f"SELECT {csv_columns} FROM {sorted_rows}", csv_file)
    _write_query(warehouse, f"FROM {sorted_rows}", json_file)
    return [csv_file, json_file, parquet_file]


def _spreadsheet_safe_sql(column: Column) -> str:
    """Returns SQL that selects the column, with an apostrophe before any text that would run as a formula."""
    name = column.name
    if column.type != "VARCHAR":
        return name
    formula_starts = ", ".join(sql_literal(character) for character in FORMULA_STARTS)
    return f"if(left({name}, 1) IN ({formula_starts}), '''' || {name}, {name}) AS {name}"


def _write_query(warehouse: Warehouse, query: str, target: Path) -> None:
    """Writes a query's result in the format that the target's suffix names."""
    with atomic_write(target) as draft:
        warehouse.execute(f"COPY ({query}) TO {sql_literal(draft)} ({_COPY_OPTIONS[target.suffix]})")
