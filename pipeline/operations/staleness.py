"""Whether an index was computed from the current facts and settings."""

import hashlib
from typing import Literal

from pipeline import __version__
from pipeline.settings import Settings
from pipeline.storage.warehouse import Warehouse

IndexName = Literal["vsi", "boc_hai", "fsa_indices"]

_SETTINGS: dict[IndexName, set[str]] = {
    "vsi": {"scenarios"},
    "boc_hai": {"variable_share_pct"},
    "fsa_indices": {"census_fsas", "cap_outliers"},
}
INDICES = tuple(_SETTINGS)


def fingerprint(warehouse: Warehouse, index: IndexName, settings: Settings) -> str:
    entries = warehouse.value("SELECT count(*) FROM store.log")
    chosen = settings.model_dump_json(include=_SETTINGS[index])
    return hashlib.sha256(f"{__version__} {entries} {chosen}".encode()).hexdigest()


def stale_indices(warehouse: Warehouse, settings: Settings) -> list[IndexName]:
    return [index for index in INDICES if warehouse.state(index) != fingerprint(warehouse, index, settings)]
