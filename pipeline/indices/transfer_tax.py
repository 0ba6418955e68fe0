"""The taxes and fees that a buyer pays once, on closing. One formula serves every market's rules."""

from collections.abc import Mapping, Sequence
from datetime import date
from typing import TypeVar

import numpy as np

from pipeline.indices.lending_rules import Days, Numbers, Values, in_force
from pipeline.model.closing_taxes import ClosingTax

Figures = Mapping[str, float]
"""The rates and limits of one tax on one day, under names such as `pct_above_200000`. They are cited by those names."""
_Rule = TypeVar("_Rule")


def amount_due(
    rules: ClosingTax, day: Days, price: Values, first_time_buyer: bool, loan: Values = 0, premium: Values = 0
) -> Numbers:
    """Returns the tax in dollars under the rules in force on the day, or NaN if those are not known."""
    tables = [table for table in vars(rules).values() if isinstance(table, Mapping)]
    starts = {rules.known_from, *(start for table in tables for start in table if start > rules.known_from)}
    amounts = {
        start: amount_under(figures_in_force(rules, start, first_time_buyer), price, loan, premium) for start in starts
    }
    return in_force(day, {date.min: np.nan, **amounts})


def are_known(taxes: Sequence[ClosingTax], day: date) -> bool:
    return bool(taxes) and all(tax.known_from <= day for tax in taxes)


def figures_in_force(rules: ClosingTax, day: date, first_time_buyer: bool) -> dict[str, float]:
    figures = {f"pct_above_{start}": pct for start, pct in sorted((_latest(rules.bands, day) or {}).items())}
    if first_time_buyer and (exemption := _latest(rules.first_time_exemptions, day)):
        figures |= exemption.model_dump()
    if first_time_buyer and (rebate := _latest(rules.first_time_rebates, day)):
        figures["first_time_rebate"] = rebate
    for base, fees in (("price", rules.price_fees), ("loan", rules.loan_fees)):
        if fee := _latest(fees, day):
            figures |= {f"{base}_fee_{name}": value for name, value in fee}
    if premium_tax_pct := _latest(rules.premium_tax_pct, day):
        figures["premium_tax_pct"] = premium_tax_pct
    return figures


def amount_under(figures: Figures, price: Values, loan: Values, premium: Values) -> Numbers:
    """Returns one tax in dollars. The loan includes the insurance premium."""
    tax = _tax_of_bands(figures, price) - _exemption(figures, price)
    tax = np.maximum(tax - figures.get("first_time_rebate", 0), 0)
    fees = _fee(figures, "price", price) + _fee(figures, "loan", loan)
    return np.asarray(tax + fees + np.multiply(premium, figures.get("premium_tax_pct", 0) / 100))


def bands_of(figures: Figures) -> list[tuple[int, float]]:
    """Returns the price at which each band starts, with its rate."""
    names = [name for name in figures if name.startswith("pct_above_")]
    return sorted((int(name.removeprefix("pct_above_")), figures[name]) for name in names)


def _tax_of_bands(figures: Figures, price: Values) -> Numbers:
    """Each band adds its increase in rate to all of the price above its start."""
    total = np.zeros(np.shape(price))
    previous_pct = 0.0
    for band_start, rate_pct in bands_of(figures):
        total = total + (rate_pct - previous_pct) * np.maximum(np.subtract(price, band_start), 0)
        previous_pct = rate_pct
    return total / 100


def _exemption(figures: Figures, price: Values) -> Values:
    if "exempt_price" not in figures:
        return 0
    phase_out_end = figures["qualifying_value"] + figures["phase_out"]
    if figures["phase_out"]:
        share_kept = np.clip((phase_out_end - price) / figures["phase_out"], 0, 1)
    else:
        share_kept = np.where(np.less_equal(price, phase_out_end), 1.0, 0.0)
    return np.asarray(share_kept * _tax_of_bands(figures, np.minimum(price, figures["exempt_price"])))


def _fee(figures: Figures, base: str, amount: Values) -> Values:
    if f"{base}_fee_step" not in figures:
        return 0
    # Rounding first keeps floating-point error from starting another step.
    steps = np.ceil(np.round(np.divide(amount, figures[f"{base}_fee_step"]), 9))
    return np.where(steps > 0, figures[f"{base}_fee_flat"] + steps * figures[f"{base}_fee_per_step"], 0)


def _latest(rule_by_start: Mapping[date, _Rule], day: date) -> _Rule | None:
    starts = [start for start in rule_by_start if start <= day]
    return rule_by_start[max(starts)] if starts else None
