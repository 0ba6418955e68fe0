"""Tests of the report's HTML that need no browser."""

import shutil
from datetime import date

import pytest
from bs4 import BeautifulSoup

from pipeline.indices import lending_rules
from pipeline.markets.lower_mainland.postal_areas import municipality_of
from pipeline.model.places import LOWER_MAINLAND, municipalities
from pipeline.outputs.report import wording, write_report
from pipeline.settings import load_settings
from pipeline.storage.data_directory import DataDirectory
from tests.support import documents
from tests.support.stored import query, store


def report_of(data_dir, as_of=None):
    write_report(data_dir, load_settings(data_dir.settings), data_dir.report, as_of)
    return BeautifulSoup(data_dir.report.read_text(), "html.parser")


def text_of(element):
    return " ".join(element.get_text().split())


@pytest.fixture(scope="module")
def first_site(tmp_path_factory, starter_template):
    """A data directory with the starter figures and their report."""
    data_dir = DataDirectory.at(tmp_path_factory.mktemp("report") / "home")
    shutil.copytree(starter_template.root, data_dir.root)
    write_report(data_dir, load_settings(data_dir.settings), data_dir.report)
    return data_dir


@pytest.fixture(scope="module")
def first_report(first_site):
    return BeautifulSoup(first_site.report.read_text(), "html.parser")


def test_the_headline_gives_the_answer_the_trend_and_the_estimates(first_report):
    title = "The median household earns 53% of the income needed to buy a typical Greater Vancouver home"
    assert text_of(first_report.h1) == title
    assert text_of(first_report.select_one(".summary")) == (
        "That is too little to get the mortgage. But homes are more affordable than three years ago: "
        "owning would take 73% of its income, down from 92% in October 2023, "
        "at a price adjusted for the board’s revisions."
    )
    dateline = text_of(first_report.select_one(".dateline"))
    assert "The cost of owning uses the posted bank rate, 6.19%." in dateline
    assert "Income is projected, and we are using September’s rate for the income needed." in dateline
    assert "real published figures, bundled with the package" in dateline
    # A lender allows 39% of income, and 100 / 0.39 is 256.
    assert "A lender needs roughly 260 or more." in text_of(first_report.select_one(".definitions"))


def test_a_card_has_round_figures_and_opens_the_exact_ones(first_report):
    card = first_report.select_one(".card")
    bars = [text_of(bar) for bar in card.select(".income-bar")]
    assert bars == ["Income a lender asks for $199,000", "Median household income $106,000"]
    assert [text_of(figure) for figure in card.select(".figures li")] == [
        "18% of households earn enough",
        "$233,000 cash needed (20% down)",
        "VSI 138 owning takes 73% of income",
    ]
    details = text_of(card.details)
    assert "= $198,790" in details
    assert "calls 138 “comfortable”" in details
    assert "22 years to save" in details
    assert "9% more affordable than its 2017-2026 average. That is by the VSI, 138 against 126, using only" in details
    assert len(card.select("details a[href^=https]")) > 2


def test_the_page_says_how_far_its_rules_and_rankings_can_be_trusted(first_report):
    known_until = wording.day_label(lending_rules.KNOWN_RIGHT_UNTIL)
    assert f"known to be right up to {known_until}" in text_of(first_report.select_one("#calculator"))
    neighbourhoods = text_of(first_report.select_one("#neighbourhoods"))
    assert "rankings are rough" not in neighbourhoods
    assert "Some data is missing: areas have 35% to 70% of what this score needs." in neighbourhoods
    assert "can add maps with vsi run." in neighbourhoods
    assert "not comparable" in text_of(first_report.select_one("#canada .subtitle"))


def test_rankings_that_use_the_home_values_of_2016_are_called_rough(empty_data_dir):
    store(empty_data_dir, documents.census_profile(2016, documents.census_areas(2016)))
    neighbourhoods = text_of(report_of(empty_data_dir).select_one("#neighbourhoods"))
    assert "rankings are rough. They start from home values in the 2016 census" in neighbourhoods
    assert "Whoever runs this report can fetch the 2021 values with vsi run." in neighbourhoods


def test_the_page_leaves_out_what_it_does_not_know(first_report):
    text = text_of(first_report.main).lower()
    for phrase in ("too few months", "n/a", "starter", "none%"):
        assert phrase not in text


