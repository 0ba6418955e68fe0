"""Reading the monthly PDF reports of the two boards."""

from datetime import date
from itertools import product

import pytest

from pipeline.markets.lower_mainland.reports.news_release import composite_price
from pipeline.model.errors import InvalidDocumentError
from pipeline.model.facts import CHANGE_PERIODS
from pipeline.model.places import AREA_NAMES, PROPERTY_TYPES, parse_area
from tests.support.reports import FVREB, GVR, Drawing, Row, pdf, report, table
from tests.support.shared import DATA, needs_real_files, records
from tests.support.stored import read

APRIL = date(2026, 4, 1)
DRAWINGS = [
    *(
        Drawing(order, columns, labels)
        for order, columns, labels in product(("row", "column", "shuffled"), (6, 7), ("first", "middle", "heading"))
    ),
    Drawing(rotated=True),
    Drawing(by_letter=True),
    Drawing("shuffled", by_letter=True),
    Drawing(rows_per_page=25),
    Drawing(names_month=False),
    Drawing(names_month=False, footer="The index was revised in May 2022."),
    Drawing(footer="Fraser Valley Real Estate Board 6"),
]


def prices_in(parsed):
    return [fact for fact in parsed.facts if fact.table == "prices"]


def printed(content, columns=7):
    """Reads a report, and returns its prices as the table rows that it was drawn from."""
    rows = []
    for fact in prices_in(read(content)):
        changes = [getattr(fact, f"change_{period}_pct") for period in CHANGE_PERIODS[:columns]]
        rows.append(Row(fact.property_type, fact.area_name, fact.benchmark_price, fact.price_index, changes))
    return rows


@pytest.mark.parametrize("board", [GVR, FVREB])
@pytest.mark.parametrize("drawing", DRAWINGS, ids=str)
def test_every_drawing_gives_the_same_table(board, drawing):
    content = report(board, APRIL, drawing)
    expected = [row._replace(changes=row.changes[: drawing.columns]) for row in table(board, APRIL)]
    assert printed(content, drawing.columns) == expected
    parsed = read(content)
    assert {fact.board for fact in parsed.facts} == {board}
    assert {fact.month for fact in parsed.facts} == {APRIL}
    if drawing.columns < 7:
        assert {fact.change_10y_pct for fact in parsed.facts} == {None}
    assert parsed.warnings == []


def test_a_december_report_released_in_january_is_dated_december():
    assert read(report(FVREB, date(2025, 12, 1), Drawing(names_month=False))).subjects == ["2025-12"]


@pytest.mark.parametrize(
    "drawing",
    [
        Drawing(names_month=False, dateline="Undated", footer="Statistics for April 2026"),
        Drawing(names_month=False, dateline="Updated July 4, 2026. VANCOUVER, B.C. - May 4, 2026"),
    ],
)
def test_a_table_with_no_heading_takes_its_month_from_the_dateline_or_the_footer(drawing):
    assert read(report(GVR, APRIL, drawing)).subjects == ["2026-04"]


def test_the_releases_text_decides_between_the_heading_and_the_dateline():
    mistyped = read(report(FVREB, APRIL, Drawing(dateline="April 3, 2026")))
    assert mistyped.subjects == ["2026-04"]
    assert "points to March 2026" in mistyped.warnings[0]
    assert read(report(FVREB, APRIL, headed=date(2026, 5, 1))).subjects == ["2026-04"]
    with pytest.raises(InvalidDocumentError, match="headed March 2026, but the release's date points to April 2026"):
        read(report(FVREB, APRIL, headed=date(2026, 3, 1)))


def test_a_footnote_mark_is_not_read_as_a_digit_of_the_stated_price():
    assert read(report(GVR, APRIL, stated="1,188,0003")).facts[1].release_price == 1_188_000


def test_a_report_without_its_table_gives_the_price_in_its_news_release():
    reissued = Drawing(has_table=False, dateline="Updated March 4, 2025, as is February's. Released February 4, 2025")
    parsed = read(report(GVR, date(2025, 1, 1), reissued, stated="1,173,000"))
    (fact,) = parsed.facts
    assert fact.area == GVR
    assert fact.month == date(2025, 1, 1)
    assert fact.benchmark_price == 1_173_000
    assert fact.price_source == "release_sentence"
    assert "no table" in parsed.warnings[0]


def test_unknown_areas_are_kept_with_a_warning():
    rows = table(FVREB, APRIL)
    rows[4:4] = [rows[4]._replace(area="Surrey*", price=999_900), rows[4]._replace(area="Aldergrove")]
    parsed = read(report(FVREB, APRIL, rows=rows))
    composites = {fact.area: fact.benchmark_price for fact in parsed.facts if fact.property_type == "composite"}
    assert composites["surrey-combined"] == 999_900
    assert composites["surrey"] == rows[6].price
    assert "'Aldergrove' is not a known area; it is kept." in parsed.warnings


def test_an_area_with_no_benchmark_is_a_warning():
    rows = [row for row in table(FVREB, APRIL) if (row.area, row.kind) != ("Mission", "townhouse")]
    rows[2] = rows[2]._replace(price=None)
    parsed = read(report(FVREB, APRIL, rows=rows))
    assert len(parsed.facts) == 38
    assert "mission townhouse, north-delta composite" in parsed.warnings[0]


