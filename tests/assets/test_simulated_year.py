"""A year of unattended running, from an empty data directory.

Each day, the publishers on the mirror serve what they would have released by then. The real schedules and the real
sensor are evaluated, and the runs that they request are executed. The year has five problems:

- The Fraser Valley's report for March is late.
- Every publisher is down for three days, from the day of June's monthly refresh.
- The rates that borrowers were charged stop for four months.
- On the day of November's refresh, the Bank's newest posted rate is mistyped. The operator retracts that reply.
- The tax schedule for 2023 is late. The tax year then changes in January, which is not a problem.
"""

import json
import re
from collections import defaultdict
from datetime import date, datetime, time, timedelta
from urllib.parse import urlsplit
from zoneinfo import ZoneInfo

import dagster as dg
import pytest

from assets.definitions import defs
from assets.months import range_tags
from pipeline.health.status import status
from pipeline.ingest.workspace import open_workspace
from pipeline.model import series
from pipeline.model.periods import TIMEZONE, add_months, months_between
from pipeline.settings import load_settings
from pipeline.sources import boc
from pipeline.storage.data_directory import DataDirectory
from tests.support import documents, reports
from tests.support.graph import QUIET, take_down
from tests.support.mirror import first_url
from tests.support.stored import all_views, query

pytestmark = pytest.mark.slow


def days(first, last):
    """Returns the days from `first` to `last`, including both."""
    start = date.fromisoformat(first)
    count = (date.fromisoformat(last) - start).days + 1
    return [start + timedelta(days=number) for number in range(count)]


YEAR = days("2023-03-08", "2024-03-07")
FIRST_REPORT = date(2022, 12, 1)
LAST_REPORT = date(2024, 2, 1)
FIRST_SERIES_MONTH = date(2022, 10, 1)

LATE_REPORT = date(2023, 3, 1)
LATE_REPORT_ARRIVES = date(2023, 4, 11)
OUTAGE = days("2023-06-07", "2023-06-09")
LAST_RATE_BEFORE_THE_DELAY = date(2023, 3, 1)
RATES_RESUME = date(2023, 9, 2)
MISTYPED = date(2023, 11, 7)
TAX_SCHEDULE_ARRIVES = {2023: date(2023, 10, 2), 2024: date(2024, 7, 15)}

# The days on which each problem must cause one alert, and the words that the alert must have.
EXPECTED_ALERTS = [
    ([date(2023, 4, 10)], ["fraser-valley", "2023-03"]),
    (OUTAGE, ["gvr", "fvreb", "boc", "statcan", "bis", "bc_tax", "503"]),
    ([date(2023, 9, 1)], ["Rate charged, insured", "Rate charged, uninsured"]),
    ([date(2023, 10, 1)], ["Schedule 702", "2023"]),
    ([MISTYPED], ["from 6 on", "to 0.6 on", "vsi retract", "vsi acknowledge"]),
]
# Besides the 7th of each month, a refresh runs on the first day, and daily while something is missing.
EXPECTED_EXTRA_REFRESHES = [
    YEAR[0],
    *days("2023-04-08", "2023-04-11"),
    *days("2023-06-08", "2023-06-10"),
    *days("2023-09-01", "2023-09-02"),
    *days("2023-10-01", "2023-10-02"),
]


def rate_charged(month):
    """Returns a made-up uninsured rate. It differs each month, so that a carried rate can be told from the true one."""
    return round(4 + len(months_between(FIRST_SERIES_MONTH, month)) / 20, 2)


class Publishers:
    """Sets the mirror's routes to what the publishers serve on a given day."""

    def __init__(self, mirror):
        self._mirror = mirror
        self._webhook = dict(mirror.routes)

    def serve(self, today):
        self._mirror.routes = {}
        self._serve_reports(today)
        self._mirror.serve_the_rest(add_months(today, -2), FIRST_SERIES_MONTH)
        self._serve_rates(today)
        for year, arrival in TAX_SCHEDULE_ARRIVES.items():
            if today < arrival:
                take_down(self._mirror, f"schedule702_{year}")
        if today in OUTAGE:
            hosts = [urlsplit(route).netloc or route for route in self._mirror.routes]
            self._mirror.routes = dict.fromkeys(hosts, 503)
        self._mirror.routes |= self._webhook

    def _serve_reports(self, today):
        """The boards publish last month's report on the 3rd."""
        self._mirror.serve_reports(FIRST_REPORT, add_months(today, -1 if today.day >= 3 else -2))
        if today < LATE_REPORT_ARRIVES:
            take_down(self._mirror, reports.address(reports.FVREB, LATE_REPORT))

    def _serve_rates(self, today):
        """The posted rate is up to date. A month's rates charged come on the 20th, two months later."""
        last_month = add_months(today, -2 if today.day >= 20 else -3)
        if today < RATES_RESUME:
            last_month = min(last_month, LAST_RATE_BEFORE_THE_DELAY)
        uninsured = {month: rate_charged(month) for month in months_between(FIRST_SERIES_MONTH, last_month)}
        insured = {month: round(rate - 0.2, 2) for month, rate in uninsured.items()}

        urls = {spec.subject: first_url(spec) for spec in boc.SOURCE.wanted(today)}
        posted = json.loads(documents.posted_rates(FIRST_SERIES_MONTH, today))
        if today == MISTYPED:
            posted["observations"][-1][series.POSTED_5_YEAR]["v"] = "0.6"
        self._mirror.routes[urls[series.POSTED_5_YEAR]] = documents.as_json(posted)
        self._mirror.routes[urls[series.CONTRACTED_UNINSURED]] = documents.valet(
            {series.CONTRACTED_UNINSURED: uninsured, series.CONTRACTED_INSURED: insured}
        )


