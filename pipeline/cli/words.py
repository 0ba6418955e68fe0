"""The plain words that the terminal prints in place of the names in the data. JSON and CSV keep those names."""

from pipeline.model.markets import Markets
from pipeline.outputs.phrases import SCENARIO_LABELS
from pipeline.storage.warehouse import Record

# The stored title of each bundled document starts with this.
_BUNDLED_TITLE_PREFIX = "Starter figures: "


def area_name(markets: Markets, board: str, area: str) -> str:
    """Returns the name of a board's area. One that the catalog lacks is named after its key."""
    known = markets.boards[board].area_names if board in markets.boards else {}
    return known.get(area, area.replace("-", " ").title())


def home_type(property_type: str) -> str:
    return "all home types" if property_type == "composite" else property_type


def scenario_name(scenario: str) -> str:
    return SCENARIO_LABELS[scenario].lower() if scenario in SCENARIO_LABELS else f"scenario {scenario}"


def origin(document: Record) -> str:
    """Says how a cited document arrived: "fetched", "imported" or "bundled"."""
    return "bundled" if document["origin"] == "starter" else str(document["origin"])


def title(document: Record) -> str:
    """Returns a cited document's title. For a bundled document it leaves out the prefix, since `origin` says that."""
    text = str(document["title"])
    if document["origin"] != "starter":
        return text
    text = text.removeprefix(_BUNDLED_TITLE_PREFIX)
    return text[0].upper() + text[1:]
