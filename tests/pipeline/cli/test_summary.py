"""Tests of `vsi summary`, and of the split that it shares with `vsi explain`."""

import re

import pytest

from tests.support.documents import prices
from tests.support.stored import store


def test_the_summary_has_the_boards_own_figures(starter_data_dir, vsi):
    (summary,) = vsi("summary --month 2025-11 --format json").json
    assert (summary["benchmark_price"], summary["printed_changes_pct"]["1y"]) == (1_123_700, -3.9)
    activity = summary["activity"]
    assert (activity["sales"], activity["active_listings"], activity["sales_to_active_pct"]) == (1846, 15_149, 12.6)
    assert (activity["last_year"]["sales"], activity["last_year"]["active_listings"]) == (2181, 13_245)
    moves = [(move["area"], move["change_pct"]) for move in summary["areas"]["last_year"]]
    assert (moves[0], moves[-1]) == (("squamish", 3.1), ("tsawwassen", -7.9))
    assert all(source["retrieved_at"] for source in summary["sources"])


def test_the_year_before_is_the_same_releases_figure(starter_data_dir, vsi):
    (summary,) = vsi("summary --month 2023-10 --format json").json
    assert summary["activity"]["last_year"]["sales"] == 1924  # It was first printed as 1,903.


@pytest.mark.parametrize(
    ("month", "period", "largest"),
    [
        ("2025-11", "last_month", "rate"),
        ("2018-01", "last_month", "rules"),
        ("2022-05", "last_month", "revision"),
        ("2021-06", "last_year", "price"),
    ],
)
def test_the_causes_add_up_and_explain_gives_the_same(starter_data_dir, vsi, month, period, largest):
    (summary,) = vsi(f"summary --month {month} --format json").json
    causes = summary[period]["causes"]
    assert sum(causes.values()) == pytest.approx(summary["qualifying_income"] - summary[period]["qualifying_income"])
    assert max(causes, key=lambda cause: abs(causes[cause])) == largest
    assert (
        vsi(f"explain --month {month} --format json").json["changes"][period]["qualifying_income"]["causes"] == causes
    )


@pytest.mark.parametrize(
    ("month", "verdict"), [("2025-09", ", buyers have"), ("2023-05", ", sellers have"), ("2025-11", "neither buyers")]
)
def test_the_ratio_is_judged_by_the_boards_thresholds(starter_data_dir, vsi, month, verdict):
    assert verdict in vsi(f"summary --month {month}").out


def test_older_sales_are_dated_and_a_named_month_borrows_none(starter_data_dir, vsi):
    assert "The latest sales are for November 2025" in vsi("summary").out
    (summary,) = vsi("summary --month 2026-10 --format json").json
    assert (summary["activity"], summary["areas"]) == (None, None)
    assert vsi("summary --month 2026-03").status == 1


def test_markdown_keeps_a_name_as_text(starter_data_dir, vsi):
    store(starter_data_dir, prices(("fvreb", "2026-10", 900_000, "A <b>[B](x)*", "composite", 9)))
    markdown = vsi("summary --board fraser-valley --format markdown").out
    assert re.search(r"^\| Typical price \| \$860,000 \|", markdown, re.MULTILINE)
    assert r"A \<b\>\[B\](x)\* +9.0%" in markdown


def test_a_list_of_areas_has_the_printed_changes(starter_data_dir, vsi, monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    assert re.search(r"Burnaby East +\$1,042,200 +-0.4% +-7.4%", vsi("show --month 2025-11 --area all").out)
