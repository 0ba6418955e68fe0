"""The readers of Toronto's and Calgary's reports, and of Alberta's tax workbooks."""

from datetime import date

import pytest

from pipeline.model.errors import InvalidDocumentError
from pipeline.model.names import normalize_name
from tests.support import cities, stored
from tests.support.cities import CALGARY, CALGARY_TYPES, TORONTO, TORONTO_TYPES
from tests.support.reports import Drawing, pdf
from tests.support.shared import DATA, needs_real_files, records

MONTH = date(2025, 11, 1)
DRAWINGS = [Drawing(), Drawing(order="column")]


def read(content):
    return stored.read(content if isinstance(content, bytes) else content.read_bytes(), cities.CATALOG)


def facts(report, table):
    return {(fact.area, fact.property_type): fact for fact in report.facts if fact.table == table}


def prices(report):
    return {key: fact.benchmark_price for key, fact in facts(report, "prices").items()}


def counts(fact):
    return fact.sales, fact.new_listings, fact.active_listings


def drawn_prices(board, month):
    keys = [(area, kind) for area in board.area_names for kind in board.home_types]
    printed = [key for key in keys if key[0] == board.key or key[1] not in board.areas[key[0]].lacks]
    return {key: cities.price(board, *key, month) for key in printed}


def expected(name, file, **conditions):
    conditions["month"] = file.stem
    return [row for row in records(f"expected/{name}.csv") if conditions.items() <= row.items()]


def numbers(row, *names):
    return tuple(float(row[name]) if row[name] else None for name in names)


@pytest.mark.parametrize("drawing", DRAWINGS)
def test_market_watch_gives_every_area_and_type_and_the_boards_sales(drawing):
    report = read(cities.market_watch(MONTH, drawing))
    assert (report.month, report.warnings) == (MONTH, [])
    assert prices(report) == drawn_prices(TORONTO, MONTH)
    assert counts(facts(report, "activity")["toronto", "composite"]) == (5_010, 11_134, 24_549)


def test_the_layout_of_2026_09_as_it_is_described_is_read():
    month = date(2026, 9, 1)
    names = {"stouffville": "Stou\ufb00ville", "adjala-tosorontio": "Adjala-Tosoron\0o"}
    title = ["MLS® Home Price Index", "All TRREB Areas, September 2026"]
    # The font of the drawn reports has neither character.
    assert [TORONTO.parse_area(name) for name in names.values()] == list(names)
    report = read(cities.market_watch(month, title=title, names={"adjala-tosorontio": "Adjala-Tosorono"}))
    assert prices(report) == drawn_prices(TORONTO, month)
    assert counts(facts(report, "activity")["toronto", "composite"]) == (5_010, 11_134, 24_549)


def test_a_respelled_area_keeps_its_key():
    names = {"toronto": "TREB Total", "stouffville": "Whitchurch-Stouffville", "bradford": "Bradford West Gwillimbury"}
    assert prices(read(cities.market_watch(MONTH, names=names))) == drawn_prices(TORONTO, MONTH)


@pytest.mark.parametrize("empty", ["", "-"])
def test_an_empty_cell_in_the_middle_of_a_row_moves_no_other_price(empty):
    report = read(cities.market_watch(MONTH, cells={("king", "semi-detached"): [empty] * 3}))
    wanted = drawn_prices(TORONTO, MONTH)
    del wanted["king", "semi-detached"]
    assert (prices(report), report.warnings) == (wanted, [])


def test_columns_are_matched_to_their_headings_in_any_order():
    types = dict(reversed(TORONTO_TYPES.items()))
    assert prices(read(pdf(cities.toronto_price_pages(MONTH, types=types)))) == drawn_prices(TORONTO, MONTH)


@pytest.mark.parametrize(
    ("layout", "cause"),
    [
        ({"cells": {("ajax", "detached"): ["$900,000", "300.1", "1.00%"]}}, "the row 'Ajax"),
        ({"cells": {("ajax", "detached"): ["300.1", "$90,00", "1.00%"]}}, "the row 'Ajax"),
        ({"types": TORONTO_TYPES | {"townhouse": "Cottage"}}, "not headed by the five property types"),
        ({"title": ["All TRREB Areas"]}, "do not name one month"),
    ],
)
def test_an_unclear_toronto_table_is_rejected_and_the_fallback_is_named(layout, cause):
    with pytest.raises(InvalidDocumentError, match=f"{cause}.*TRREB_MLS_HPI_Public_Tables"):
        read(cities.market_watch(MONTH, **layout))


@pytest.mark.parametrize("drawing", DRAWINGS)
def test_calgarys_month_is_the_tables_and_its_composite_is_not_the_year_to_date(drawing):
    report = read(cities.calgary_report(MONTH, drawing, released=date(2024, 11, 1)))
    assert (report.month, prices(report)) == (MONTH, drawn_prices(CALGARY, MONTH))
    assert counts(facts(report, "activity")["north", "townhouse"]) == (60, 120, 180)
    assert facts(report, "prices")["calgary", "composite"].change_1y_pct is None


