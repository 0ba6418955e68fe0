"""Tests of the report's scripts and layout, in a real browser. They share one browser and one page of HTML."""

import csv
import random
import shutil
from dataclasses import asdict
from urllib.parse import urlencode
from xml.etree import ElementTree

import pytest
from axe_playwright_python.sync_playwright import Axe

from pipeline.indices.purchase import Household
from pipeline.outputs.formatting import dollars, number, percent, rough_dollars
from pipeline.outputs.report import write_report
from pipeline.publish.latest_prices import CurrentTerms, distinct_homes, latest_homes, nearest_misses, within_reach
from pipeline.publish.snapshot import open_published
from pipeline.settings import load_settings
from pipeline.storage.data_directory import DataDirectory
from tests.support import documents
from tests.support.browser import needs_browser
from tests.support.calculator import CALCULATE, assert_calculator_shows, assert_equals_vsi_afford
from tests.support.catalog import MARKETS
from tests.support.stored import configure, query, store

pytestmark = [needs_browser, pytest.mark.slow]

# An area gets this name, which must be shown as text and never run.
MARKUP = "=</script><img src=x onerror=alert(1)>"
# Made-up areas have apartments at these prices, on both sides of each point at which a rule changes.
EDGE_PRICES = [500_000, 500_100, 835_000, 835_100, 860_000, 1_499_900, 1_500_000]
SETTINGS = """
[scenarios.long]
rate = 'contracted'
years = 35
first_time_buyer = true
"""
MEASURES = ["share", "vsi", "needed", "price", "qualifying_index", "households"]


GO_TO = """address => {
    history.replaceState(null, "", address);
    dispatchEvent(new HashChangeEvent("hashchange"));
}"""
# Returns the text of each label in a chart that touches another, or that is not wholly inside its chart.
BADLY_PLACED_LABELS = """() => {
    const found = [];
    for (const svg of document.querySelectorAll("svg[role=img]")) {
        const frame = svg.getBoundingClientRect();
        const labels = [...svg.querySelectorAll("text")].map(text => [text.textContent, text.getBoundingClientRect()]);
        for (const [position, [text, box]] of labels.entries()) {
            const isCut = box.left < frame.left - 1 || box.right > frame.right + 1
                || box.top < frame.top - 1 || box.bottom > frame.bottom + 1;
            const touches = ([, other]) => other.left < box.right && other.right > box.left
                && other.top < box.bottom - 1 && other.bottom > box.top + 1;
            if (isCut || labels.slice(position + 1).some(touches)) found.push(text);
        }
    }
    return found;
}"""
HAS_WHITE_BACKGROUND = "getComputedStyle(document.body).backgroundColor === 'rgb(255, 255, 255)'"


@pytest.fixture(scope="module")
def site(tmp_path_factory, starter_template):
    """A data directory whose report has the starter figures, maps, a custom scenario and the made-up areas."""
    data_dir = DataDirectory.at(tmp_path_factory.mktemp("site") / "home")
    shutil.copytree(starter_template.root, data_dir.root)
    configure(data_dir, SETTINGS)
    prices = [("fvreb", "2026-10", price, f"Edge {price}", "apartment") for price in EDGE_PRICES]
    prices += [("fvreb", "2026-10", 400_000, MARKUP, kind) for kind in ("composite", "apartment")]
    store(data_dir, documents.boundaries(), documents.prices(*prices))
    write_report(data_dir, load_settings(data_dir.settings), data_dir.report)
    return data_dir


def press(page, selector, *keys):
    page.locator(selector).first.focus()
    for key in keys:
        page.keyboard.press(key)


def listed_areas(page):
    return page.eval_on_selector_all("#areas tbody tr", "rows => rows.map(row => row.dataset.area)")


def download(page, selector):
    with page.expect_download() as started:
        page.click(selector)
    return list(csv.DictReader(started.value.path().read_text(encoding="utf-8").splitlines()))


