"""The rents, and the layouts in which people download Statistics Canada's tables."""

from datetime import date

import pytest

from pipeline.documents.document import Document
from pipeline.model import series
from pipeline.model.errors import InvalidDocumentError
from pipeline.sources import reading
from pipeline.sources.statcan.catalogue import build_catalogue
from pipeline.sources.statcan.replies import find_coordinate
from tests.support import documents
from tests.support.catalog import ASKING_RENT, AVERAGE_RENT, CATALOG
from tests.support.shared import DATA, needs_real_files
from tests.support.stored import read
from tests.support.tables import delimited, xlsx, zipped

APRIL, JUNE, JULY = (date(2025, month, 1) for month in (4, 6, 7))
RENTS = {APRIL: 3_100, JULY: 3_200}
CMA = "Vancouver, Census metropolitan area (CMA)"
TWO_BEDROOMS = "Apartment - 2 bedrooms"
RENT_REPLY = documents.asking_rent_series(RENTS)


def values_by_date(content):
    return {fact.date: fact.value for fact in read(content).facts}


def displayed(table, *rows):
    """Returns a download in the "as displayed" layout, with a title above the rows and a legend below."""
    return delimited([["A title 1 2"], [f"Table: {table}-01"], [], *rows, [], ["Symbol legend:"], ["E", "caution"]])


ASKING_RENT_FORMS = {
    "database loading": delimited(documents.asking_rent_rows(RENTS)),
    "full table": zipped({"46100092.csv": delimited(documents.asking_rent_rows(RENTS))}),
    "workbook": xlsx({"Rents": documents.asking_rent_rows(RENTS)}),
    "months rewritten": delimited(documents.asking_rent_rows(RENTS))
    .replace(b"2025-04", b"4/1/2025")
    .replace(b"2025-07", b"7/1/2025"),
    "reply with its metadata": documents.wds(documents.asking_rent_metadata(), RENT_REPLY),
    "as displayed": displayed(
        "46-10-0092",
        ["", "Estimates", "Average asking rent", "", "Average paid rent", ""],
        ["Geography", "Rental unit type", *["Q2 2025", "Q3 2025"] * 2],
        [CMA, "Room", *["900"] * 4],
        ["", TWO_BEDROOMS, "3,100E", "3,200", "2,000", "2,000"],
        ["Victoria, Census metropolitan area (CMA)", TWO_BEDROOMS, *["900"] * 4],
    ),
    "marks in their own columns": displayed(
        "46-10-0092",
        ["", "Estimates", "Average asking rent"],
        ["Geography", "Rental unit type", "Q2 2025", "", "Q3 2025", ""],
        [CMA, TWO_BEDROOMS, "3,100", "E", "3,200", ""],
    ),
    "french": displayed(
        "46-10-0092",
        ["", "Estimations", "Loyer demandé moyen"],
        ["Géographie", "Type de logement locatif", "T2 2025", "T3 2025"],
        ["Vancouver, Région métropolitaine de recensement (RMR)", "Appartement - 2 chambres", "3 100E", "3 200"],
    ),
}


@pytest.mark.parametrize("form", ASKING_RENT_FORMS)
def test_every_form_of_the_asking_rents_agrees(form):
    parsed = read(ASKING_RENT_FORMS[form])
    assert parsed.source == "asking_rents"
    assert parsed.subjects == [ASKING_RENT]
    assert parsed.landing_page.endswith("pid=4610009201")
    assert values_by_date(ASKING_RENT_FORMS[form]) == RENTS


def test_a_bare_reply_of_asking_rents_is_trusted_only_from_the_fetch_that_looked_up_its_ids():
    document = Document.from_bytes(documents.wds(RENT_REPLY))
    with pytest.raises(InvalidDocumentError, match="ids alone"):
        reading.read(document, CATALOG)
    document.requested_subject = ASKING_RENT
    assert {fact.date: fact.value for fact in reading.read(document, CATALOG).facts} == RENTS


def test_metadata_gives_a_coordinate_only_if_each_member_is_there_once():
    usual_places, *other_dimensions = documents.ASKING_RENT_MEMBERS

    def coordinate_among(places):
        metadata = documents.asking_rent_metadata([places, *other_dimensions])
        return find_coordinate(metadata, build_catalogue(CATALOG.markets)[ASKING_RENT])

    assert coordinate_among(usual_places) == "47.3.1"
    assert coordinate_among({5: "North Vancouver"}) is None
    assert coordinate_among(usual_places | {48: "Vancouver"}) is None


