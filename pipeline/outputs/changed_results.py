"""Finds the results that differ between an earlier day and now, each with the inputs that changed it."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator
from datetime import date

from pipeline.outputs.formatting import count_of, exact, humanize
from pipeline.publish.snapshot import open_snapshot
from pipeline.settings import Settings
from pipeline.storage.data_directory import DataDirectory
from pipeline.storage.dictionary import RANKINGS
from pipeline.storage.warehouse import Record, Warehouse

# Each index has the SQL for a row's period, and the results that are compared. Its other columns follow from those.
_RESULTS = {
    "vsi": (
        "month",
        ("benchmark_price", "vsi", "qualifying_income", "cash_needed", "households_qualifying_pct", "rent_monthly"),
    ),
    "boc_hai": ("quarter", ("hai",)),
    "fsa_indices": ("make_date(base_year, 1, 1)", tuple(RANKINGS)),
}
_MOST_VALUES_NAMED = 2


def changed_results(
    data_dir: DataDirectory, settings: Settings, since: date, is_wanted: Callable[[str, date], bool]
) -> list[Record]:
    """Returns a record for each result that there was on the day `since` and that is now different or gone.

    `is_wanted` takes a row's id and its period. The earlier results include documents that were retracted later.
    """
    with (
        open_snapshot(data_dir, settings, as_of=since, include_retracted=True) as then,
        open_snapshot(data_dir, settings) as now,
    ):
        return [change for index in _RESULTS for change in _changes_in(index, then, now, is_wanted)]


def _changes_in(
    index: str, then: Warehouse, now: Warehouse, is_wanted: Callable[[str, date], bool]
) -> Iterator[Record]:
    period, fields = _RESULTS[index]
    query = f"SELECT row_id, {period} AS period, inputs, {', '.join(fields)} FROM derived.{index} ORDER BY 2 DESC, 1"
    new_rows = {row["row_id"]: row for row in now.records(query)}
    old_inputs = _inputs_by_key(then, index)
    new_inputs = _inputs_by_key(now, index)
    for old in then.records(query):
        new = new_rows.get(old["row_id"], {})
        differing = [field for field in fields if _differ(old[field], new.get(field))]
        if not differing or not is_wanted(old["row_id"], old["period"]):
            continue
        causes = _describe_causes(_values_by_role(old, old_inputs), _values_by_role(new, new_inputs))
        for field in differing:
            yield {
                "index": index,
                "row_id": old["row_id"],
                "period": old["period"],
                "field": field,
                "old_value": old[field],
                "new_value": new.get(field),
                "changed_by": causes if new else "an input that it needs is no longer in use",
            }


def _differ(old: float | None, new: float | None) -> bool:
    return old != new if old is None or new is None else not math.isclose(old, new, rel_tol=1e-9)


def _inputs_by_key(warehouse: Warehouse, index: str) -> dict[str, list[Record]]:
    inputs = defaultdict(list)
    for item in warehouse.records(
        """SELECT key, role, item, period, value, status, retrieval_id, place, title
        FROM derived.inputs LEFT JOIN citations USING (retrieval_id) WHERE index_name = ? ORDER BY item, period""",
        [index],
    ):
        inputs[item["key"]].append(item)
    return inputs


_ValuesByRole = dict[str, dict[tuple[object, ...], Record]]


def _values_by_role(row: Record, inputs: dict[str, list[Record]]) -> _ValuesByRole:
    values: _ValuesByRole = defaultdict(dict)
    for key in row.get("inputs", "").split(";"):
        for item in inputs.get(key, []):
            values[item["role"]][item["item"], item["period"], item["value"]] = item
    return values


def _describe_causes(old: _ValuesByRole, new: _ValuesByRole) -> str:
    """Says which inputs differ. The same value from another document is no difference."""
    causes = []
    for role in dict.fromkeys([*old, *new]):
        removed = [item for value, item in old[role].items() if value not in new[role]]
        added = [item for value, item in new[role].items() if value not in old[role]]
        if removed or added:
            causes.append(f"{humanize(role)}: was {_describe_values(removed)}, and is now {_describe_values(added)}")
    # A postal area is scored against the others, whose figures are not among its own inputs.
    return "; ".join(causes) or "the figures that it is scored against"


def _describe_values(items: list[Record]) -> str:
    if not items:
        return "not used"
    sources = dict.fromkeys(f"{item['title']} [{item['retrieval_id']}]" for item in items if item["retrieval_id"])
    origin = f" from {' and '.join(sources)}" if sources else ""
    if len(items) > _MOST_VALUES_NAMED:
        return count_of(len(items), "value") + origin
    values = []
    for item in items:
        details = ", ".join(str(part) for part in (item["period"], item["status"], item["place"]) if part)
        values.append(f"{exact(item['value'])} ({details})")
    return " and ".join(values) + origin