# The calculator


def test_the_calculator_opens_with_an_example_and_answers_as_you_type(open_report):
    with open_report() as page:
        assert "This is an example" in page.inner_text("#household-note")
        assert page.inner_text("#answer .price") == "$716,000"
        assert "Your income is the limit." in page.inner_text("#answer")
        assert "4.15%, using the rate borrowers paid in September 2026" in page.inner_text("#assumptions")
        assert "are insured, so they get lower rates" in page.inner_text("#assumptions")
        assert "Greater Vancouver: older prices from Nov 2025" in page.text_content(".dot-plot")

        page.fill("[name=income]", "-5")
        assert "Give a yearly income from $1,000" in page.inner_text("#faults")
        assert not page.is_visible("#answer")

        page.fill("[name=income]", "")
        press(page, "[name=income]", *"300k", "Tab", *"32500")
        # $500,000 takes 5% down, which is $25,000, and closing costs of 1.5%, which is $7,500. The transfer tax is
        # $8,000 and so leaves too little, but a first-time buyer does not pay it.
        assert page.inner_text("#answer .price") == "$492,000"
        press(page, "[name=first]", "Space")
        assert page.inner_text("#answer .price") == "$500,000"
        assert "Your savings are the limit." in page.inner_text("#answer")
        assert "example" not in page.inner_text("#household-note")


def compare_with_python(page, site, households):
    """Checks each pair of a scenario's name and a household. Returns the names of the homes that each can buy."""
    scenarios = load_settings(site.settings).all_scenarios
    all_choices = [
        {
            "scenario": name,
            "income": household.income,
            "savings": household.savings,
            "first": household.first_time_buyer,
        }
        for name, household in households
    ]
    all_shown = page.evaluate(CALCULATE, all_choices)
    names_within_reach = []
    with open_published(site) as warehouse:
        homes = distinct_homes(latest_homes(warehouse, MARKETS, "published"))
        names = {name for name, _household in households}
        terms_by_scenario = {name: CurrentTerms(warehouse, MARKETS, scenarios[name]) for name in names}
        for (name, household), choices, shown in zip(households, all_choices, all_shown, strict=True):
            terms = terms_by_scenario[name]
            rows = [terms.assess(household, home) for home in homes]
            highest = terms.highest_price(household)
            can_buy = within_reach(rows)
            assert_calculator_shows(shown, choices, highest and asdict(highest), can_buy, nearest_misses(rows))
            names_within_reach.append([row["area_name"] for row in can_buy])
    return names_within_reach


def test_the_calculator_agrees_with_python_for_200_households(open_report, site):
    generator = random.Random(1)
    scenarios = list(load_settings(site.settings).all_scenarios)
    households = []
    for scenario in sorted(generator.choices(scenarios, k=200)):
        income = round(10 ** generator.uniform(4.6, 5.7))
        savings = round(10 ** generator.uniform(4, 6.1))
        households.append((scenario, Household(income, savings, generator.random() < 0.5)))
    with open_report() as page:
        within_reach_of_each = compare_with_python(page, site, households)
    counts = {len(names) for names in within_reach_of_each}
    assert len(counts) > 30, "The households are too much alike to test the page"


# Each of these has a price, whether the buyer is a first-time buyer, and the least savings that buy the home.
LEAST_SAVINGS = [
    (500_000, False, 25_000 + 8_000),  # 5% down, and the transfer tax.
    (500_000, True, 25_000 + 7_500),  # There is no tax, so the insurer's 1.5% applies.
    (500_100, False, 25_010 + 8_002),  # 10% down on the part above $500,000.
    (835_000, True, 58_500 + 12_525),  # The tax is $6,700 after the full exemption, which is less than 1.5%.
    (860_000, True, 61_000 + 15_200),  # The exemption has run out.
    (1_499_900, False, 124_990 + 27_998),  # The last price that can be insured.
    (1_500_000, False, 300_000 + 28_000),  # 20% down.
]


