"""The catalog: the markets and the sources that the `markets` and `extensions` settings ask for."""

import hashlib
import importlib
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property
from pathlib import Path
from types import MappingProxyType
from typing import TYPE_CHECKING

from pipeline.markets import BUILT_IN, read_market
from pipeline.model.errors import UsageError
from pipeline.model.markets import DEFAULT_MARKET, Market, Markets
from pipeline.model.series import by_id
from pipeline.storage.dictionary import VIEWS

if TYPE_CHECKING:
    from pipeline.sources.base import Source

_NATIONAL_STARTER_FOLDER = Path(__file__).parent / "sources" / "starter"
_EXTENSION_VIEWS = ("observations", "benchmarks", "tax_rates")
# Besides the views, these names belong to our own assets or to entries of the log.
_RESERVED_NAMES = ("published", "exports", "report", "operator")


@dataclass(frozen=True, eq=False)
class Catalog:
    """What an installation contains. Get it from `Settings.catalog`."""

    markets: Markets
    extensions: tuple[str, ...]

    @cached_property
    def sources(self) -> Mapping[str, "Source"]:
        """Every source by its key: the built-in markets' own, then the shared ones, and then the extensions'.

        The readers are imported only when this is first used, so that commands such as `vsi show` stay quick.
        """
        from pipeline.sources.registry import shared_sources

        sources = []
        for folder in self._built_in_folders():
            if (folder / "sources.py").exists():
                sources += importlib.import_module(f"pipeline.markets.{folder.name}.sources").SOURCES
        sources += shared_sources(self.markets)
        for extension in self.extensions:
            for source in _import_sources(extension):
                series = source.series if isinstance(source.series, Mapping) else by_id(*source.series)
                own_source = replace(source, extension=extension, series=series)
                _check_source(own_source, extension, sources)
                sources.append(own_source)

        board_by_source = {board.source: key for key, board in self.markets.boards.items()}
        by_key = {source.key: replace(source, board=board_by_source.get(source.key)) for source in sources}
        for market in self.markets:
            _check_sources_of(market, by_key)
        return MappingProxyType(by_key)

    @cached_property
    def signature(self) -> str:
        """A hash that changes with the markets' data and with the list of extensions."""
        markets = [market.model_dump_json() for market in self.markets]
        return hashlib.sha256(str([markets, self.extensions]).encode()).hexdigest()

    @cached_property
    def board_sources(self) -> dict[str, "Source"]:
        """The source of each board that has monthly reports, by the board's key."""
        return {key: self.sources[board.source] for key, board in self.markets.boards.items() if board.source}

    def assets_that_read(self, keys: Iterable[str]) -> list[str]:
        """Returns the assets that a document of any of these sources can give rows to."""
        own = [self.sources[key] for key in keys if key in self.sources]
        # One census file can have both postal areas and municipalities, whose sources are parts of one another.
        families = {source.part_of or source.key for source in own}
        return [source.asset for source in self.sources.values() if (source.part_of or source.key) in families]

    def starter_files(self) -> list[Path]:
        folders = [_NATIONAL_STARTER_FOLDER, *(folder / "starter" for folder in self._built_in_folders())]
        return sorted((file for folder in folders for file in folder.glob("*.json")), key=lambda file: file.name)

    def _built_in_folders(self) -> list[Path]:
        built_in = [market for market in self.markets if market.key in BUILT_IN and market is read_market(market.key)]
        return [BUILT_IN[market.key].parent for market in built_in]


def load_catalog(markets: Sequence[str], extensions: Sequence[str] = ()) -> Catalog:
    """Returns the catalog for the two settings. Raises `UsageError` if a market is invalid."""
    loaded = [read_market(name) for name in markets]
    _reject_repeats("market", [market.key for market in loaded])
    _reject_repeats("board", [board for market in loaded for board in market.boards])
    # Tax rates and census figures are stored by a municipality's name.
    places = {(name, market.province.name) for market in loaded for name in market.municipalities}
    _reject_repeats("municipality", sorted(name for name, _province in places))
    return Catalog(Markets(*loaded), tuple(dict.fromkeys(extensions)))


