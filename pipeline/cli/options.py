"""The options that several commands share, declared as types for Typer to read.

Most arrive as text, and the `parsing` module turns them into values.
"""

from enum import StrEnum
from typing import Annotated, Any

import typer

from pipeline.cli.terminal import Format


class Index(StrEnum):
    """The indices that --index accepts.

    `vsi` compares a household's income with the yearly cost of owning a home. `boc_hai` is the Bank of Canada's
    national housing affordability index. The other three rank FSAs (forward sortation areas, the first three
    characters of a postal code), and each one's name is also its column in the `fsa_indices` view.
    """

    vsi = "vsi"
    boc_hai = "boc-hai"
    hot_growth = "hot-growth"
    new_homeowner = "new-homeowner"
    housing_affordability = "housing-affordability"


class PriceBasis(StrEnum):
    """Which prices to use: as each board published them, linked across its restatements, or as CREA restated them."""

    published = "published"
    linked = "linked"
    restated = "restated"


class Dataset(StrEnum):
    """Where the records that an FSA ranking is based on came from."""

    census = "census"
    imported = "imported"


class Calibration(StrEnum):
    """How an FSA ranking scores prices: against the other FSAs (regional), or against fixed limits (standard)."""

    regional = "regional"
    standard = "standard"


class TableOrJson(StrEnum):
    """The output formats of a command that does not offer CSV."""

    table = "table"
    json = "json"


def text_option(metavar: str, help_text: str) -> Any:
    """Declares an option for which Typer prints no default, so that the help text can describe it in words."""
    return typer.Option(metavar=metavar, help=help_text, show_default=False)


# Output

FormatOption = Annotated[Format, typer.Option("--format", help="The output format.")]
TableOrJsonOption = Annotated[TableOrJson, typer.Option("--format", help="The output format.")]
VerboseOption = Annotated[bool, typer.Option("--verbose", help="Also print the other figures, and the sources.")]
IncludeCreaOption = Annotated[
    bool,
    typer.Option("--include-crea", help="Include CREA's figures. Its terms forbid publishing them without consent."),
]

# Which rows to use

IndexOption = Annotated[
    Index,
    typer.Option(
        help="vsi compares income with the cost of owning, boc-hai is the Bank of Canada's national index, "
        "and the other three rank postal areas."
    ),
]
AsOfOption = Annotated[
    str | None,
    typer.Option("--as-of", metavar="DATE", help="Use only the data retrieved by the end of this day (UTC)."),
]
IncludeRetractedOption = Annotated[
    bool,
    typer.Option(
        "--include-retracted", help="With --as-of: also use the documents that were retracted after that day."
    ),
]
BoardOption = Annotated[
    str | None,
    typer.Option("--board", metavar="BOARD", help="The real estate board, such as fraser-valley, or all."),
]
MonthOption = Annotated[str | None, text_option("YYYY-MM", "A month, or all. The default is the latest.")]
AreaOption = Annotated[
    str | None, text_option("NAME", "An area such as burnaby-east, or all. The default is the whole board.")
]
PropertyTypeOption = Annotated[
    str | None,
    text_option(
        "KIND",
        "The home type: detached, semi-detached, townhouse, apartment, composite (all home types together, "
        "which is the default), or all to list each.",
    ),
]
ScenarioOption = Annotated[
    str | None,
    typer.Option(
        "--scenario",
        metavar="NAME",
        help="The assumptions: posted (posted bank rate), contracted (rate borrowers paid), local (local incomes), "
        "fixed (fixed assumptions), or a scenario from vsi.toml.",
    ),
]
QuarterOption = Annotated[
    str | None, text_option("YYYYQN", "For boc-hai: a quarter, or all. The default is the latest.")
]
FsaOption = Annotated[str | None, text_option("CODE", "For rankings: a postal area, such as V5K.")]
DatasetOption = Annotated[
    Dataset | None, typer.Option(help="For rankings: the records to rank. The default is imported, if there are any.")
]
CalibrationOption = Annotated[
    Calibration | None, typer.Option(help="For rankings: how prices are scored. The default is regional.")
]

# Changes to the scenario's assumptions

PriceBasisOption = Annotated[
    PriceBasis | None,
    typer.Option(
        help="Use prices as the board published them, linked across its restatements, or as CREA restated them."
    ),
]
PriceOption = Annotated[str | None, text_option("DOLLARS", "Assume that the home costs this much.")]
RateOption = Annotated[str | None, text_option("PERCENT", "Assume this mortgage rate, in place of every stored one.")]
RateChangeOption = Annotated[
    str | None, text_option("POINTS", "Move every mortgage rate by this many points, such as +1 or -0.5.")
]
IncomeOption = Annotated[str | None, text_option("DOLLARS", "Assume this yearly household income.")]
DownPaymentOption = Annotated[
    str | None, text_option("AMOUNT", "Assume this down payment: a percentage up to 100, or dollars from 1000.")
]
YearsOption = Annotated[int | None, text_option("N", "Assume that the mortgage is paid off over this many years.")]
StrataOption = Annotated[
    str | None,
    text_option("DOLLARS", "Assume this monthly strata fee for an apartment or townhouse."),
]
FirstTimeBuyerOption = Annotated[
    bool | None,
    typer.Option(
        "--first-time-buyer/--no-first-time-buyer",
        help="Whether to apply the rules for first-time buyers.",
        show_default=False,
    ),
]
