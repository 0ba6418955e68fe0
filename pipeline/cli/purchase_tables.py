"""Prints the answer of `vsi afford` for people to read."""

import math
from collections.abc import Sequence
from datetime import date

import numpy as np

from pipeline.cli import words
from pipeline.cli.terminal import Style, Styled, print_dicts, print_lines
from pipeline.indices import lending_rules
from pipeline.indices.purchase import Household
from pipeline.model.home_types import TYPES_WITHOUT_FEE
from pipeline.model.lender_limits import DEBT_SERVICE_LIMIT, TOTAL_DEBT_SERVICE_LIMIT
from pipeline.model.markets import Market
from pipeline.model.periods import add_months, month_label
from pipeline.model.scenarios import STRATA_TYPES
from pipeline.outputs.formatting import dollars, exact, percent, price_limit, signed
from pipeline.publish.latest_prices import CurrentTerms, HighestPrice, MortgageRate, nearest_misses, within_reach
from pipeline.storage.warehouse import Record

_MONTHS_UNTIL_PRICES_ARE_OLD = 3
_LIMITS = {"income": "Income is the limit.", "savings": "Savings are the limit.", "debts": "Debts are the limit."}
_HOME_BY_TYPE = {
    "apartment": "an apartment or townhouse",
    "townhouse": "an apartment or townhouse",
    "detached": "a detached house",
    "semi-detached": "a semi-detached house",
    "composite": "a typical home of any type",
}


def describe_usual_price(usual: HighestPrice | None) -> str:
    outcome = f"pay up to {price_limit(usual.price)}" if usual else "not buy a home"
    return f"Without the what-if, it could {outcome}."


def print_highest_price(
    household: Household, highest: HighestPrice | None, terms: CurrentTerms, without_what_if: str
) -> None:
    """Prints the highest price, what it costs, what limits it, and what was assumed about the home."""
    buyer = "A first-time buyer" if household.first_time_buyer else "A household"
    means = f"{buyer} with {dollars(household.income)} a year and {dollars(household.savings)} saved"
    if household.debts:
        means += f", owing {dollars(household.debts)} a month,"
    beside = [without_what_if] if without_what_if else []
    if highest is None:
        print_lines(Styled(f"{means} could not buy a home.", Style.strong), *beside)
        return

    market = terms.markets.of(highest.board)
    limit = _LIMITS[highest.limited_by]
    if highest.loan > 0 and highest.years != terms.scenario.years:
        beside.append(_describe_long_amortization(household, terms))
    print_lines(means, Styled(f"could pay up to {price_limit(highest.price)}. {limit}", Style.strong), *beside, "")
    for label, text in _cost_lines(highest, market).items():
        print_lines(f"  {label:<17}{text}", hanging_indent=17)
    if highest.loan > 0:
        home = _HOME_BY_TYPE[highest.property_type]
        print_lines("", f"This assumes {home} at {_describe_tax(highest, terms)}. {_describe_strata(highest, terms)}")
    if market.board_wide_note:
        print_lines(f"{market.board_wide_note} Each home below is tested with its own area's taxes.")


def _describe_tax(highest: HighestPrice, terms: CurrentTerms) -> str:
    rate = percent(highest.tax_pct, 2)
    if highest.tax_status == "assumed":
        return f"an assumed property tax rate of {rate}"
    if highest.tax_status == "carried":
        rate += " in the latest year stored"
    return f"{terms.markets.boards[highest.board].name}'s property tax rate, {rate}"


def _cost_lines(highest: HighestPrice, market: Market) -> dict[str, str]:
    """Returns the text of each line under the highest price, by its label."""
    lines = {}
    if highest.loan > 0:
        rate = MortgageRate(highest.contract_rate_pct, highest.contract_rate_status, highest.contract_rate_month)
        lines["Monthly payment"] = f"{dollars(highest.monthly_payment)} over {highest.years} years at {_rate(rate)}"
        lines["Down payment"] = f"{dollars(highest.down_payment)} ({_share_down(highest.down_payment_pct)})"
    else:
        lines["Monthly payment"] = "none, because the savings pay the whole price"
    if highest.insured:
        lines["Down payment"] += f"; {dollars(highest.insurance_premium)} of insurance is added to the loan"

    closing_costs = dollars(highest.closing_costs)
    if highest.closing_costs > highest.transfer_tax:
        share = percent(lending_rules.INSURED_CLOSING_COSTS_PCT, 1)
        lines["Closing costs"] = f"{closing_costs}; an insurer asks you to hold {share} of the price"
    else:
        lines["Closing costs"] = f"{closing_costs} of {market.closing_tax_name}, before legal fees"
    if _holds_savings_back(vars(highest)):
        lines["Savings unused"] = f"{dollars(highest.unused_savings)}, because under 20% down gets a lower rate"
    return lines