@cache
def default_catalog() -> Catalog:
    return load_catalog([DEFAULT_MARKET])


def is_built_in_source(key: str) -> bool:
    """Returns whether a source comes with the package, even if the settings leave its market out."""
    return key in load_catalog(list(BUILT_IN)).sources


def markets_that_are_off(catalog: Catalog) -> dict[str, "Source"]:
    """Returns the source of the reports of each built-in market that the catalog lacks, by the market's key."""
    everything = load_catalog(list(BUILT_IN))
    sources = [source for source in everything.board_sources.values() if source.key not in catalog.sources]
    return {everything.markets.of(str(source.board)).key: source for source in reversed(sources)}


def _reject_repeats(kind: str, keys: list[str]) -> None:
    for key in keys:
        if keys.count(key) > 1:
            raise UsageError(f"markets has the {kind} '{key}' twice. Remove one, or give it another name.")


def _import_sources(extension: str) -> Iterable["Source"]:
    from pipeline.sources.base import Source

    try:
        module = importlib.import_module(extension)
    except (Exception, SystemExit) as error:
        is_missing = isinstance(error, ModuleNotFoundError) and f"{extension}.".startswith(f"{error.name}.")
        next_step = "Install it, or add its folder to PYTHONPATH" if is_missing else "Correct the module"
        if extension.endswith(".py"):
            next_step = "Give the module's name, without .py"
        raise UsageError(
            f"the extension '{extension}' cannot be imported ({type(error).__name__}: {error}). {next_step}."
        ) from error
    sources = getattr(module, "SOURCES", None)
    if not isinstance(sources, list | tuple) or not all(isinstance(source, Source) for source in sources):
        raise UsageError(f"the extension '{extension}' must define SOURCES as a list of Source. Add that to it.")
    return sources


def _check_source(source: "Source", extension: str, others: Sequence["Source"]) -> None:
    """Raises `UsageError` if an extension's source is malformed, or takes a name that another source has."""

    def mistake(cause: str) -> UsageError:
        return UsageError(f"the source '{source.key}' of the extension '{extension}' {cause}.")

    taken_names = {
        "key": {other.key for other in others},
        "asset": {other.asset for other in others} | VIEWS.keys(),
    }
    for field, taken in taken_names.items():
        name = getattr(source, field)
        if not re.fullmatch(r"[a-z][a-z0-9_]*", name):
            raise mistake(f"has the {field} {name!r}. Use lower-case letters, digits and underscores")
        if name in taken or name in _RESERVED_NAMES:
            raise mistake(f"has the {field} '{name}', which is already in use. Choose another")
    for other in others:
        for series_id in source.series.keys() & other.series.keys():
            raise mistake(f"has the series '{series_id}', which belongs to '{other.key}'. Choose another id")
    if source.view not in _EXTENSION_VIEWS:
        raise mistake(f"has the view {source.view!r}. Choose from: {', '.join(_EXTENSION_VIEWS)}")
    if source.view == "observations" and not source.series:
        raise mistake('has no series. List them in `series`, or set `view` to "benchmarks" or "tax_rates"')
    if source.wanted and source.report:
        raise mistake("sets both `wanted` and `report`. Keep one of them")


def _check_sources_of(market: Market, sources: Mapping[str, "Source"]) -> None:
    """Raises `UsageError` unless the catalog has each source that a market names."""
    named = {f"boards.{key}.source": board.source for key, board in market.boards.items()}
    for key, source in (named | {"property_tax.source": market.property_tax.source}).items():
        if source is None:
            continue
        if source not in sources:
            raise UsageError(
                f"in the market '{market.key}', {key} is '{source}', an unknown source. Add its extension."
            )
        if key in named and not sources[source].report:
            raise UsageError(f"in the market '{market.key}', {key} is '{source}', which has no `report`. Give it one.")
