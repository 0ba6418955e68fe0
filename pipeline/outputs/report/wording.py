"""The plain words and round figures that the report's sections share."""

from collections.abc import Sequence
from datetime import date
from typing import NamedTuple

from pipeline.model.markets import Board
from pipeline.model.periods import month_name
from pipeline.outputs import phrases
from pipeline.outputs.caveats import caveats
from pipeline.outputs.formatting import count_of, number, percent, rough_dollars, rounded
from pipeline.storage.warehouse import Record


class HomeType(NamedTuple):
    """A property type's label in a list of choices, and its noun in a phrase such as "a typical townhouse"."""

    label: str
    noun: str


HOME_TYPES = {
    "composite": HomeType("All home types", "home"),
    "apartment": HomeType("Apartment", "apartment"),
    "townhouse": HomeType("Townhouse", "townhouse"),
    "semi-detached": HomeType("Semi-detached house", "semi-detached house"),
    "detached": HomeType("Detached house", "detached house"),
}


def scenario_label(name: str) -> str:
    """Returns the label of a built-in scenario. A user's own scenario keeps its name."""
    return phrases.SCENARIO_LABELS.get(name, name)


def area_key(row: Record) -> str:
    """Returns the name of the area in the page's address."""
    return f"{row['board']}/{row['area']}"


def area_label(row: Record, board: Board) -> str:
    """Returns the area's name. If several boards publish the area, its label also names the board."""
    name: str = row["area_name"]
    return f"{name} ({(board.source or board.key).upper()})" if row["area"] in board.shared_areas else name


def household(row: Record) -> str:
    """Names the household that a row of the `vsi` view follows, as the subject of a sentence."""
    if row["income_status"] == "assumed":
        return f"A household on {rough_dollars(row['median_income'])} a year"
    return "The median household"


def against_history(row: Record, long_runs: dict[str, Record]) -> str:
    """Compares a row's VSI with its own average, and names the prices used. It is empty if the history is too short."""
    if "vsi" not in long_runs:
        return ""
    home = f"A typical {row['area_name']} {HOME_TYPES[row['property_type']].noun}"
    rate = ", at an assumed rate" if row["rate_status"] == "assumed" else ""
    run = long_runs["vsi"]
    basis = (
        f"That is by the VSI{rate}, {phrases.history_figures(run)}, using {prices_used([run])}, adjusted for revisions."
    )
    return f"{home} is {phrases.compare_with_history(long_runs)}. {basis}"


def prices_used(runs: Sequence[Record]) -> str:
    """Names the prices behind some rows of the `long_run` view. The terminal may use others, and so differ."""
    if any(run["uses_crea"] for run in runs):
        return "prices that include the Canadian Real Estate Association’s"
    return "only the board’s own prices"


def publishers(row: Record, board: Board, tax_publisher: str | None) -> list[str]:
    """Returns the publishers behind a row of the `vsi` view. An input that the scenario assumes has none."""
    found = caveats(row)
    sources = [board.organization]
    if "crea_price" in found:
        sources.append("Canadian Real Estate Association")
    if "rate_assumed" not in found:
        sources.append("Bank of Canada")
    if "income_assumed" not in found or row["households_qualifying_pct"]:
        sources.append("Statistics Canada")
    if "tax_assumed" not in found and tax_publisher:
        sources.append(tax_publisher)
    return sources


def households_share(share_pct: float) -> str:
    """Formats a share of households. One that is under 10% keeps a decimal."""
    return percent(share_pct, 1 if share_pct < 10 else 0)


def time_to_save(months: float) -> str:
    """Formats a period such as `22 years`. One that is under two years is given in months."""
    return count_of(int(rounded(months)), "month") if months < 24 else f"{number(months / 12)} years"


def day_label(day: date) -> str:
    """Returns a label such as `October 14, 2026`."""
    return f"{month_name(day)} {day.day}, {day.year}"


def short_month_label(month: date) -> str:
    """Returns a label such as `Oct 2026`."""
    return f"{month_name(month)[:3]} {month.year}"


def month_number(month: date) -> int:
    """Returns the month as the page's scripts count it: 12 times the year, plus 0 for January."""
    return 12 * month.year + month.month - 1
