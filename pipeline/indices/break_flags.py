"""Fills in the `break_kinds` column of the VSI's rows, and summarizes it for the `breaks` view.

Breaks in prices are found earlier, in `price_steps.py`. This module adds the breaks in the other inputs.
"""

from collections.abc import Mapping
from datetime import date

import numpy as np
import pandas as pd

from pipeline.indices import lending_rules
from pipeline.indices.input_lookup import Texts
from pipeline.indices.lending_rules import Days, Flags, Values
from pipeline.indices.price_steps import SERIES_COLUMNS
from pipeline.model import breaks


def find_break_kinds(
    prices: pd.DataFrame, bases: Mapping[str, Texts], day: Days, down_payment_pct: Values, has_row: Flags
) -> Texts:
    """Returns the breaks that lead to each VSI row, as text such as "restatement,tax", or None if there are none.

    `prices` is sorted by series and then by month, and the other arguments line up with it. `bases` maps a kind of
    break to what that input is based on in each month, such as the source of the rent. `day` decides the lending rules.
    `has_row` says which prices have a VSI row. Only those are compared, and the result has a value for each of them.
    """
    rows = pd.DataFrame({"series": prices["series"], "day": day, "down_payment_pct": down_payment_pct})[has_row]
    continues_series = (rows["series"] == rows["series"].shift()).to_numpy()

    changes = {kind: _basis_changes(basis[has_row]) for kind, basis in bases.items()}
    changes[breaks.LENDING_RULE] = _lending_rules_change(rows)

    kinds = prices["price_break"].to_numpy(object)[has_row]
    for kind, has_changed in changes.items():
        is_break = continues_series & has_changed
        kinds[is_break] = [f"{earlier},{kind}" if earlier else kind for earlier in kinds[is_break]]
    kinds[kinds == ""] = None
    return kinds


def _basis_changes(basis: Texts) -> Flags:
    """Returns whether each row's basis differs from the previous row's.

    An input that starts or ends is not a break. It only leaves a gap in the columns that need it.
    """
    current = pd.Series(basis, dtype=object)
    previous = current.shift()
    return (current.notna() & previous.notna() & (current != previous)).to_numpy()


def _lending_rules_change(rows: pd.DataFrame) -> Flags:
    """Returns whether each row's loan would have had another stress test or premium on the previous row's day."""
    down_payment_pct = rows["down_payment_pct"].to_numpy()
    rules = lending_rules.rules_version(rows["day"].to_numpy(), down_payment_pct)
    previous_rules = lending_rules.rules_version(rows["day"].shift().to_numpy(), down_payment_pct)
    return np.asarray(rules != previous_rules)


def rows_with_breaks(rows: pd.DataFrame) -> pd.DataFrame:
    """Returns the series, month and `break_kinds` of the VSI rows that have a break, and the month before each."""
    insured = lending_rules.is_insured((100 * rows["down_payment"] / rows["benchmark_price"]).to_numpy())
    columns = rows[[*SERIES_COLUMNS, "month", "break_kinds"]].assign(previous=rows["month"].shift(), insured=insured)
    return columns[rows["break_kinds"].notna()]


def list_input_breaks(flagged: pd.DataFrame) -> pd.DataFrame:
    """Counts the series that have a break in an input other than the price, by board, month and kind of break.

    `flagged` holds the results of `rows_with_breaks` for all scenarios. A series counts once, however many of them have
    the break.
    """
    kinds = flagged["break_kinds"].astype(object).str.split(",")
    all_kinds = flagged.assign(kind=kinds).explode("kind")
    parts = [all_kinds[~all_kinds["kind"].isin([*breaks.PRICE_KINDS, breaks.LENDING_RULE])]]
    # A row after a gap is flagged for every rule that changed in it. Each is listed under its own month.
    new_rules = all_kinds[all_kinds["kind"] == breaks.LENDING_RULE]
    for insured in (True, False):
        for day in set(lending_rules.days_of_change(insured)) - {date.min}:
            month = pd.Timestamp(day.replace(day=1))
            spans_it = (new_rules["previous"] < month) & (month <= new_rules["month"])
            parts.append(new_rules[spans_it & (new_rules["insured"] == insured)].assign(month=month))
    other_than_price = pd.concat(parts)[[*SERIES_COLUMNS, "month", "kind"]].drop_duplicates()
    return other_than_price.groupby(["board", "month", "kind"]).size().reset_index(name="series_count")
