"""The published views and the meaning of each column."""

import tomllib
from pathlib import Path
from typing import NamedTuple


class Column(NamedTuple):
    name: str
    type: str
    meaning: str


class View(NamedTuple):
    name: str
    about: str
    key: list[str]
    """The columns that put its rows in order."""
    columns: list[Column]

    @property
    def select(self) -> str:
        return f"SELECT * FROM main.{self.name} ORDER BY {', '.join(self.key)}, COLUMNS(*)"


TEXT = Path(__file__).with_name("dictionary.toml").read_text(encoding="utf-8")
_PARSED = tomllib.loads(TEXT)
RANKINGS = ("hot_growth", "new_homeowner", "housing_affordability")
VIEWS = {
    name: View(
        name,
        view["about"],
        view["key"],
        [
            Column(column, *(_PARSED["shared"] | view.get("own", {}))[column].split(": ", 1))
            for column in view["columns"]
        ],
    )
    for name, view in (_PARSED["views"] | dict.fromkeys(RANKINGS, _PARSED["ranking"])).items()
}