def test_cmhcs_rents_belong_to_its_source_and_are_left_out_of_a_file_of_other_series():
    rents = {"productId": 34100133, "vectorId": 3823105, "vectorDataPoint": documents.points({APRIL: 2_300})}
    prices = {"productId": 18100205, "vectorId": 111955442, "vectorDataPoint": documents.points({APRIL: 120})}
    assert read(documents.wds(rents)).source == "cmhc"
    mixed = read(documents.wds(rents, prices))
    assert mixed.source == "statcan"
    assert mixed.subjects == [series.NEW_HOUSE_PRICES]
    assert len(mixed.warnings) == 1


def _prices_down(place, june="June 2025", july="July 2025", period_first=False):
    """Returns a table of prices in which both the geography and the period run down the side."""
    if period_first:
        header = ["Reference period", "Geography"]
        rows = [[june, "Alberta", 80, 90], ["", place, 80, 120.5], [july, "Alberta", 80, 91], ["", place, 80, 121.5]]
    else:
        header = ["Geography", "Reference period"]
        rows = [["Alberta", june, 80, 90], ["", july, 80, 91], [place, june, 80, 120.5], ["", july, 80, 121.5]]
    return displayed(
        "18-10-0205",
        ["", "New housing price indexes", "House only", "Total (house and land)"],
        header,
        ["", "", "Index, 201612=100"],
        *rows,
    )


@pytest.mark.parametrize("period_first", [False, True])
@pytest.mark.parametrize("months", [(), ("6/1/2025", "7/1/2025"), ("01/06/2025", "01/07/2025"), ("Jun-25", "Jul-25")])
def test_geography_and_period_may_both_run_down_the_side(months, period_first):
    assert values_by_date(_prices_down("Canada", *months, period_first=period_first)) == {JUNE: 120.5, JULY: 121.5}


@pytest.mark.parametrize(
    ("label", "value"),
    [
        ("Seasonally adjusted (x 1,000)7", "20,000.0"),
        ("Désaisonnalisées (x 1 000 000)", "20,0"),
        ("Seasonally adjusted", 2e4),
    ],
)
def test_a_scale_on_a_label_is_applied(label, value):
    content = displayed(
        "14-10-0287",
        *(["", "", member] for member in ("Canada", "Both sexes", "15 years and over", "Estimate")),
        ["Labour force characteristics", "Data type", "6/1/2025"],
        ["Employment 9", label, value],
        ["", "Trend-cycle (x 1,000)7", "19,000.0"],
    )
    assert values_by_date(content) == {JUNE: 20_000_000}


@pytest.mark.parametrize(
    ("content", "choice"),
    [
        (_prices_down("Ontario"), "'Canada' at .*1810020501"),
        (delimited(documents.income_rows()[:2]), "'Vancouver' at .*1110000901"),
        (
            delimited([row for row in documents.asking_rent_rows(RENTS) if row[3] != TWO_BEDROOMS]),
            f"'{TWO_BEDROOMS}' at",
        ),
    ],
    ids=range(3),
)
def test_the_right_table_with_the_wrong_selection_is_told_what_to_choose(content, choice):
    with pytest.raises(InvalidDocumentError, match=f"Choose {choice}"):
        read(content)


def test_months_that_a_spreadsheet_rewrote_are_read_but_weeks_are_never_guessed():
    def table(key):
        return delimited([["date", key], ["6/1/2025", 4.5], ["7/1/2025", 4.6]])

    assert values_by_date(table(series.CONTRACTED_UNINSURED)) == {JUNE: 4.5, JULY: 4.6}
    prices = documents.prices(("gvr", "6/1/2025", 1_100_000), ("gvr", "7/1/2025", 1_100_000))
    assert read(prices).date_range == (JUNE, JULY)
    with pytest.raises(InvalidDocumentError, match="day or the month first"):
        read(table(series.POSTED_5_YEAR))


@needs_real_files
@pytest.mark.parametrize(
    ("name", "key", "day", "value"),
    [
        ("rents/34100133-eng.zip", AVERAGE_RENT, date(2025, 1, 1), 2_364),
        ("rents/asking_rents_4610009201_as_displayed.csv", ASKING_RENT, JULY, 3_190),
        ("more_downloads/as_displayed_1410028701_2018.csv", series.EMPLOYMENT, date(2018, 5, 1), 18_596_200),
    ],
)
def test_real_downloads_give_the_published_values(name, key, day, value):
    facts = read((DATA / "statcan" / name).read_bytes()).facts
    assert {(fact.series, fact.date): fact.value for fact in facts}[key, day] == value


@needs_real_files
@pytest.mark.parametrize(
    ("name", "choice"), [("men_women", "Total - Gender"), ("down", "Canada"), ("canada", "Vancouver")]
)
def test_real_downloads_of_other_selections_are_told_what_to_choose(name, choice):
    (file,) = DATA.glob(f"statcan/more_downloads/*{name}*")
    with pytest.raises(InvalidDocumentError, match=f"Choose '{choice}' at"):
        read(file.read_bytes())
