"""Every step in a series is either the market's move or a listed break."""

from datetime import date
from itertools import pairwise

import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from pipeline.health.continuity import find_unlisted_steps
from pipeline.indices.lineage import LineageRecorder
from pipeline.indices.price_bases import Prices
from pipeline.indices.price_steps import list_price_breaks
from pipeline.ingest.workspace import open_workspace
from pipeline.model.periods import add_months
from pipeline.model.scenarios import BUILT_IN_SCENARIOS
from pipeline.publish.computation import compute_vsi
from pipeline.storage import schema
from pipeline.storage.warehouse import Warehouse
from tests.support import documents
from tests.support.catalog import MARKETS
from tests.support.markets import BOARD, MONTHS, PriceRow, price_views, random_market
from tests.support.reports import GVR, Drawing, report
from tests.support.stored import query, store

SEEDS = st.integers(0, 10**6)
# Prices are rounded to $100, and printed changes to a tenth of a point.
ROUNDING_TOLERANCE = 0.003


def monthly_steps(prices):
    """Returns each pair of rows of one series that are a month apart."""
    steps = []
    for before, after in pairwise(prices.itertuples()):
        if before.series == after.series and add_months(before.month.date(), 1) == after.month.date():
            steps.append((before, after))
    return steps


@settings(max_examples=25)
@given(SEEDS)
def test_a_step_is_the_true_move_unless_its_row_is_marked_and_its_month_is_listed(seed):
    market = random_market(seed, always_printed=True)
    prices = Prices(market.published, market.workbook)
    listed = set(list_price_breaks(prices.steps)[["month", "kind"]].itertuples(index=False, name=None))
    for basis in ("published", "linked"):
        steps = monthly_steps(prices.on_basis(basis, LineageRecorder()))
        assume(steps)
        for before, after in steps:
            if not after.price_break:
                true_move = market.true_moves[after.month.date(), after.area, after.property_type]
                move = after.benchmark_price / before.benchmark_price
                assert move == pytest.approx(true_move, abs=ROUNDING_TOLERANCE)
                continue
            assert (after.month, after.price_break) in listed
            if basis == "linked":
                # Linking leaves a break only in an area that the workbook does not have.
                assert after.area == "whistler"


@pytest.fixture(scope="module")
def warehouse():
    """A warehouse whose two price views read from the plain tables `published` and `workbook`."""
    with Warehouse() as warehouse:
        schema.prepare(warehouse)
        warehouse.execute("CREATE TABLE published AS FROM benchmarks")
        warehouse.execute("CREATE TABLE workbook AS FROM restated_benchmarks")
        warehouse.execute("CREATE OR REPLACE VIEW benchmarks AS FROM published")
        warehouse.execute("CREATE OR REPLACE VIEW restated_benchmarks AS FROM workbook")
        yield warehouse


@settings(max_examples=10)
@given(SEEDS)
def test_the_check_passes_for_any_mix_of_reports_typed_prices_starter_figures_and_workbooks(warehouse, seed):
    market = random_market(seed)
    warehouse.execute("DELETE FROM published; DELETE FROM workbook")
    warehouse.insert("published", market.published)
    warehouse.insert("workbook", market.workbook)
    compute_vsi(
        warehouse,
        MARKETS,
        {basis: BUILT_IN_SCENARIOS["fixed"].changed(price_basis=basis) for basis in ("published", "linked")},
    )
    assert warehouse.value("SELECT count(DISTINCT scenario) FROM vsi") == 2
    assert find_unlisted_steps(warehouse) == []


@pytest.mark.parametrize(
    ("damage", "expected"),
    [
        ("DELETE FROM derived.breaks WHERE kind = 'restatement'", "2022-05 greater-vancouver composite: the published"),
        (
            "UPDATE derived.vsi SET linked_price = benchmark_price",
            "composite: the linked prices do not give the printed 60",
        ),
        ("UPDATE derived.vsi SET benchmark_price = 1e6 WHERE month = '2023-01-01'", "2023-02"),
        ("UPDATE derived.vsi SET tax_status = 'assumed' WHERE year(month) = 2019", "2019-01 greater-vancouver"),
    ],
)
def test_the_check_names_a_step_that_is_neither_the_markets_nor_listed(starter_data_dir, damage, expected):
    with open_workspace(starter_data_dir) as workspace:
        assert find_unlisted_steps(workspace.warehouse) == []
        workspace.warehouse.execute(damage)
        assert any(expected in message for message in find_unlisted_steps(workspace.warehouse))


def test_a_typed_price_that_moves_unlike_the_workbook_is_an_unconfirmed_break():
    typed = [
        PriceRow(MONTHS[0], BOARD, "composite", 1_000_000, price_source="user"),
        PriceRow(MONTHS[1], BOARD, "composite", 900_000, price_source="user"),
    ]
    workbook = [PriceRow(month, BOARD, "composite", 1_000_000) for month in MONTHS[:2]]
    listed = list_price_breaks(Prices(*price_views(typed, workbook)).steps)
    assert list(listed["kind"]) == ["unconfirmed"]
    assert list(listed["link_factor"]) == [0.9]


def test_a_row_from_a_withdrawn_table_says_so_everywhere(empty_data_dir, vsi):
    month = date(2025, 1, 1)  # The board is known to have withdrawn this month's table.
    with_table = report(GVR, month)
    without_table = report(GVR, month, Drawing(has_table=False))
    store(empty_data_dir, (with_table, "2025-02-05"), (without_table, "2025-03-05"))

    sql = "SELECT area, withdrawn FROM vsi WHERE area IN (board, 'whistler') AND property_type = 'composite'"
    assert sorted(query(empty_data_dir, sql)) == [(BOARD, False), ("whistler", True)]
    assert "withdrawn table" in vsi("show --scenario fixed --area whistler").out
    assert "price, observed: From a table that the board" in vsi("explain --scenario fixed --area whistler").out
    vsi("report")
    assert "January 2025, from a table that the board later withdrew" in empty_data_dir.report.read_text()


def test_the_posted_rate_is_used_until_a_charged_rate_is_published_and_the_change_is_a_break(empty_data_dir):
    posted = documents.posted_rates(date(2012, 12, 1), date(2013, 1, 31))
    charged = documents.valet({"V122667786": {date(2013, 1, 1): 3.0}})
    prices = documents.prices(("gvr", "2012-12", 900_000), ("gvr", "2013-01", 900_000))
    incomes = documents.income_reply({2012: 70_000, 2013: 72_000, 2020: 100_000})
    store(empty_data_dir, prices, posted, charged, incomes)

    rates_sql = """SELECT contract_rate_pct, contract_rate_status, break_kinds FROM vsi
        WHERE scenario = 'posted' ORDER BY month"""
    assert query(empty_data_dir, rates_sql) == [(6, "estimated", None), (3, "observed", "contract_rate")]
    # The long run does not average across the break, because it starts in 2013.
    runs_sql = "SELECT month, months FROM long_run WHERE scenario = 'posted' AND measure <> 'vsi'"
    assert query(empty_data_dir, runs_sql) == [(date(2013, 1, 1), 1)]
