"""Finds the mortgage rate for a month.

The posted rate is the one that banks advertise, and it is published weekly. The contracted rates are those that
borrowers were charged, and they are published monthly.
"""

from datetime import date, timedelta
from functools import cache

from pipeline.indices.input_lookup import UNKNOWN, InputValue
from pipeline.indices.lineage import CitedValue, LineageRecorder, Status
from pipeline.indices.vsi_inputs.stored_series import StoredSeries
from pipeline.model.periods import add_months, month_end
from pipeline.model.series import CONTRACTED_INSURED, CONTRACTED_UNINSURED, POSTED_5_YEAR

CARRY_MONTHS = {POSTED_5_YEAR: 3, CONTRACTED_UNINSURED: 6, CONTRACTED_INSURED: 6}
"""A month with no rate uses the latest earlier one, if that is at most this many months old.

Each series' `stale_after_months` is lower, so that its freshness check fails before the carrying stops.
"""
FIRST_CONTRACTED_MONTH = date(2013, 1, 1)
"""The first month for which the Bank of Canada published the contracted rates."""


class RateLookup:
    """Finds mortgage rates, and records the source of each in the lineage."""

    def __init__(self, series: StoredSeries, lineage: LineageRecorder) -> None:
        self._series = series
        self._lineage = lineage
        # Every scenario asks for the same months, so the results are cached.
        self.rate = cache(self._rate)
        self.contract_rate = cache(self._contract_rate)

    def _rate(self, series_id: str, month: date, role: str) -> InputValue:
        """Returns the series' last rate in the month, or else carries an earlier one forward.

        The `role` is what the lineage says that the rate was used for, such as `stress_test_floor`.
        """
        latest = self._latest(series_id, month)
        if latest is None:
            return UNKNOWN
        if series_id == POSTED_5_YEAR:
            # A weekly rate is the month's last only if the next one is due in a later month.
            is_final = latest.period + timedelta(weeks=1) > month_end(month)
        else:
            is_final = latest.period == month

        status: Status = "observed"
        note = self._series.name(series_id)
        if not is_final:
            status = "carried"
            note += f", carried forward from {latest.period}"
        key = self._lineage.cite(f"{role}:{series_id}:{month}", role, [latest], status, note)
        return InputValue(latest.value, status, key)

    def _contract_rate(self, series_id: str, month: date) -> InputValue:
        """Returns the rate that borrowers were charged, or the posted rate for a month before 2013."""
        if month >= FIRST_CONTRACTED_MONTH:
            charged = self.rate(series_id, month, "contract_rate")
            return UNKNOWN if charged is UNKNOWN else charged._replace(basis="charged")
        posted = self._latest(POSTED_5_YEAR, month)
        if posted is None:
            return UNKNOWN
        note = "The posted rate is used instead of the rate charged. It is about two points above what borrowers paid"
        key = self._lineage.cite(f"contract_rate:posted:{month}", "contract_rate", [posted], "estimated", note)
        return InputValue(posted.value, "estimated", key, basis="posted")

    def _latest(self, series_id: str, month: date) -> CitedValue | None:
        """Returns the latest stored rate from the month or the CARRY_MONTHS before it."""
        newest_first = [add_months(month, -age) for age in range(CARRY_MONTHS[series_id] + 1)]
        return self._series.first_stored(series_id, newest_first)