class Daemon:
    """Does what Dagster's daemon does, but at once and in this process."""

    def __init__(self, instance):
        self._instance = instance
        self._repository = defs.get_repository_def()
        self._cursor = None

    def scheduled_requests(self, today):
        """Evaluates each schedule whose cron expression matches the day."""
        requests = []
        for schedule in self._repository.schedule_defs:
            minute, hour, day_of_month, *other_fields = schedule.cron_schedule.split()
            assert other_fields == ["*", "*"]
            if day_of_month in ("*", str(today.day)):
                tick_time = datetime.combine(today, time(int(hour), int(minute)), ZoneInfo(TIMEZONE))
                with dg.build_schedule_context(self._instance, tick_time, repository_def=self._repository) as context:
                    requests += schedule.evaluate_tick(context).run_requests
        return requests

    def execute(self, job_name, request):
        job = self._repository.get_job(job_name)
        # The steps share one open workspace, as they do under `vsi run`. That saves a quarter of the time.
        with open_workspace(DataDirectory.at()):
            return job.execute_in_process(
                QUIET, self._instance, tags=request.tags, asset_selection=request.asset_selection, raise_on_error=False
            )

    def run_sensor(self):
        """Evaluates the sensor, and executes its runs, until it asks for no more."""
        sensor = self._repository.get_sensor_def("follow_up")
        for _ in range(3):
            with dg.build_sensor_context(
                self._instance, cursor=self._cursor, repository_def=self._repository
            ) as context:
                tick = sensor.evaluate_tick(context)
            self._cursor = tick.cursor
            if not tick.run_requests:
                return
            for request in tick.run_requests:
                self.execute("publish", request)
        raise AssertionError("The sensor keeps asking for runs.")


def newest_prices(data_dir):
    """Returns the newest month of each board in the published VSI."""
    return dict(query(data_dir, "SELECT board, max(month) FROM vsi WHERE scenario = 'posted' GROUP BY board"))


def check_what_readers_see(data_dir, today):
    """Checks the published data after a day's runs."""
    last_month = add_months(today, -1 if today.day >= 3 else -2)
    expected = dict.fromkeys([reports.GVR, reports.FVREB], last_month)
    if today in OUTAGE:
        expected = dict.fromkeys(expected, add_months(last_month, -1))
    elif last_month == LATE_REPORT and today < LATE_REPORT_ARRIVES:
        expected[reports.FVREB] = add_months(last_month, -1)
    assert newest_prices(data_dir) == expected, today

    # However late the rate charged is, the newest one is carried forward. The posted rate never takes its place.
    ((newest_rate_month,),) = query(
        data_dir, f"SELECT max(date) FROM mortgage_rates WHERE series = '{series.CONTRACTED_UNINSURED}'"
    )
    rates = query(data_dir, "SELECT DISTINCT month, contract_rate_pct FROM vsi WHERE scenario = 'posted'")
    for month, rate in rates:
        assert rate == rate_charged(min(month, newest_rate_month)), (today, month)


def test_every_problem_alerts_no_healthy_day_does_and_the_data_equals_one_backfill(
    empty_data_dir, mirror, alerts, clock, tmp_path, monkeypatch, vsi
):
    publishers = Publishers(mirror)
    daemon = Daemon(dg.DagsterInstance.ephemeral())
    refresh_days = []
    alerts_by_day = defaultdict(list)
    for today in YEAR:
        clock.set(str(today))
        mirror.seen.clear()
        requests = daemon.scheduled_requests(today)
        for request in requests:
            # Only a run can see the publishers, so their documents are built only for the days that have one.
            publishers.serve(today)
            daemon.execute("refresh", request)
            refresh_days.append(today)
        daemon.run_sensor()
        for alert in alerts():
            alerts_by_day[today].append(alert)
        if today == MISTYPED:
            assert newest_prices(empty_data_dir)[reports.GVR] == date(2023, 9, 1)
            assert status(empty_data_dir, load_settings(empty_data_dir.settings))["needs_attention"]
            retrieval_id = re.search(r"vsi retract (\w+)", alerts_by_day[today][0]["text"])[1]
            assert vsi("retract", retrieval_id, "--reason mistyped").status == 0
        if requests:
            check_what_readers_see(empty_data_dir, today)
            needs_attention = status(empty_data_dir, load_settings(empty_data_dir.settings))["needs_attention"]
            assert needs_attention == (today in alerts_by_day and today != MISTYPED), today

    monthly_refreshes = [day for day in YEAR if day.day == 7]
    assert refresh_days == sorted(monthly_refreshes + EXPECTED_EXTRA_REFRESHES)
    for problem_days, words in EXPECTED_ALERTS:
        for day in problem_days:
            assert len(alerts_by_day[day]) == 1, day
            (alert,) = alerts_by_day.pop(day)
            for word in words:
                assert word in alert["text"], day
    assert alerts_by_day == {}

    tax_sql = "SELECT DISTINCT year(month), tax_status FROM vsi WHERE scenario = 'posted' ORDER BY ALL"
    assert query(empty_data_dir, tax_sql) == [(2022, "observed"), (2023, "observed"), (2024, "carried")]

    monkeypatch.setenv("VSI_HOME", str(tmp_path / "backfill"))
    assert daemon.execute("refresh", dg.RunRequest(tags=range_tags(FIRST_REPORT, LAST_REPORT))).success
    after_a_year = all_views(empty_data_dir)
    after_one_backfill = all_views(DataDirectory.at())
    # Only the year's archive has the earlier versions of each series, and the retraction.
    for view in ("citations", "retractions"):
        del after_a_year[view], after_one_backfill[view]
    assert after_a_year == after_one_backfill