def _describe_strata(highest: HighestPrice, terms: CurrentTerms) -> str:
    word = terms.markets.of(highest.board).province.fee_word
    if highest.property_type in TYPES_WITHOUT_FEE:
        return f"It has no {word} fee."
    fee = f"{dollars(highest.strata_monthly)} a month"
    if highest.property_type not in STRATA_TYPES:
        return f"The {word} fee is {exact(terms.scenario.strata_pct)}% of the price a year, or {fee}."
    if terms.strata_monthly is not None:
        return f"The {word} fee is {fee}, as you gave it."
    return (
        f"The {word} fee is {exact(terms.scenario.strata_pct)}% of the price a year, or {fee}. "
        "Real fees are often higher, so give yours with --strata."
    )


def print_homes(rows: Sequence[Record], today: date, verbose: bool) -> None:
    """Prints how many of the homes are within reach, a table of those, and a table of the nearest misses."""
    can_buy = within_reach(rows)
    misses = nearest_misses(rows)
    print_lines("", Styled(f"Within reach: {len(can_buy) or 'none'} of {len(rows)} typical homes", Style.strong))
    newest = max(row["month"] for row in rows) if rows else today
    if newest < add_months(today, -_MONTHS_UNTIL_PRICES_ARE_OLD):
        print_lines(f"The newest of these prices are from {month_label(newest)}.")
    if can_buy:
        drop_order = [] if verbose else ["Rate", "Closing costs", "Income needed", "Share"]
        print_dicts([_home_cells(row) | _mortgage_cells(row) for row in can_buy], drop_order)
    if misses:
        print_lines("", Styled("Nearest misses", Style.strong))
        drop_order = [] if verbose else ["Income needed", "Cash needed"]
        print_dicts([_home_cells(row) | _shortfall_cells(row) for row in misses], drop_order)
    _print_footnotes([*can_buy, *misses])


def _home_cells(row: Record) -> dict[str, str]:
    area = row["area_name"]
    if row["price_is_old"] or row["withdrawn"]:
        area += "*"
    return {"Area": area, "Type": words.home_type(row["property_type"]), "Price": dollars(row["benchmark_price"])}


def _mortgage_cells(row: Record) -> dict[str, str]:
    has_loan = row["loan"] > 0
    return {
        "Down": dollars(row["down_payment"]),
        "Share": _share_down(row["down_payment_pct"]),
        "Closing costs": dollars(row["closing_costs"]),
        "Income needed": dollars(row["qualifying_income"]) if has_loan else "",
        "Rate": percent(row["contract_rate_pct"], 2) if has_loan else "",
        "Monthly payment": dollars(row["monthly_payment"]) if has_loan else "",
    }


def _shortfall_cells(row: Record) -> dict[str, str]:
    return {
        "Income needed": dollars(row["qualifying_income"]) if row["loan"] else "",
        "Cash needed": dollars(row["cash_needed"]),
        "Income short by": _shortfall(row["income_short"]),
        "Cash short by": _shortfall(row["cash_short"]),
    }


def _shortfall(amount: float) -> str:
    # A shortfall of a few cents is shown as $1, and not as $0.
    return dollars(max(amount, 1)) if amount else ""


def _print_footnotes(rows: Sequence[Record]) -> None:
    """Explains the asterisks, and names the homes that the household can buy only by putting less down."""
    notes = []
    old_months = sorted({row["month"] for row in rows if row["price_is_old"]})
    if old_months:
        months = " or ".join(month_label(month) for month in old_months)
        notes.append(f"* The price is from {months}, before its board's latest month.")
    withdrawn_months = sorted({row["month"] for row in rows if row["withdrawn"]})
    if withdrawn_months:
        months = " and ".join(month_label(month) for month in withdrawn_months)
        notes.append(f"* The board later withdrew its table of prices for {months}.")
    for row in rows:
        if _holds_savings_back(row):
            notes.append(
                f"The {row['area_name']} {row['property_type']} is within reach only with under 20% down, which gets "
                f"a lower rate. That leaves {dollars(row['unused_savings'])} of the savings unused."
            )
    if notes:
        print_lines("", *notes)