def test_an_empty_cell_in_a_calgary_district_is_null():
    report = read(cities.calgary_report(MONTH, cells={("east", "townhouse", 0): "", ("east", "townhouse", 4): "-"}))
    assert counts(facts(report, "activity")["east", "townhouse"]) == (None, 120, 180)
    assert prices(report) == drawn_prices(CALGARY, MONTH)


@pytest.mark.parametrize(
    ("cells", "cause"),
    [
        ({("west", "detached", 5): "$91,00"}, "unreadable figure"),
        ({("calgary", "detached", 1): "1,500", ("calgary", "detached", 3): "1,000"}, "do not fit its counts"),
        ({("calgary", "detached", 5): "$700,100"}, "composite price for the same month"),
    ],
)
def test_an_unclear_calgary_table_is_rejected(cells, cause):
    with pytest.raises(InvalidDocumentError, match=cause):
        read(cities.calgary_report(MONTH, cells=cells))


@pytest.mark.parametrize("year", [2015, 2024])
def test_albertas_rate_is_the_sum_of_its_parts_without_the_separate_school_rate(year):
    (rate,) = read(cities.alberta_workbook(year)).facts
    assert (rate.year, rate.municipality, rate.rate_per_1000) == (year, "Calgary", 6.5)


@needs_real_files
@pytest.mark.parametrize("file", sorted(DATA.glob("trreb/**/20[12]*.pdf")), ids=lambda file: str(file)[-18:])
def test_each_real_toronto_report_equals_its_expected_values(file):
    report = read(file)
    kinds = {heading: kind for kind, heading in TORONTO_TYPES.items()}
    wanted = {
        (TORONTO.parse_area(row["area"]), kinds[row["type"]]): numbers(row, "benchmark", "index", "chg_1y")
        for row in expected("trreb_prices", file)
    }
    assert prices(report) == {key: price for key, (price, _, _) in wanted.items()}
    for key, found in facts(report, "prices").items():
        # The expected values lack some indexes and changes. A month has one set of them, although the separate tables
        # round some changes to one decimal and Market Watch does not.
        _, index, change = wanted[key]
        assert index is None or found.price_index == index
        assert change is None or found.change_1y_pct == pytest.approx(change, abs=0.0501)
    assert (report.warnings, report.left_out) == ([], {})
    totals = expected("other_boards_activity", file, board="TRREB") if file.parent.name == "trreb" else []
    wanted_counts = [numbers(row, "sales", "new_listings", "active_listings") for row in totals]
    assert list(map(counts, facts(report, "activity").values())) == wanted_counts


@needs_real_files
def test_a_real_report_from_before_benchmark_prices_is_rejected_with_that_cause():
    with pytest.raises(InvalidDocumentError, match="has no benchmark prices"):
        read(DATA / "trreb/2002-02.pdf")


@needs_real_files
@pytest.mark.parametrize("file", sorted(DATA.glob("creb/*.pdf")), ids=lambda file: file.stem)
def test_each_real_calgary_report_equals_its_expected_values(file):
    report = read(file)
    price_of, activity_of = facts(report, "prices"), facts(report, "activity")
    kinds = {heading: kind for kind, heading in CALGARY_TYPES.items()}
    for row in expected("creb_districts", file):
        key = CALGARY.parse_area(row["area"]), kinds[row["type"]]
        price = price_of.pop(key)
        figures = (price.benchmark_price, price.change_1y_pct, price.change_1m_pct, *counts(activity_of.pop(key)))
        assert figures == numbers(row, "benchmark", "chg_1y", "chg_1m", "sales", "new_listings", "inventory")
    (composite,) = expected("other_boards_composite", file, board="CREB")
    (totals,) = expected("other_boards_activity", file, board="CREB")
    assert [price.benchmark_price for price in price_of.values()] == [float(composite["benchmark"])]
    assert list(map(counts, activity_of.values())) == [numbers(totals, "sales", "new_listings", "active_listings")]


@needs_real_files
@pytest.mark.parametrize("file", sorted(DATA.glob("alberta_tax/*")), ids=lambda file: file.stem)
def test_each_real_alberta_workbook_equals_its_expected_rates(file):
    rates = {(str(rate.year), normalize_name(rate.municipality)): rate.rate_per_1000 for rate in read(file).facts}
    rows = [row for row in records("expected/alberta_tax_rates.csv") if row["year"] == file.name[:4]]
    assert rows
    for row in rows:
        assert rates[row["year"], normalize_name(row["municipality"])] == pytest.approx(float(row["rate_per_1000"]))
