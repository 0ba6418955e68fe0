"""The census API's replies and the profiles downloaded from the web."""

import pytest

from pipeline.documents.document import Document
from pipeline.model import periods
from pipeline.model.errors import InvalidDocumentError
from pipeline.model.places import BRITISH_COLUMBIA, LOWER_MAINLAND, VANCOUVER_CMA, municipalities
from pipeline.sources import reading
from pipeline.sources.census import geography
from pipeline.sources.census.measures import FSA_MEASURES, MEASURES
from tests.support import documents
from tests.support.catalog import CATALOG, MUNICIPALITY_IDS, SOURCES
from tests.support.documents import census_reply_rows, coded, place_figures, web_profile_rows
from tests.support.shared import DATA, needs_real_files, records
from tests.support.stored import read
from tests.support.tables import delimited, xlsx

# Statistics Canada's ids for an FSA and for the Vancouver census metropolitan area.
V5K = "2021A0011V5K"
CMA = "2021S0503933"
CITY = "Vancouver, City (CY) [Census subdivision], British Columbia"
AREA = documents.census_areas(2021)["V5K"]


def figures(content):
    """Returns a document's values by place, and then by measure."""
    found = {}
    for fact in read(content).facts:
        place = getattr(fact, "fsa", None) or fact.geography
        found.setdefault(place, {})[fact.measure] = fact.value
    return found


def reply(values):
    return delimited(census_reply_rows(values))


def test_a_reply_a_bulk_file_and_a_web_profile_agree():
    web = delimited(web_profile_rows({"V5K [Forward sortation area], British Columbia": AREA}))
    bulk = documents.census_profile(2021, {"V5K": AREA})
    for content in (reply({V5K: coded(AREA)}), bulk, web):
        assert figures(content) == {"V5K": AREA}
        assert read(content).source == "census"


def test_bulk_ids_and_api_codes_cannot_be_confused():
    """Each file has every number, with the number as its value."""
    numbers = range(1, 1_500)
    bulk = delimited([documents.census_header(2021), *(documents.census_row(2021, "V5K", n, n) for n in numbers)])
    assert list(map(figures(bulk)["V5K"].get, AREA)) == [1, 5, 243, 1414, 1415, 1416, 1456, 1458, 1488]
    by_api = figures(reply({V5K: {n: n for n in numbers}}))
    assert list(map(by_api["V5K"].get, AREA)) == [1, 5, 229, 1400, 1401, 1402, 1442, 1444, 1474]
    with pytest.raises(InvalidDocumentError, match="not the bulk file's ids"):
        read(reply({V5K: {243: 90_000, 1414: 500, 1488: 900_000}}))


def test_a_reply_leaves_out_suppressed_cells_subtotals_rates_and_single_genders():
    rows = census_reply_rows({CMA: coded(place_figures("x") | {"subtotal": 9, "private_households": 5})})
    population = next(row for row in rows if row[5] == 1)
    # These four cells are the gender, the characteristic, the statistic and the value.
    men_only = [2, 1, 1, 7]
    rate = [1, 1, 4, 100]
    for cells in (men_only, rate):
        rows.append([*population[:4], *cells, *population[8:]])
    expected = {measure: value for measure, value in place_figures().items() if measure != "income"}
    assert figures(delimited([row[::-1] for row in rows], ";")) == {VANCOUVER_CMA: expected}


@pytest.mark.parametrize(
    "save",
    [
        lambda rows: delimited(rows, ending="\r\n", encoding="cp1252"),
        lambda rows: delimited([[*row, *[""] * (len(rows[3]) - len(row))] for row in rows], ";"),
        lambda rows: xlsx({"Profile": rows}),
        lambda rows: delimited(rows[1:]),
    ],
    ids=["as served", "saved again", "workbook", "without its title"],
)
@pytest.mark.parametrize("kinds", [("Counts", "Rates"), ("Rates", "Counts"), ("Counts",)])
def test_a_web_profile_gives_each_places_own_counts_under_the_right_headings(save, kinds):
    city = place_figures(82_000)
    region = place_figures(90_000)
    rows = web_profile_rows({CITY: city | {"owned": "x"}, "Vancouver [Census metropolitan area]": region}, kinds)
    del city["owned"]
    assert figures(save(rows)) == {"Vancouver": city, VANCOUVER_CMA: region}


def test_a_row_of_a_reply_is_read_even_if_its_first_cell_looks_like_a_note():
    rows = census_reply_rows({V5K: coded(AREA)})
    rows[1][0] = f"**{rows[1][0]}**"
    assert figures(delimited(rows)) == {"V5K": AREA}


def test_a_french_web_profile_is_read():
    lines = {
        "Revenu total médian des ménages en 2020 ($)": "85 000",
        "Total - Tranches de revenu total du ménage en 2020 pour les ménages privés": 900,
        "Moins de 5 000 $": 30,
        "5 000 $ à 9 999 $": 10,
        "Total - Tranches de revenu après impôt du ménage en 2020 pour les ménages privés": 900,
        "200 000 $ et plus": 8,
    }
    rows = [
        ["Profil du recensement, Recensement de la population de 2021"],
        ["", "", "", "Colombie-Britannique [Province]"],
        ["", "", "", "Chiffres"],
        ["Thème", "Caractéristique", "Note", "Total"],
        *(["Revenu", name, "", value] for name, value in lines.items()),
    ]
    expected = {"income": 85_000, "bracket_total": 900, "bracket_0": 30, "bracket_5000": 10}
    assert figures(delimited(rows, ";", encoding="cp1252")) == {BRITISH_COLUMBIA: expected}


