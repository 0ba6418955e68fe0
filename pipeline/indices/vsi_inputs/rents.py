"""Finds the two-bedroom rent for a month.

The asking rent is preferred, because it is what someone who moves would pay. The alternative is the average rent from
the Canada Mortgage and Housing Corporation (CMHC). That mostly reflects existing tenants, so it is lower.
"""

from datetime import date
from functools import cache
from typing import NamedTuple

from pipeline.indices.input_lookup import UNKNOWN, InputValue
from pipeline.indices.lineage import LineageRecorder, Status
from pipeline.indices.vsi_inputs.stored_series import StoredSeries
from pipeline.model.markets import Markets
from pipeline.model.periods import add_months, quarter_of

CARRY_YEARS = 1
"""A period with no rent uses the latest earlier one, if that is at most this many years old.

The asking rent's `stale_after_months` makes its freshness check fail before the average rent replaces it.
"""


class RentSeries(NamedTuple):
    """The ids of an area's two series of rents."""

    asking: str | None
    average: str | None


class RentLookup:
    """Finds rents, and records the source of each in the lineage."""

    def __init__(self, markets: Markets, series: StoredSeries, lineage: LineageRecorder) -> None:
        self._markets = markets
        self._series = series
        self._lineage = lineage
        # Every scenario asks for the same months, so the results are cached.
        self.rent = cache(self._rent)

    def series_of(self, board: str, area: str) -> RentSeries:
        if area in self._markets.of(board).outside_metropolitan_areas:
            return RentSeries(None, None)
        metropolitan_area = self._markets.of(board).metropolitan_area_of(area)
        return RentSeries(metropolitan_area.asking_rent_series, metropolitan_area.average_rent_vector)

    def _rent(self, rent_series: RentSeries, month: date) -> InputValue:
        """Returns the asking rent for the month's quarter, or else CMHC's average rent for its year."""
        if rent_series.asking:
            quarters = [add_months(quarter_of(month), -3 * age) for age in range(4 * CARRY_YEARS + 1)]
            asking = self._latest(rent_series.asking, quarters, basis="asking")
            if asking is not UNKNOWN:
                return asking
        if rent_series.average is None:
            return UNKNOWN
        years = [date(month.year - age, 1, 1) for age in range(CARRY_YEARS + 1)]
        return self._latest(rent_series.average, years, basis="cmhc_average")

    def _latest(self, series_id: str, periods: list[date], basis: str) -> InputValue:
        """Returns the rent for the first of the periods, or else carries forward that of the next that has one."""
        latest = self._series.first_stored(series_id, periods)
        if latest is None:
            return UNKNOWN
        status: Status = "observed"
        note = self._series.name(series_id)
        if latest.period != periods[0]:
            status = "carried"
            note += ", carried forward"
        key = self._lineage.cite(f"rent:{series_id}:{periods[0]}", "rent", [latest], status, note)
        return InputValue(latest.value, status, key, basis)