def test_the_table_of_areas_says_once_what_every_row_would_repeat(first_report):
    areas = first_report.select_one("#areas")
    assert text_of(areas.h2) == "The median household falls short of a typical home in all 28 areas"
    assert "The median household income is $103,000 in 2025 and $106,000 in 2026." in text_of(
        areas.select_one(".subtitle")
    )
    shown = [heading["data-column"] for heading in areas.select("#areas-body thead th:not([hidden])")]
    assert shown == ["area", "price", "needed", "households", "cash", "vsi", "month"]
    local_incomes = areas.find("template", {"data-scenario": "local"})
    assert not local_incomes.find("th", {"data-column": "income"}).has_attr("hidden")


def test_the_table_of_areas_marks_only_its_older_rows(first_report):
    marks = {text_of(name): name.get("data-mark") for name in first_report.select("#areas-body tbody th")}
    assert marks["Port Moody"] == "older: Nov 2025"
    assert marks["Greater Vancouver"] is None


def test_every_ranked_postal_area_has_a_municipality_that_the_project_knows(starter_template):
    # Chilliwack has a real estate board of its own. Both Langleys and both North Vancouvers share a name.
    known = {name.partition(" (")[0] for name in municipalities(LOWER_MAINLAND)} | {"Chilliwack"}
    for (fsa,) in query(starter_template, "SELECT DISTINCT fsa FROM fsa_indices WHERE flag IS NULL"):
        assert municipality_of(fsa) in known, fsa
    assert municipality_of("M5V") is None


@pytest.mark.parametrize(
    ("price", "title"),
    [
        # The fixed scenario's household has $102,000. It needs $59,887 for $300,000, and $102,446 for $531,000.
        (300_000, "A household on $102,000 a year earns enough to buy a typical Fraser Valley home"),
        (531_000, "A household on $102,000 a year earns 99% of the income needed to buy a typical Fraser Valley home"),
    ],
)
def test_with_one_board_and_no_other_source_the_headline_is_about_that_board(empty_data_dir, price, title):
    store(empty_data_dir, documents.prices(("fvreb", "2026-10", price)))
    page = report_of(empty_data_dir)
    assert text_of(page.h1) == title
    assert len(page.select(".card")) == 1
    assert "households earn enough" not in text_of(page.select_one(".card .figures"))
    assert [link["href"] for link in page.select("nav a")] == [
        "#month",
        "#calculator",
        "#history",
        "#areas",
        "#sources",
    ]
    assert text_of(page.select_one("#areas .source-line span")) == "Sources: Fraser Valley Real Estate Board."
    assert "Greater Vancouver has no price for the whole region." in text_of(page.select_one("#sources"))


def test_with_no_lenders_figures_the_headline_gives_the_cost_of_owning(empty_data_dir):
    # The stress test of 2019 needs the posted rate, which is not stored.
    store(empty_data_dir, documents.prices(("gvr", "2019-06", 1_000_000)))
    page = report_of(empty_data_dir)
    # The cost is $54,999 of payments, $3,500 of tax, $4,000 of strata fees and $1,800 of insurance.
    assert "would spend 63% of its income to own a typical Greater Vancouver home" in text_of(page.h1)
    assert "The income that a lender asks for is unknown" in text_of(page.select_one(".card"))
    assert not page.select("th[data-column=needed]")


def test_the_calculator_is_left_out_for_a_day_before_the_rules_that_it_knows(empty_data_dir):
    store(empty_data_dir, (documents.prices(("gvr", "2019-06", 1_000_000)), "2019-07-05"))
    assert not report_of(empty_data_dir, date(2021, 5, 31)).select("#calculator")
    assert report_of(empty_data_dir, date(2021, 6, 1)).select("#calculator")


def test_it_names_the_months_that_have_no_price(empty_data_dir):
    store(empty_data_dir, documents.prices(("gvr", "2026-01", 1_000_000), ("gvr", "2026-04", 1_000_000)))
    assert "There is no price for February 2026 to March 2026." in text_of(report_of(empty_data_dir))


def test_with_no_figures_the_page_says_what_to_run(empty_data_dir, vsi):
    store(empty_data_dir)
    assert vsi("report").status == 0
    page = BeautifulSoup(empty_data_dir.report.read_text(), "html.parser")
    assert "can fetch prices with vsi run." in text_of(page.select_one(".summary"))
    assert [section["id"] for section in page.select("section")] == ["headline", "sources"]


def test_the_same_data_gives_the_same_page_on_another_day(first_site, clock, tmp_path):
    clock.set("2027-02-03")
    write_report(first_site, load_settings(first_site.settings), tmp_path / "later.html")
    assert (tmp_path / "later.html").read_bytes() == first_site.report.read_bytes()