def test_the_calculator_agrees_at_the_least_down_payment_of_each_edge_price(open_report, site):
    just_enough = [("posted", Household(900_000, savings, first)) for _price, first, savings in LEAST_SAVINGS]
    a_dollar_less = [("posted", Household(900_000, savings - 1, first)) for _price, first, savings in LEAST_SAVINGS]
    with open_report() as page:
        bought_with_enough = compare_with_python(page, site, just_enough)
        bought_with_less = compare_with_python(page, site, a_dollar_less)
    for position, (price, _first, _savings) in enumerate(LEAST_SAVINGS):
        assert f"Edge {price}" in bought_with_enough[position]
        assert f"Edge {price}" not in bought_with_less[position]


def test_the_calculator_agrees_around_20_per_cent_down(open_report, site):
    # Each amount is 20% of an edge price, and its transfer tax. A first-time buyer's exemption falls from $835,000.
    exact_savings = [(100_000 + 8_000, False), (167_000 + 6_700, True), (167_020 + 6_734, True)]
    households = []
    for savings, first_time_buyer in exact_savings:
        for income in (94_000, 153_000, 900_000):
            households += [("posted", Household(income, savings + extra, first_time_buyer)) for extra in (-1, 0)]
    with open_report() as page:
        compare_with_python(page, site, households)
        # This household qualifies for the South Surrey apartment only at the lower rate for under 20% down.
        compare_with_python(page, site, [("posted", Household(105_000, 121_000))])
        assert "of savings unused" in page.text_content("#homes-table")


@pytest.mark.parametrize(
    "choices",
    [
        {"income": "140k", "savings": "120k"},
        {"income": "120k", "savings": "60k", "rate": "3.5", "years": "30", "strata": "450"},
        {"income": "90k", "savings": "200k", "rate": "0", "strata": "0"},
        {"income": "0", "savings": "520k"},
        {"income": "50k", "savings": "0"},
        {"income": "140k", "savings": "80k", "debts": "1500", "years": "30"},
    ],
    ids=urlencode,
)
def test_the_calculator_agrees_with_vsi_afford(open_report, site, vsi, monkeypatch, choices):
    monkeypatch.setenv("VSI_HOME", str(site.root))
    with open_report() as page:
        assert_equals_vsi_afford(page, vsi, choices)


# The chart over time


def test_each_measure_shows_the_stored_figure(open_report, site):
    ((share, vsi, needed, price, index, households),) = query(
        site,
        """SELECT cost_share_pct, vsi, qualifying_income, benchmark_price, qualifying_index, households_qualifying_pct
        FROM vsi WHERE row_id = 'posted/greater-vancouver/2026-10/greater-vancouver/composite'""",
    )
    titles = {
        "share": f"Owning takes {percent(share)} of income, down from a peak of 92% in 2023",
        "vsi": f"The VSI is {number(vsi)}, up from a low of 108 in 2023",
        "needed": f"A buyer needs an income of {rough_dollars(needed)}, down",
        "price": f"A typical home costs {rough_dollars(price)}, down",
        "qualifying_index": f"The median household earns {percent(index)} of the income needed, up",
        "households": f"{percent(households)} of households earn enough, up",
    }
    with open_report() as page:
        page.focus("[name=measure]:checked")
        for title in titles.values():
            assert page.inner_text("#history-title").startswith(title)
            page.keyboard.press("ArrowRight")
        page.check("[name=measure][value=vsi]")
        assert "9% more affordable than its 2017-2026 average" in page.inner_text("#history-average")


