"""The monthly partitions that the monthly reports and the VSI share."""

from collections.abc import Mapping
from datetime import date

import dagster as dg

from assets.tags import FOLLOWED_MONTHS
from pipeline.model.periods import FIRST_MONTH, TIMEZONE, months_between

monthly = dg.MonthlyPartitionsDefinition(start_date=str(FIRST_MONTH), timezone=TIMEZONE)

_RANGE_START_TAG = "dagster/asset_partition_range_start"
_RANGE_END_TAG = "dagster/asset_partition_range_end"


def range_tags(first: date, last: date) -> dict[str, str]:
    """Returns the tags that make one run cover a range of months."""
    return {_RANGE_START_TAG: str(first), _RANGE_END_TAG: str(last)}


def months_in_tags(tags: Mapping[str, str]) -> list[date]:
    """Returns the first and last month of a run, its only month, or nothing if it is not partitioned by month."""
    keys = [tags.get(name) for name in (_RANGE_START_TAG, _RANGE_END_TAG, "dagster/partition")]
    return [date.fromisoformat(key) for key in keys if key and monthly.has_partition_key(key)]


def months_of_step(context: dg.AssetExecutionContext) -> list[date]:
    """Returns the months that a partitioned asset is asked for. A run that was given no partitions has none."""
    if context.has_partition_key or context.has_partition_key_range:
        return [date.fromisoformat(key) for key in context.partition_keys]
    return []


def followed_months(context: dg.AssetExecutionContext) -> list[date]:
    """Returns the months of the runs that this `publish` run follows up. Any other run has none."""
    ends = context.run.tags.get(FOLLOWED_MONTHS, "").split()
    return months_between(date.fromisoformat(ends[0]), date.fromisoformat(ends[-1])) if ends else []
