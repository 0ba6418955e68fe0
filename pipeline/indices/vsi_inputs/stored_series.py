"""The stored observations, indexed so that a series' value for a month or a year can be found quickly."""

from collections import defaultdict
from collections.abc import Iterable
from datetime import date

import pandas as pd

from pipeline.indices.lineage import CitedValue, cited_values, series_attribute


class StoredSeries:
    """The last value of each series in each month and in each year, with the document that it came from."""

    def __init__(self, observations: pd.DataFrame) -> None:
        self._names = series_attribute(observations, "name")
        self._by_month: dict[tuple[str, date], CitedValue] = {}
        self._by_year: dict[str, dict[int, CitedValue]] = defaultdict(dict)
        # `cited_values` sorts by date, so a period's last value replaces its earlier ones.
        for value in cited_values(observations, item="series", period="date", value="value"):
            series_id = value.item
            self._by_month[series_id, value.period.replace(day=1)] = value
            self._by_year[series_id][value.period.year] = value

    def name(self, series_id: str) -> str:
        """Returns the name of a series that has stored values."""
        return self._names[series_id]

    def by_year(self, series_id: str) -> dict[int, CitedValue]:
        """Returns the series' last value in each year. The result is empty if the series is not stored."""
        return self._by_year.get(series_id, {})

    def first_stored(self, series_id: str, months: Iterable[date]) -> CitedValue | None:
        """Returns the series' last value in the first of these months that has one, or None if none has.

        Each month must be given as its first day.
        """
        for month in months:
            if (series_id, month) in self._by_month:
                return self._by_month[series_id, month]
        return None