def test_the_line_is_continuous_at_linked_prices_and_stops_at_each_break_in_published_ones(open_report, site):
    restatements = query(site, "FROM breaks WHERE board = 'greater-vancouver' AND kind = 'restatement'")
    gaps = query(
        site,
        """FROM benchmarks WHERE area = 'greater-vancouver' AND property_type = 'composite'
        QUALIFY month - lag(month) OVER (ORDER BY month) > 31""",
    )
    assert len(restatements) == 5
    assert len(gaps) == 3
    prices = query(
        site,
        """SELECT linked_price, benchmark_price FROM derived.vsi
        WHERE scenario = 'posted' AND area = 'greater-vancouver' AND property_type = 'composite' ORDER BY month""",
    )

    def pieces(kind):
        return page.get_attribute(f"#history path.{kind}", "d").count("M")

    def downloaded_prices():
        return [dollars(float(row["price"])) for row in download(page, "#history-download")]

    with open_report("#measure=price") as page:
        assert page.locator("#history .break-marks button").count() == len(restatements)
        assert pieces("gap") == len(gaps)
        assert pieces("solid") == len(gaps) + 1
        assert downloaded_prices() == [rough_dollars(linked) for linked, _published in prices]

        page.check("[name=published]")
        assert pieces("solid") == len(gaps) + len(restatements) + 1
        assert downloaded_prices() == [rough_dollars(published) for _linked, published in prices]


def test_a_month_and_a_break_explain_themselves_by_keyboard_pointer_and_touch(open_report):
    with open_report(has_touch=True) as page:
        press(page, "#history .chart input", "ArrowLeft")
        assert page.inner_text("#history .tip").startswith("September 2026")
        page.keyboard.press("Tab")
        assert page.inner_text("#history .tip") == "June 2017\nThe board revised how it measures prices."
        page.keyboard.press("Escape")
        assert not page.is_visible("#history .tip")

        page.hover("#history .break-marks button >> nth=1")
        assert page.inner_text("#history .tip").startswith("May 2020")
        page.tap("#history .break-marks button >> nth=2")
        assert page.inner_text("#history .tip").startswith("May 2021")

        press(page, "#canada .chart input", "Home")
        assert page.inner_text("#canada .tip").startswith("January to March 1990")


def test_an_area_with_few_months_shows_its_points_and_the_changes_that_the_board_printed(open_report):
    with open_report("#measure=price") as page:
        assert not page.is_visible("#printed-changes")
        page.select_option("[name=area]", "greater-vancouver/richmond")
        page.select_option("#history [name=type]", "apartment")
        assert page.inner_text("#history-title").startswith("As of November 2025, a typical apartment costs")
        assert page.locator("#history .line circle").count() == 14
        changes = page.locator("#printed-changes li").all_text_contents()
        assert changes == [
            "\N{MINUS SIGN}5.8% in 1 year",
            "+2.4% in 3 years",
            "+22.0% in 5 years",
            "+97.1% in 10 years",
        ]

        page.select_option("[name=area]", "greater-vancouver/bowen-island")
        assert page.inner_text("#history-title") == "There are no figures for this choice"
        assert not page.is_visible("#history .chart")


def test_an_adjusted_price_says_so_and_gives_the_published_one(open_report):
    with open_report("#measure=price") as page:
        press(page, "#history .chart input", "Home")
        assert "adjusted" in page.inner_text("#history .tip")
        assert "$775,300" in page.inner_text("#history .tip")


def test_sales_are_a_measure_of_the_chart_and_this_month_sums_them_up(open_report):
    with open_report("#measure=sales") as page:
        assert "1,846" in page.inner_text("#history-title")
        assert download(page, "#history-download")[-1]["sales"].replace(",", "") == "1846"
        assert "12.6%" in page.inner_text("#month .ratio-scale")


@pytest.mark.parametrize("section", ["calculator", "history", "canada"])
def test_a_chart_is_saved_as_an_svg_with_its_title_and_sources(open_report, section):
    with open_report() as page, page.expect_download() as started:
        page.click(f"#{section} >> text=Download SVG")
        svg = ElementTree.parse(started.value.path()).getroot()
    title, *texts = (part.text or "" for part in svg.iter() if part.tag.endswith(("title", "text")))
    assert len(title) > 20
    assert title in " ".join(texts)
    assert any(text.startswith("Source") for text in texts)


