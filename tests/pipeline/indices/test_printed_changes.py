"""Linked prices agree with all the changes that a report prints."""

from datetime import date

import pandas as pd
import pytest

from pipeline.indices.lineage import LineageRecorder
from pipeline.indices.price_bases import Prices
from pipeline.model.facts import CHANGE_MONTHS
from pipeline.model.periods import add_months
from tests.support.markets import BOARD, PriceRow, price_views
from tests.support.shared import DATA, needs_real_files
from tests.support.stored import query, read, store


def prices_of(rows, workbook=None):
    """Each row is a number of months after January 2020, a price, and its printed changes by period."""

    def price_row(number, price):
        return PriceRow(add_months(date(2020, 1, 1), number), BOARD, "composite", price)

    workbook_rows = [price_row(*row) for row in (workbook or {}).items()]
    published, restated = price_views([price_row(number, price) for number, price, _ in rows], workbook_rows)
    changes = pd.DataFrame([{f"change_{name}_pct": pct for name, pct in row[2].items()} for row in rows])
    return Prices(published.drop(columns="change_1m_pct").join(changes), restated)


def linked(rows, workbook=None):
    return list(prices_of(rows, workbook).on_basis("linked", LineageRecorder())["benchmark_price"])


def test_the_newest_report_fixes_a_month_and_the_correction_is_interpolated_up_to_it():
    rows = [(0, 100, {"1m": 0}), (1, 100, {"1m": 0}), (2, 100, {"1m": 0}), (3, 100, {"1m": 0, "3m": 21})]
    assert linked(rows) == pytest.approx([100 / 1.21, 100 / 1.1, 100, 100])


def test_a_newer_report_overrides_an_older_one():
    rows = [(0, 100, {}), (3, 100, {"1m": 0, "3m": 10}), (6, 100, {"1m": 0, "3m": 0, "6m": 25})]
    assert linked(rows) == pytest.approx([80, 100, 100])


def test_two_reports_are_related_through_a_month_that_has_no_price_and_both_are_cited():
    prices = prices_of([(1, 110, {"1m": 10, "3m": 0}), (12, 150, {"1m": 0, "1y": 25})])
    lineage = LineageRecorder()
    rows = prices.on_basis("linked", lineage)
    assert list(rows["benchmark_price"]) == pytest.approx([132, 150])
    inputs = lineage.inputs()
    cited = inputs[inputs["key"].isin(rows["inputs"][0].split(";")) & (inputs["role"] == "link")]
    assert sorted(zip(cited["retrieval_id"], cited["value"], strict=True)) == [
        ("report 2020-02-01", 10),
        ("report 2021-01-01", 25),
    ]


def test_a_yearly_change_alone_fixes_nothing():
    assert linked([(0, 100, {}), (12, 150, {"1y": 25})]) == [100, 150]


def test_the_months_that_the_workbook_covers_still_follow_it():
    rows = [(6, 200, {"1m": 0, "3m": 25, "6m": 900})]
    assert linked(rows, workbook={0: 50, 3: 80}) == pytest.approx([100, 160, 200])


@pytest.mark.parametrize(("printed_pct", "kinds"), [(10, []), (5, ["restatement"])])
def test_a_restatement_is_found_across_a_gap(printed_pct, kinds):
    steps = prices_of([(0, 100, {"1m": 0}), (3, 110, {"1m": 1, "3m": printed_pct})]).steps
    assert list(steps.loc[steps["break_kind"] != "", "break_kind"]) == kinds


def disagreements(data_dir):
    """Returns the gap, in points, between each of a series' newest printed changes and its linked prices."""
    prices = query(data_dir, "SELECT board, area, property_type, month, linked_price FROM derived.vsi")
    price = {row[:4]: row[4] for row in prices}
    columns = ", ".join(f"change_{period}_pct" for period in CHANGE_MONTHS)
    newest = f"""SELECT board, area, property_type, month, {columns} FROM benchmarks WHERE change_1y_pct IS NOT NULL
        QUALIFY month = max(month) OVER (PARTITION BY board, area, property_type)"""
    gaps = []
    for row in query(data_dir, newest):
        for months_back, change in zip(CHANGE_MONTHS.values(), row[4:], strict=True):
            earlier = price.get((*row[:3], add_months(row[3], -months_back)))
            if earlier and change is not None:
                gaps.append(abs(100 * (price[row[:4]] / earlier - 1) - change))
    return gaps


def test_the_starter_figures_agree_with_each_series_newest_changes(starter_data_dir):
    gaps = disagreements(starter_data_dir)
    assert len(gaps) > 120
    assert max(gaps) < 1e-6


@needs_real_files
def test_the_real_reports_agree_with_their_newest_changes_and_come_close_to_creas_workbook(starter_data_dir):
    store(starter_data_dir, *sorted((DATA / "gvr").glob("*.pdf")))
    assert max(disagreements(starter_data_dir)) < 1e-6

    composite = "area = 'greater-vancouver' AND property_type = 'composite' AND month >= '2018-01-01'"
    ours = dict(query(starter_data_dir, f"SELECT month, linked_price FROM derived.vsi WHERE {composite}"))
    workbook = read((DATA / "crea/thru-2024-06_NSA.xlsx").read_bytes()).facts
    theirs = {
        fact.month: fact.benchmark_price for fact in workbook if (fact.area, fact.property_type) == (BOARD, "composite")
    }
    errors = [abs(ours[month] / theirs[month] - 1) for month in ours.keys() & theirs.keys()]
    assert len(errors) == 78
    assert max(errors) < 0.022
