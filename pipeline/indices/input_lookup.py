"""Types that hold an input of the VSI, such as a rate or an income, together with where it came from."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from pipeline.indices.lending_rules import Flags, Numbers
from pipeline.indices.lineage import PROVISIONAL_STATUSES, Status

Texts = NDArray[Any]


class InputValue(NamedTuple):
    """One input for one row."""

    value: float
    status: Status | None
    """How the value was obtained, such as `observed` or `assumed`. It is None if the value is unknown."""
    lineage_keys: str
    """The keys of the lineage records that cite the value's sources, separated by semicolons."""
    basis: str | None = None
    """The kind of source that the value is based on. A change from one month to the next is flagged as a break."""


UNKNOWN = InputValue(math.nan, None, "")


class InputColumn(NamedTuple):
    """One input for many rows. It has the fields of InputValue, each as an array with one element per row."""

    value: Numbers
    status: Texts
    lineage_keys: Texts
    basis: Texts

    def where(self, condition: Flags, other: "InputColumn | InputValue" = UNKNOWN) -> "InputColumn":
        """Keeps the rows where the condition holds, and takes the others from `other`, as pandas does."""
        other_fields: tuple[Any, ...] = other
        fields = [np.where(condition, own, others) for own, others in zip(self, other_fields, strict=True)]
        return InputColumn(*fields)

    @property
    def is_provisional(self) -> Flags:
        """Whether each value was projected or carried forward from an earlier period, and so may still change."""
        return np.asarray(np.logical_or.reduce([self.status == status for status in PROVISIONAL_STATUSES]))


class RowGroups:
    """Groups rows by the values in some columns, so that a function is called once per group instead of per row.

    For example, `RowGroups(areas, years).look_up(find_tax)` calls `find_tax(area, year)` once for each distinct pair.
    """

    def __init__(self, *columns: pd.Series | NDArray[Any]) -> None:
        # Number the groups in order of first appearance, splitting them further by each column in turn.
        group_of_row = np.zeros(len(columns[0]), dtype=np.int64)
        for column in columns:
            codes, distinct_values = pd.factorize(column)
            group_of_row, _ = pd.factorize(group_of_row * len(distinct_values) + codes)
        self._group_of_row = group_of_row

        _, first_rows = np.unique(group_of_row, return_index=True)
        values_by_column = [column.take(first_rows).tolist() for column in columns]
        self._groups = list(zip(*values_by_column, strict=True))

    def map(self, function: Callable[..., object]) -> NDArray[Any]:
        """Calls the function with each group's values, and returns an array that holds its result for every row."""
        results = np.fromiter((function(*group) for group in self._groups), dtype=object)
        return results[self._group_of_row]

    def look_up(self, find_input: Callable[..., InputValue]) -> InputColumn:
        """Calls the function with each group's values, and returns the input that it finds for every row."""
        inputs = [find_input(*group) for group in self._groups]
        table = np.array(inputs, dtype=object).reshape(len(inputs), len(InputValue._fields))
        value, status, lineage_keys, basis = table.T
        rows = self._group_of_row
        return InputColumn(value.astype(float)[rows], status[rows], lineage_keys[rows], basis[rows])
