"""GVR's sales and listings, from its reports to `market_activity`."""

from datetime import date

import pytest

from pipeline.storage.warehouse import Warehouse
from tests.support import activity
from tests.support.reports import Drawing
from tests.support.shared import DATA, needs_real_files, records
from tests.support.stored import query, read, store

OCTOBER = date(2022, 10, 1)
FIGURES = ("sales", "new_listings", "active_listings", "median_price", "sales_to_active_pct")
HEADLINE = "FROM market_activity WHERE area = board AND property_type = 'composite'"


def figures(parsed):
    return {
        (f"{fact.month:%Y-%m}", fact.area_name, fact.property_type): tuple(getattr(fact, name) for name in FIGURES)
        for fact in parsed.facts
        if fact.table == "activity"
    }


def with_sales_page_changed(old, new):
    page = activity.table_page("SALES", OCTOBER)
    position = [text.text for text in page].index(old)
    page[position] = page[position]._replace(text=new)
    return activity.report(OCTOBER, pages=[page, activity.table_page("LISTINGS", OCTOBER)])


@pytest.mark.parametrize(
    "drawing", [Drawing(), Drawing(rotated=True), Drawing(order="column"), Drawing(by_letter=True)]
)
def test_the_release_and_both_tables_are_read(drawing):
    parsed = read(activity.report(OCTOBER, drawing))
    found = figures(parsed)
    assert (parsed.left_out, parsed.warnings, parsed.subjects) == ({}, [], ["2022-10"])
    assert parsed.date_range == (OCTOBER, OCTOBER)
    assert len(found) == 3 * 3 * 5 + 2
    assert found["2022-10", "Greater Vancouver", "composite"] == (1517, 2721, 9852, None, 23)
    assert found["2021-10", "Greater Vancouver", "composite"] == (1500, 2900, 8034, None, None)
    assert found["2022-10", "Greater Vancouver", "townhouse"] == (504, 904, None, None, 21.6)
    assert found["2022-09", "Delta - South", "apartment"] == (121, 221, None, 1_250_000, None)
    assert found["2021-10", "Burnaby", "detached"] == (110, 210, None, None, None)


@pytest.mark.parametrize(
    ("old", "new", "reason"),
    [
        ("110", "111", "adds up to 501, but its total is 500"),
        ("110", "", "names of areas over 3 columns"),
        ("$800,500", "", "unreadable median"),
        ("$800,500", "$800", "unreadable median"),
        ("September", "August", "should be for September 2022"),
        ("Richmond", "", "3 names of areas"),
        ("Richmond", "Burnaby", "not the usual ones"),
    ],
)
def test_an_uncertain_table_is_left_out_and_the_rest_is_kept(old, new, reason):
    parsed = read(with_sales_page_changed(old, new))
    assert list(parsed.left_out) == ["table of sales"]
    assert reason in parsed.left_out["table of sales"]
    assert sum(fact.table == "prices" for fact in parsed.facts) == 85
    assert figures(parsed)["2022-10", "Burnaby", "detached"] == (None, 210, None, None, None)


def test_a_release_that_contradicts_the_tables_is_left_out():
    parsed = read(activity.report(OCTOBER, sales=15_170))
    assert list(parsed.left_out) == ["news release"]
    assert ("2022-10", "Greater Vancouver", "composite") not in figures(parsed)


def test_a_table_that_was_left_out_is_a_finding_until_the_report_is_reissued(empty_data_dir, vsi, without_indices):
    def findings():
        return [row["finding"] for row in vsi("status --json").json["findings"] if "table of sales" in row["finding"]]

    store(empty_data_dir, with_sales_page_changed("110", "111"))
    assert len(findings()) == 1
    store(empty_data_dir, activity.report(OCTOBER))
    assert findings() == []


def test_a_months_own_report_outranks_a_later_one_and_its_reissue_is_a_revision(empty_data_dir, without_indices):
    store(empty_data_dir, (activity.report(OCTOBER), "2022-11-03"), (activity.report(date(2023, 10, 1)), "2023-11-03"))
    assert query(empty_data_dir, f"SELECT year(month), sales {HEADLINE} ORDER BY 1") == [
        (2021, 1500),
        (2022, 1517),
        (2023, 1517),
    ]
    assert query(empty_data_dir, "SELECT count(DISTINCT month) FROM benchmarks") == [(2,)]
    store(empty_data_dir, activity.report(OCTOBER, sales=1520))
    assert query(empty_data_dir, "SELECT dataset, field, old_value, new_value FROM revisions") == [
        ("market_activity", "sales", 1517, 1520)
    ]


def test_a_report_that_an_earlier_reader_stored_gains_its_rows_on_the_next_run(empty_data_dir, without_indices):
    store(empty_data_dir, activity.report(OCTOBER))
    with Warehouse(empty_data_dir.warehouse) as warehouse:
        warehouse.execute("DELETE FROM store.activity; UPDATE store.readings SET version = 1")
        warehouse.set_state("readers", "")
    store(empty_data_dir)
    assert query(empty_data_dir, "SELECT count(*) FROM market_activity") == [(47,)]


@needs_real_files
def test_the_real_reports_equal_the_expected_figures_and_the_starter_figures(starter_data_dir):
    def number(text):
        return float(text) if text else None

    bundled = query(
        starter_data_dir, f"SELECT strftime(month, '%Y-%m'), property_type, {', '.join(FIGURES)} FROM market_activity"
    )
    bundled = {row[:2]: row[2:] for row in bundled}
    releases = records("expected/gvr_release_totals.csv")
    assert len(releases) == 14
    for release in releases:
        month = release["report"]
        counts = ("sales", "new_listings", "active_listings")
        expected = {
            (month, "Greater Vancouver", "composite"): (
                *(int(release[name]) for name in counts),
                None,
                float(release["sales_to_active_pct"]),
            ),
            (f"{int(month[:4]) - 1}{month[4:]}", "Greater Vancouver", "composite"): (
                *(int(release[f"{name}_year_ago"]) for name in counts),
                None,
                None,
            ),
        }
        for row in records("expected/gvr_sales_and_listings.csv"):
            if row["report"] == month:
                is_total = row["area"] == "TOTALS"
                ratio = float(release[f"{row['type'].lower()}_pct"]) if is_total and row["month"] == month else None
                kind = row["type"].lower().replace("attached", "townhouse")
                key = (row["month"], "Greater Vancouver" if is_total else row["area"], kind)
                expected[key] = (int(row["sales"]), int(row["new_listings"]), None, number(row["median_price"]), ratio)
        assert figures(read((DATA / "gvr" / f"{month}.pdf").read_bytes())) == expected
        for kind in ("composite", "detached", "townhouse", "apartment"):
            assert bundled[month, kind] == expected[month, "Greater Vancouver", kind]