@pytest.mark.parametrize("mark", ["n/a", "#N/A", "#DIV/0!"])
def test_a_change_marked_not_available_is_missing(mark):
    rows = table(GVR, APRIL)
    rows[5].changes[6] = mark
    assert printed(report(GVR, APRIL, rows=rows))[5].changes[5:] == [19.7, None]


def _with_changes(rows, changes):
    return [*rows[:5], rows[5]._replace(changes=changes), *rows[6:]]


def _swap_types(rows):
    swapped = {"detached": "apartment", "apartment": "detached"}
    return [row._replace(kind=swapped.get(row.kind, row.kind)) for row in rows]


@pytest.mark.parametrize("board", [GVR, FVREB])
@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        (lambda rows: [row for row in rows if row.kind != "apartment"], "apartment are missing"),
        (lambda rows: rows[1:], "does not start with its own Lower Mainland row"),
        (lambda rows: [rows[0], *rows[2:]], "one and the same board"),
        (lambda rows: _with_changes(rows, [0.1, 0.2, 0.3, 0.4, 0.5, 0.6]), "fewer figures"),
        (lambda rows: _with_changes(rows, [0.1, "###", 0.3, 0.4, 0.5, 0.6, 0.7]), "unreadable figure"),
        (lambda rows: [*rows[:5], rows[5]._replace(area=""), *rows[6:]], "has no area"),
        (lambda rows: [*rows[:5], rows[5]._replace(price=9_900), *rows[6:]], "outside the plausible range"),
        (_swap_types, "labels do not fit their prices"),
    ],
)
def test_a_table_that_is_only_partly_readable_is_rejected(board, damage, cause):
    with pytest.raises(InvalidDocumentError, match=cause):
        read(report(board, APRIL, rows=damage(table(board, APRIL))))


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (report(GVR, APRIL)[:-900], "truncated"),
        (b"<!DOCTYPE html><html><body>Not found</body></html>", "web page, not a PDF"),
        (pdf([[], []]), "scanned"),
        (report(FVREB, date(2011, 12, 1)), "before 2012"),
        (report(FVREB, APRIL, Drawing(has_table=False)), "no table of benchmark prices"),
        (pdf([[(50, 50, "A lease", False)]]), "no table of benchmark prices"),
        (pdf([[]] * 201), "over the limit of 200"),
    ],
    ids=range(7),
)
def test_a_file_that_is_not_a_readable_report_is_rejected_with_its_cause(content, cause):
    with pytest.raises(InvalidDocumentError, match=cause):
        read(content)


def _expected_row(record, columns):
    changes = [float(record[f"chg_{period}"]) for period in CHANGE_PERIODS[:columns]]
    area = AREA_NAMES[parse_area(record["area"])]
    return Row(record["property_type"], area, int(record["benchmark"]), float(record["index"]), changes)


@needs_real_files
def test_the_real_reports_equal_the_expected_tables():
    files = sorted((DATA / "gvr").glob("*.pdf"))
    assert len(files) == 14
    for file in files:
        expected = [record for record in records("expected/gvr_tables.csv") if record["month"] == file.stem]
        parsed = read(file.read_bytes())
        assert len(prices_in(parsed)) == 85
        assert parsed.subjects == [file.stem]
        assert parsed.warnings == []
        assert printed(file.read_bytes()) == [_expected_row(record, 7) for record in expected]
        assert [fact.place for fact in prices_in(parsed)] == [f"page {record['page']}" for record in expected]
        assert parsed.facts[1].release_price == parsed.facts[1].benchmark_price


@needs_real_files
def test_the_real_reports_equal_an_independent_reading_by_ocr():
    by_ocr = records("expected/gvr_tables_by_ocr.csv")
    months = {record["time"][:7] for record in by_ocr}
    assert len(months) == 10
    for month in months:
        expected = [
            (parse_area(row["area"]), int(row["benchmark_price"])) for row in by_ocr if row["time"].startswith(month)
        ]
        found = prices_in(read((DATA / "gvr" / f"{month}.pdf").read_bytes()))
        assert [(fact.area, fact.benchmark_price) for fact in found] == expected


@needs_real_files
@pytest.mark.parametrize("drawing", DRAWINGS, ids=str)
def test_fraser_valleys_real_values_are_read_from_every_drawing(drawing):
    real = [
        _expected_row(record, 6) for record in records("fvreb/hpi_2026-09_2026-10.csv") if record["month"] == "2026-10"
    ]
    real.sort(key=lambda row: PROPERTY_TYPES.index(row.kind))
    drawn = [row._replace(changes=[*row.changes, "n/a"]) for row in real]
    assert printed(report(FVREB, date(2026, 10, 1), drawing, drawn), 6) == real


def test_a_price_that_the_release_compares_with_is_not_taken_for_this_months():
    assert composite_price("The composite benchmark price fell, compared to $1,200,000 last year.") is None
    assert composite_price("The composite benchmark price fell to $1,100,000.") == 1_100_000