@pytest.mark.parametrize(
    ("label", "population", "name"),
    [
        (CITY, None, "Vancouver"),
        ("Vancouver  City (CY) British Columbia [Census subdivision]", None, "Vancouver"),
        ("Vancouver [Région métropolitaine de recensement], Colombie-Britannique", None, VANCOUVER_CMA),
        ("Langley, District municipality (DM) [Census subdivision]", None, "Langley (District)"),
        ("North Vancouver (CY)", None, "North Vancouver (City)"),
        ("Langley [Census subdivision]", 28_963, "Langley (City)"),
        ("Langley [Census subdivision]", None, None),
        ("Richmond [Census subdivision]", 3_000, None),
        ("Richmond, Ville (V) [Census subdivision], Quebec", None, None),
        ("Vancouver [Population centre], British Columbia", None, None),
        ("Greater Vancouver, Regional district (RD) [Census division], British Columbia", None, None),
        ("Mission 1, Indian reserve (IRI) [Census subdivision], British Columbia", None, None),
    ],
)
def test_a_place_is_given_a_known_name_only_when_the_label_is_unambiguous(label, population, name):
    assert geography.by_label(CATALOG.markets, label, population) == (name or label)


def test_every_municipality_of_the_boards_has_an_id():
    assert sorted(MUNICIPALITY_IDS) == list(municipalities(LOWER_MAINLAND))


def test_an_imported_excerpt_does_not_count_as_the_whole_census():
    one_fsa = reply({V5K: coded(AREA)})
    one_town = reply({"2021A00055915022": coded(place_figures())})
    specs = [
        *SOURCES["census"].download_specs(periods.today()),
        *SOURCES["census_places"].download_specs(periods.today()),
    ]
    downloaded_subjects = {spec.subject for spec in specs}
    assert "2021" in downloaded_subjects
    for content in (one_fsa, one_town, documents.census_profile(2021, {"V5K": AREA}), reply({CMA: {229: 90_000}})):
        assert not downloaded_subjects.intersection(read(content).subjects)
    assert read(documents.census_profile(2021, documents.census_areas(2021))).subjects == ["2021"]
    fetched = Document.from_bytes(one_fsa)
    fetched.requested_subject = "2021"
    assert reading.read(fetched, CATALOG).subjects == ["2021"]


_WEB = delimited(web_profile_rows({CITY: place_figures()}))


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (reply({V5K: {229: 90_000}})[:-12], "row 2 is cut off"),
        (reply({V5K: {229: 90_000}}).replace(b",2021,", b",2026,"), "known for 2021 only"),
        (reply({"Vancouver": {229: 90_000}}), "not a place's id"),
        (_WEB[: _WEB.index(b"90000") + 3], "row 10 is cut off"),
        (_WEB.replace(b"90000", b"ninety"), "row 10, column 4: 'ninety' is not a number"),
        (delimited(web_profile_rows({CITY: {}}, ["Rates"])), "0 columns of total counts"),
        (delimited(web_profile_rows({CITY: {}}, year=2016)), "Download its 2021 profile"),
        (delimited(web_profile_rows({CITY: {}}, year=2011)), "not titled as that of 2016 or 2021"),
        (delimited(web_profile_rows({"Vancouver": {}})), "one of several places"),
        (delimited(web_profile_rows({"": {}})), "does not name its place"),
    ],
    ids=range(10),
)
def test_a_damaged_or_ambiguous_profile_is_rejected_with_its_cause(content, cause):
    with pytest.raises(InvalidDocumentError, match=cause):
        read(content)


@needs_real_files
def test_the_three_real_replies_are_read():
    found = {}
    for file in DATA.glob("statcan/census_api/reply*"):
        found |= figures(file.read_bytes())
    assert found == {
        "Vancouver": {"population": 662_248, "households": 305_335, "income": 82_000},
        "2021A00053520005": {"population": 2_794_356, "income": 84_000},
        "2021A00052430005": {"tenure_total": 315},
    }


@needs_real_files
def test_the_codes_and_ids_are_those_of_the_real_code_list():
    listed = {int(row["api_code"]): row for row in records("statcan/census_api/characteristic_codes.tsv", "\t")}
    rows = web_profile_rows({BRITISH_COLUMBIA: {}}, ["Counts"])[:4]
    rows += [["A topic", row["name"], "", code, "", "", ""] for code, row in listed.items()]
    assert figures(delimited(rows))[BRITISH_COLUMBIA] == {name: measure.api_code for name, measure in MEASURES.items()}
    assert all(
        int(listed[measure.api_code]["bulk_csv_id"]) == measure.bulk_ids[2021] for measure in FSA_MEASURES.values()
    )


@needs_real_files
def test_the_real_web_profile_gives_every_measure():
    province = figures((DATA / "statcan/census_web/profile_2021_british_columbia.csv").read_bytes())[BRITISH_COLUMBIA]
    assert province.keys() == MEASURES.keys()
    assert province["income"] == 85_000
    assert province["bracket_0"] == 30_080
    assert province["bracket_100000"] == 235_680
    assert province["young_maintainers"] == 282_195
