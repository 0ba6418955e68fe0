"""Reads whole views for the commands that list them."""

from pipeline.cli import parsing
from pipeline.model.markets import Markets
from pipeline.publish.index_records import indices_shown_in
from pipeline.publish.snapshot import open_snapshot
from pipeline.settings import load_settings
from pipeline.storage.data_directory import DataDirectory
from pipeline.storage.dictionary import VIEWS
from pipeline.storage.warehouse import Record


def read_view(name: str, as_of: str | None, include_retracted: bool) -> tuple[list[Record], Markets]:
    """Returns every row of a published view, and the markets that name its places."""
    data_dir = DataDirectory.at()
    as_of_day = parsing.parse_day("--as-of", as_of)
    settings = load_settings(data_dir.settings)
    with open_snapshot(
        data_dir, settings, as_of=as_of_day, include_retracted=include_retracted, indices=indices_shown_in(name)
    ) as warehouse:
        return warehouse.records(VIEWS[name].select), settings.catalog.markets