def _holds_savings_back(row: Record) -> bool:
    """Returns whether the household qualifies by putting down less than it has."""
    return bool(row["can_buy"] and row["insured"] and row["unused_savings"] >= 0.5)


def print_assumptions(household: Household, highest: HighestPrice | None, terms: CurrentTerms) -> None:
    """Prints the rules and the rates that every home was tested with."""
    if household.income == 0:
        print_lines("", f"With no income there is no mortgage. The transfer tax is that of {terms.day}.")
        return
    assert terms.uninsured_rate
    rules = f"the lending rules for {terms.day}"
    if terms.day > lending_rules.KNOWN_RIGHT_UNTIL:
        rules += f" (known to be right up to {lending_rules.KNOWN_RIGHT_UNTIL})"
    sentences = [f"Every home is tested under {rules}, with no other debts."]
    if household.debts:
        limits = f"{percent(100 * DEBT_SERVICE_LIMIT)} of income, and {percent(100 * TOTAL_DEBT_SERVICE_LIMIT)}"
        sentences = [f"Every home is tested under {rules}. Housing may take {limits} with the debts."]
    if terms.rate_change:
        sentences.append(f"Every rate has been moved by {signed(terms.rate_change, 2)} points.")
    if terms.insured_rate is None:
        sentences.append(f"The rate is {_rate(terms.uninsured_rate)}.")
        sentences.append("No recent rate is stored for insured loans, so every home needs 20% down.")
    elif terms.insured_rate == terms.uninsured_rate:
        sentences.append(f"The rate is {_rate(terms.uninsured_rate)}.")
    else:
        uninsured = _rate(terms.uninsured_rate)
        if terms.insured_rate.month == terms.uninsured_rate.month:
            uninsured = percent(terms.uninsured_rate.rate_pct, 2)
        sentences.append(f"The rate is {uninsured}, or with under 20% down {_rate(terms.insured_rate)}.")
    is_said_above = highest and highest.loan > 0 and highest.years != terms.scenario.years
    if terms.scenario.years > lending_rules.STANDARD_YEARS and not is_said_above:
        sentences.append(_describe_long_amortization(household, terms))
    # If the highest price needs a loan, the strata fee was described with it.
    if highest is None or highest.loan == 0:
        word = terms.markets.of(highest.board if highest else terms.markets.default_board).province.fee_word
        fee = f"{exact(terms.scenario.strata_pct)}% of the price a year"
        if terms.strata_monthly is not None:
            fee = f"{dollars(terms.strata_monthly)} a month"
        sentences.append(f"The {word} fee of an apartment or townhouse is {fee}.")
    print_lines("", " ".join(filter(None, sentences)))


def _describe_long_amortization(household: Household, terms: CurrentTerms) -> str:
    """Says what an amortization of more than 25 years means for a loan with under 20% down."""
    if lending_rules.highest_insured_price(np.datetime64(terms.day), terms.scenario.years) == 0:
        return f"A loan over {terms.scenario.years} years cannot be insured, so every home needs 20% down."
    years = lending_rules.insured_years_for_resale(terms.day, terms.scenario.years, household.first_time_buyer)
    if years == terms.scenario.years:
        return ""
    return (
        f"A loan with under 20% down is tested over {years} years. "
        f"On a resale home, only a first-time buyer gets {terms.scenario.years}."
    )


def _rate(rate: MortgageRate) -> str:
    """Formats a rate with where it is from, as in `4.15% (September 2026's rate)`."""
    if rate.month is None:
        origin = "assumed"
    elif rate.status == "estimated":
        origin = f"estimated from {month_label(rate.month)}'s posted bank rate"
    elif rate.status == "carried":
        origin = f"using {month_label(rate.month)}'s rate"
    else:
        return percent(rate.rate_pct, 2)
    return f"{percent(rate.rate_pct, 2)} ({origin})"


def _share_down(down_payment_pct: float) -> str:
    """Formats a down payment's share. It is rounded down, so that an insured 19.99% is not shown as 20.0%."""
    return percent(math.floor(10 * down_payment_pct + lending_rules.ROUNDING_TOLERANCE) / 10, 1)
