"""What happens to the VSI, and to the freshness checks, when a mortgage rate or a tax rate stops arriving."""

from datetime import date

import pytest

from pipeline.health.findings import CheckContext
from pipeline.health.freshness import overdue
from pipeline.model.periods import add_months, month_end, months_between
from pipeline.model.series import CONTRACTED_INSURED, CONTRACTED_UNINSURED, POSTED_5_YEAR
from pipeline.publish.snapshot import open_published
from pipeline.settings import load_settings
from pipeline.storage.data_directory import DataDirectory
from tests.support.catalog import SOURCES
from tests.support.documents import income_reply, posted_rates, prices, schedule_702_rows, valet
from tests.support.stored import configure, query, store
from tests.support.tables import delimited

SETTINGS = """
starter_figures = false
[scenarios]
insured = { down_payment_pct = 10 }
insured_contracted = { down_payment_pct = 10, rate = "contracted" }
"""
JANUARY = date(2022, 1, 1)
LAST_POSTED_MONTH = date(2022, 10, 1)
LAST_PRICE_MONTH = date(2026, 2, 1)


@pytest.fixture(scope="module")
def late_inputs(tmp_path_factory):
    """Prices go on until 2026. The rates charged end in January 2022, and the posted rate in October."""
    data_dir = DataDirectory.at(tmp_path_factory.mktemp("late") / "data")
    configure(data_dir, SETTINGS)
    months = months_between(JANUARY, LAST_PRICE_MONTH)
    store(
        data_dir,
        prices(*[("fvreb", f"{month:%Y-%m}", 800_000, "Mission") for month in months]),
        income_reply(),
        posted_rates(JANUARY, month_end(LAST_POSTED_MONTH), rate=6.19),
        valet({CONTRACTED_UNINSURED: {JANUARY: 4.35}, CONTRACTED_INSURED: {JANUARY: 4.1}}),
    )
    return data_dir


def overdue_text(data_dir, source, today):
    with open_published(data_dir) as warehouse:
        context = CheckContext(warehouse, load_settings(data_dir.settings), {}, today)
        return "\n".join(finding.text for finding in overdue(SOURCES[source], context))


def last_month_where(data_dir, condition):
    ((month,),) = query(data_dir, f"SELECT max(month) FROM vsi WHERE {condition}")
    return month


@pytest.mark.parametrize(
    ("scenario", "rate"),
    [("posted", 4.35), ("contracted", 4.35), ("insured", 4.1), ("insured_contracted", 4.1)],
)
def test_a_rate_charged_is_carried_for_six_months_and_nothing_takes_its_place(late_inputs, scenario, rate):
    sql = f"""SELECT month(month), contract_rate_pct, contract_rate_status FROM vsi
        WHERE scenario = '{scenario}' AND contract_rate_pct IS NOT NULL ORDER BY month"""
    carried = [(month, rate, "carried") for month in range(2, 8)]
    assert query(late_inputs, sql) == [(1, rate, "observed"), *carried]


def test_without_a_rate_charged_the_vsi_stays_and_the_lenders_figures_are_empty(late_inputs):
    august = "FROM vsi WHERE scenario = 'posted' AND month = '2022-08-01'"
    assert query(late_inputs, f"SELECT mortgage_rate_pct {august} AND vsi > 0") == [(6.19,)]
    for column in ("qualifying_rate_pct", "qualifying_income", "qualifying_index", "affordable_price", "break_kinds"):
        assert query(late_inputs, f"SELECT {column} {august}") == [(None,)], column


def test_the_commands_say_which_rate_is_missing(late_inputs, vsi, monkeypatch):
    monkeypatch.setenv("VSI_HOME", str(late_inputs.root))
    row = "--board fraser-valley --area mission --month 2022-08"
    shown = vsi(f"show {row}")
    assert "unknown, because no recent rate charged is stored" in shown.out
    assert "None" not in shown.out
    explained = vsi(f"explain {row}")
    assert "qualifying income: none, since no recent rate charged is stored" in explained.out


@pytest.mark.parametrize(
    ("series_id", "has_the_rate"),
    [
        (POSTED_5_YEAR, "scenario = 'posted'"),
        (CONTRACTED_UNINSURED, "scenario = 'posted' AND contract_rate_pct IS NOT NULL"),
        (CONTRACTED_INSURED, "scenario = 'insured' AND contract_rate_pct IS NOT NULL"),
    ],
)
def test_a_rate_is_overdue_before_it_stops_being_carried(late_inputs, series_id, has_the_rate):
    last_carried = last_month_where(late_inputs, has_the_rate)
    assert last_carried < LAST_PRICE_MONTH
    assert SOURCES["boc"].series[series_id].name in overdue_text(late_inputs, "boc", today=last_carried)


def test_a_rate_charged_is_not_overdue_at_its_usual_delay(late_inputs):
    assert "Rate charged" not in overdue_text(late_inputs, "boc", today=add_months(JANUARY, 3))


def test_a_tax_rate_is_overdue_before_it_stops_being_carried(empty_data_dir):
    configure(empty_data_dir, "[scenarios.mine]\nrate = 5\nincome = 100000")
    months = months_between(JANUARY, LAST_PRICE_MONTH)
    store(
        empty_data_dir,
        prices(*[("fvreb", f"{month:%Y-%m}", 800_000, "Mission") for month in months]),
        delimited(schedule_702_rows(2021, {"Mission": 5.0, "Surrey": 3.0})),
    )
    last_carried = last_month_where(empty_data_dir, "scenario = 'mine' AND tax_status = 'carried'")
    assert last_carried == date(2024, 12, 1)
    assert "Schedule 702: tax rates: the stored data ends at 2021" in overdue_text(
        empty_data_dir, "bc_tax", last_carried
    )

    # The schedules arrive again, but one municipality has dropped out of them.
    store(empty_data_dir, delimited(schedule_702_rows(2023, {"Surrey": 3.0})))
    assert overdue_text(empty_data_dir, "bc_tax", date(2023, 12, 1)) == ""
    store(empty_data_dir, delimited(schedule_702_rows(2024, {"Surrey": 3.0})))
    assert "Mission: the stored tax rates end at 2021" in overdue_text(empty_data_dir, "bc_tax", last_carried)
