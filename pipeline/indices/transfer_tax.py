"""The property transfer tax, which a buyer pays once, on closing. Its rates come from the market's rules."""

from collections.abc import Mapping
from datetime import date

import numpy as np

from pipeline.indices.lending_rules import Days, Numbers, Values, in_force
from pipeline.model.markets import ClosingTax


def amount_due(rules: ClosingTax, day: Days, price: Values, first_time_buyer: bool) -> Numbers:
    """Returns the tax in dollars under the rules in force on the day. The day and price may be arrays."""
    tax = _full_tax(rules, day, price)
    if first_time_buyer:
        return tax - _first_time_exemption(rules, day, price)
    return tax


def _full_tax(rules: ClosingTax, day: Days, price: Values) -> Numbers:
    """Returns the tax before any exemption."""
    return in_force(day, {start: _tax_under(bands, price) for start, bands in rules.bands.items()})


def _tax_under(bands: Mapping[int, float], price: Values) -> Numbers:
    """Returns the tax under one schedule. Each band adds its increase in rate to all of the price above its start."""
    total = np.zeros(np.shape(price))
    previous_pct = 0.0
    for band_start, rate_pct in sorted(bands.items()):
        price_above = np.maximum(np.subtract(price, band_start), 0)
        total = total + (rate_pct - previous_pct) * price_above
        previous_pct = rate_pct
    return total / 100


def _first_time_exemption(rules: ClosingTax, day: Days, price: Values) -> Numbers:
    """Returns the dollars of tax that a first-time buyer does not pay. It is 0 before the first exemption began."""
    saving_by_start = {}
    for start, exemption in rules.first_time_exemptions.items():
        full_saving = _full_tax(rules, day, np.minimum(price, exemption.exempt_price))
        phase_out_end = exemption.qualifying_value + exemption.phase_out
        if exemption.phase_out:
            share_kept = np.clip((phase_out_end - price) / exemption.phase_out, 0, 1)
        else:
            share_kept = np.where(np.less_equal(price, phase_out_end), 1.0, 0.0)
        saving_by_start[start] = share_kept * full_saving
    return in_force(day, saving_by_start)


def figures_in_force(rules: ClosingTax, day: date, first_time_buyer: bool) -> dict[str, float]:
    """Returns the rates and limits that apply on a day, under names such as `pct_above_200000`, for citing."""
    figures: dict[str, float] = {}
    schedule_starts = [start for start in rules.bands if start <= day]
    if schedule_starts:
        for band_start, rate_pct in sorted(rules.bands[max(schedule_starts)].items()):
            figures[f"pct_above_{band_start}"] = rate_pct
    exemption_starts = [start for start in rules.first_time_exemptions if start <= day]
    if first_time_buyer and exemption_starts:
        figures |= rules.first_time_exemptions[max(exemption_starts)].model_dump()
    return figures
