"""The `vsi afford` command."""

import logging
from dataclasses import asdict
from typing import Annotated

from pipeline.cli import options, parsing
from pipeline.cli.citations import print_citations
from pipeline.cli.options import text_option
from pipeline.cli.terminal import Format, print_csv, print_json, print_lines
from pipeline.model.errors import UsageError, VsiError
from pipeline.model.scenarios import (
    DEFAULT_SCENARIO,
    INCOME_BOUNDS,
    MONTHLY_DEBTS_BOUNDS,
    MONTHLY_STRATA_BOUNDS,
    SAVINGS_BOUNDS,
)
from pipeline.model.series import Bounds
from pipeline.publish.selection import ALL, VsiSelection, boards_in_scenario, require_scenario_applies
from pipeline.publish.snapshot import open_snapshot
from pipeline.settings import load_settings
from pipeline.storage.data_directory import DataDirectory

log = logging.getLogger(__name__)


def afford(
    income: Annotated[
        str | None, text_option("DOLLARS", "The household's yearly income, before tax. Give 0 to pay cash.")
    ] = None,
    savings: Annotated[
        str | None, text_option("DOLLARS", "The household's cash for the down payment and the closing costs.")
    ] = None,
    debts: Annotated[
        str | None, text_option("DOLLARS", "The household's monthly payments on other debts, such as a car loan.")
    ] = None,
    first_time_buyer: options.FirstTimeBuyerOption = None,
    board: options.BoardOption = None,
    type: Annotated[
        str, text_option("KIND", "A property type such as detached or apartment, or all (the default).")
    ] = ALL,
    strata: options.StrataOption = None,
    scenario: options.ScenarioOption = None,
    rate: options.RateOption = None,
    rate_change: options.RateChangeOption = None,
    years: options.YearsOption = None,
    as_of: options.AsOfOption = None,
    include_retracted: options.IncludeRetractedOption = False,
    verbose: options.VerboseOption = False,
    output_format: options.FormatOption = Format.table,
) -> None:
    """Show the highest price that a household could pay.

    It also lists the typical homes that are within reach, and those that are just out of it. Each is the benchmark
    home of one area and property type, at its latest price, tested with today's rules and the latest stored rates.

    For example: vsi afford --income 140k --savings 120k
    """
    yearly_income = _parse_income(income)
    total_savings = _parse_required_dollars("--savings", savings, SAVINGS_BOUNDS)
    strata_monthly = parsing.parse_dollars("--strata", strata, MONTHLY_STRATA_BOUNDS)
    monthly_debts = parsing.parse_dollars("--debts", debts, MONTHLY_DEBTS_BOUNDS) or 0
    points = parsing.parse_rate_change(rate_change, rate)
    data_dir = DataDirectory.at()
    settings = load_settings(data_dir.settings)
    scenario_name = parsing.parse_scenario(scenario or DEFAULT_SCENARIO, settings)
    assumptions = settings.all_scenarios[scenario_name].with_options(
        rate=parsing.parse_rate(rate), years=years, first_time_buyer=first_time_buyer
    )
    markets = settings.catalog.markets
    selection = VsiSelection(
        parsing.parse_boards(board, markets), area=ALL, property_type=parsing.parse_property_type(type)
    )
    as_of_day = parsing.parse_day("--as-of", as_of)

    # These modules load pandas, so they are imported only once the options are known to be valid.
    from pipeline.cli import purchase_tables
    from pipeline.indices.purchase import Household
    from pipeline.publish import latest_prices

    household = Household(yearly_income, total_savings, assumptions.first_time_buyer, monthly_debts)
    assumed_board = selection.boards[0]
    require_scenario_applies(scenario_name, markets, assumed_board)
    assumed_type = latest_prices.ASSUMED_TYPE if selection.property_type == ALL else selection.property_type
    with open_snapshot(
        data_dir, settings, as_of=as_of_day, include_retracted=include_retracted, indices=()
    ) as warehouse:
        homes = latest_prices.latest_homes(warehouse, markets, assumptions.price_basis, selection.where())
        if not homes:
            next_step = "Give a later day" if as_of else "Fetch prices with `vsi run`"
            raise VsiError(f"No matching home has a price. {next_step}.")
        terms = latest_prices.CurrentTerms(
            warehouse, markets, assumptions, as_of_day, strata_monthly, rate_change=points
        )
        highest = terms.highest_price(household, assumed_board, assumed_type)
        without_what_if = ""
        if output_format == Format.table and any(option is not None for option in (rate, rate_change, years, strata)):
            usual_terms = latest_prices.CurrentTerms(
                warehouse, markets, settings.all_scenarios[scenario_name], as_of_day
            )
            if usual_terms.uninsured_rate:
                usual = usual_terms.highest_price(household, assumed_board, assumed_type)
                without_what_if = purchase_tables.describe_usual_price(usual)
        for other in selection.boards:
            if other not in boards_in_scenario(scenario_name, markets) or not terms.knows_closing_taxes(other):
                log.warning("%s is left out, because the scenario or its closing taxes do not cover it.", other)
                homes = [home for home in homes if home.board != other]
        row_by_home = {home: terms.assess(household, home) for home in homes}
        inputs = terms.citations(homes)

    # JSON and CSV list every row. The table and the count leave out the rows that overlap others.
    all_rows = list(row_by_home.values())
    distinct_rows = [row_by_home[home] for home in latest_prices.distinct_homes(homes)]
    can_buy = latest_prices.within_reach(all_rows)
    nearest_misses = latest_prices.nearest_misses(all_rows)
    if output_format == Format.json:
        result = {
            "scenario": scenario_name,
            "can_buy": can_buy,
            "nearest_misses": nearest_misses,
            "inputs": inputs,
            "highest_price": asdict(highest) if highest else None,
            "homes_counted": len(distinct_rows),
            "homes_within_reach": len(latest_prices.within_reach(distinct_rows)),
            "rules_date": terms.day,
        }
        print_json(asdict(household) | result)
    elif output_format == Format.csv:
        print_csv([*can_buy, *nearest_misses])
    else:
        purchase_tables.print_highest_price(household, highest, terms, without_what_if)
        purchase_tables.print_homes(distinct_rows, terms.day, verbose)
        purchase_tables.print_assumptions(household, highest, terms)
        if verbose:
            print_citations(inputs)
        else:
            print_lines("Add --verbose for every column and the sources.")


def _parse_income(text: str | None) -> float:
    """Returns the income. It may be 0, for a buyer who pays cash, but an amount such as 140 is taken for a slip."""
    income = _parse_required_dollars("--income", text, Bounds(0, INCOME_BOUNDS.high, whole=True))
    if income == 0:
        return 0.0
    return _parse_required_dollars("--income", text, INCOME_BOUNDS)


def _parse_required_dollars(option: str, text: str | None, bounds: Bounds) -> float:
    """Returns the amount given to an option that must be present. Every error message ends with an example."""
    hint = f"Give dollars from {bounds}, such as {option} 140000 or {option} 140k."
    if text is not None and "%" in text:
        raise UsageError(f"{option}: '{text}' is a percentage. {hint}")
    try:
        amount = parsing.parse_dollars(option, text, bounds)
    except UsageError as error:
        raise UsageError(f"{error} {hint}") from None
    if amount is None:
        raise UsageError(f"{option} is missing. {hint}")
    return amount