# The address


def test_the_address_keeps_every_choice(open_report):
    with open_report() as page:
        page.select_option("[name=area]", "fraser-valley/mission")
        press(page, "#areas [name=type]", "ArrowDown")
        press(page, "#history [name=scenario]", "ArrowDown")
        page.check("[name=measure][value=needed]")
        page.fill("[name=savings]", "80k")
        press(page, "#more-fields summary", "Enter", "Tab", *"4.5", "Tab", *"30", "Tab", *"400")
        press(page, "[data-column=price] button", "Enter", "Space")
        assert page.get_attribute("[data-column=price]", "aria-sort") == "descending"
        assert "a typical Mission apartment" in page.inner_text("#history-subtitle")

        # Following a link to a section does not lose the choices.
        address = page.url
        page.click("nav >> text=Canada")
        page.wait_for_url(address)

        text = page.inner_text("main")
        page.goto("about:blank")
        page.goto(address)
        assert page.inner_text("main") == text
        assert page.input_value("[name=income]") == "$140,000"


# What each sort order of the earlier releases means. Their `usual` is checked apart, since few areas have it.
RELEASED_SORT_ORDERS = {
    "": "board DESC",
    "price": "benchmark_price",
    "-qualifies": "median_income - qualifying_income",
    "vsi": "vsi",
    "-households": "-households_qualifying_pct",
    "cash": "cash_to_close",
    "-month": "month DESC",
    "area": "lower(area_name)",
}


def test_an_address_from_an_earlier_release_opens_the_same_view(open_report, site):
    # This is how those releases wrote an address.
    address = (
        "#area=fraser-valley%2Flangley&type=townhouse&scenario=local&measure=households"
        "&income=%24150%2C000&savings=90k&first=true"
    )
    with open_report(address) as page:
        assert page.input_value("[name=area]") == "fraser-valley/langley"
        for section in ("#history", "#areas"):
            assert page.input_value(f"{section} [name=type]") == "townhouse"
            assert page.input_value(f"{section} [name=scenario]") == "local"
        assert page.input_value("[name=income]") == "$150,000"
        assert page.input_value("[name=savings]") == "90k"
        assert page.is_checked("[name=first]")

        for measure in ("qualifying_index", "households", "vsi", "price"):
            page.evaluate(GO_TO, address.replace("households", measure))
            assert page.input_value("[name=measure]:checked") == measure

        for sort, order in RELEASED_SORT_ORDERS.items():
            page.evaluate(GO_TO, f"{address}&sort={sort}" if sort else address)
            expected = query(
                site,
                f"""SELECT board || '/' || area FROM vsi
                WHERE scenario = 'local' AND property_type = 'townhouse' AND area <> 'lower-mainland'
                QUALIFY month = max(month) OVER (PARTITION BY board, area)
                ORDER BY {order}, board DESC, area <> board, area""",
            )
            assert listed_areas(page) == [area for (area,) in expected], sort

        page.evaluate(GO_TO, "#type=composite&sort=usual")
        assert listed_areas(page)[0] == "greater-vancouver/greater-vancouver"
        assert page.is_visible("[data-column=usual][aria-sort=ascending]")

        # What an address leaves out has the default that it had in those releases.
        page.evaluate(GO_TO, "#scenario=long")
        assert page.input_value("[name=measure]:checked") == "qualifying_index"
        assert page.is_checked("[name=first]")


