"""Writes docs/data-dictionary.md: its hand-written opening, then each view."""

from pipeline.storage.dictionary import RANKINGS, VIEWS
from tests.support.shared import ROOT

PAGE = ROOT / "docs" / "data-dictionary.md"
_DIVIDER = "<!-- `make docs` writes the rest from pipeline/storage/dictionary.toml. -->"


def page():
    lines = [PAGE.read_text(encoding="utf-8").partition(_DIVIDER)[0] + _DIVIDER]
    for view in (view for view in VIEWS.values() if view.name not in RANKINGS[1:]):
        names = ", ".join(f"`{name}`" for name in (RANKINGS if view.name in RANKINGS else [view.name]))
        lines += ["", f"### {names}", "", f"{view.about}.", "", "| Column | Type | Meaning |", "|---|---|---|"]
        lines += [f"| `{column.name}` | {column.type} | {column.meaning} |" for column in view.columns]
    return "\n".join(lines) + "\n"


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