def test_text_from_a_file_or_the_address_stays_text(open_report):
    keys = ["area", "type", "scenario", "measure", "sort", "income", "savings", "rate"]
    with open_report(f"#{urlencode(dict.fromkeys(keys, MARKUP))}") as page:
        assert page.input_value("[name=income]") == MARKUP
        assert page.input_value("[name=area]") == "greater-vancouver/greater-vancouver"

        page.evaluate(GO_TO, "#measure=constructor&scenario=__proto__")
        page.select_option("[name=area]", label=MARKUP)
        for part in ("#history-subtitle", "#areas tbody", "#homes-table", ".dot-plot"):
            assert MARKUP in page.text_content(part)
        assert page.locator("img").count() == 0
        # A spreadsheet must not run the name as a formula either.
        assert download(page, "#history-download")[0]["area"] == f"'{MARKUP}"
        assert f"'{MARKUP}" in [row["Area"] for row in download(page, "#areas .download")]


# The whole page


@pytest.mark.parametrize(("width", "scheme"), [(390, "dark"), (1280, "light")])
def test_it_fits_the_screen_and_has_no_accessibility_violations(open_report, width, scheme):
    with open_report(width=width, color_scheme=scheme) as page:
        field = page.locator("[name=income]").bounding_box()
        this_month = page.locator("#month").evaluate("part => part.nextElementSibling.offsetTop - part.offsetTop")
        assert field["y"] + field["height"] - this_month < 1_100
        assert this_month < 1_300
        assert page.is_visible("[data-explains=households]") == page.is_visible("[data-column=households]")

        # Everything is opened. The rows of a long table are all alike and slow to check, so only ten are kept.
        page.eval_on_selector_all("details", "all => all.forEach(one => one.open = true)")
        page.eval_on_selector_all("details tr:nth-child(n + 11)", "rows => rows.forEach(row => row.remove())")
        assert page.evaluate("document.documentElement.scrollWidth") == width
        violations = Axe().run(page).response["violations"]
        assert [(violation["id"], violation["nodes"][0]["html"]) for violation in violations] == []
        assert page.evaluate(HAS_WHITE_BACKGROUND) == (scheme == "light")

        for area in (
            "greater-vancouver/greater-vancouver",
            "greater-vancouver/west-vancouver",
            "fraser-valley/mission",
        ):
            for measure in MEASURES:
                page.evaluate(GO_TO, f"#area={area}&measure={measure}")
                assert page.evaluate(BADLY_PLACED_LABELS) == [], f"{area}, {measure}"
        for household in ("income=20k&savings=3k", "income=50k&savings=20k", "income=10m&savings=100m"):
            page.evaluate(GO_TO, f"#{household}")
            assert page.evaluate(BADLY_PLACED_LABELS) == [], household
        assert page.evaluate("document.documentElement.scrollWidth") == width

        page.emulate_media(media="print")
        assert page.evaluate(HAS_WHITE_BACKGROUND)
        assert page.is_visible("#history .chart svg")


def test_it_can_be_read_with_scripts_off(open_report):
    with open_report(java_script_enabled=False, width=390) as page:
        text = page.inner_text("main")
        assert "earns 53% of the income needed" in text
        assert "could pay up to $716,000" in text
        assert "December 2023" in page.inner_text("#history table >> nth=0")
        assert page.locator("#areas tbody tr").count() > 25
        assert "Income needed" in page.inner_text("#areas thead")
        assert "V3T, Surrey" in text
        assert page.locator(":is(select, input, button):visible").count() == 0


def test_with_one_price_and_nothing_else_the_scripts_still_work(open_report, empty_data_dir):
    store(empty_data_dir, documents.prices(("fvreb", "2026-10", 900_000)))
    write_report(empty_data_dir, load_settings(empty_data_dir.settings), empty_data_dir.report)
    with open_report(file=empty_data_dir.report, width=390) as page:
        assert "typical Fraser Valley home" in page.inner_text("h1")
        assert "4.85%, the scenario’s assumed rate" in page.inner_text("#assumptions")
        assert page.inner_text("#homes-title") == "The one typical price is not within reach"
        assert page.evaluate(BADLY_PLACED_LABELS) == []
        page.check("[name=measure][value=households]")
        assert page.inner_text("#history-title") == "There are no figures for this choice"
