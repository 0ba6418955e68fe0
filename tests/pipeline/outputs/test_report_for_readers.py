"""What a reader does with the report in a browser: look things up, share, print, and use a small phone."""

import csv
import shutil

import pytest

from pipeline.outputs.report import write_report
from pipeline.settings import load_settings
from pipeline.storage.data_directory import DataDirectory
from tests.support import documents
from tests.support.browser import needs_browser
from tests.support.stored import query, store

pytestmark = [needs_browser, pytest.mark.slow]

WIDE_FONT = "* { font-family: 'DejaVu Sans', Verdana, sans-serif !important; }"
# Returns each thing that reaches past the page, each field that hides its text, and each number on two lines.
CUT_OFF = """isPrinted => {
    const found = [];
    for (const one of document.querySelectorAll("body *:not(svg *)")) {
        if (!one.checkVisibility() || one.closest(".unseen") || (!isPrinted && one.closest(".scroll"))) continue;
        const hidesText = one.matches("input[inputmode]") && one.scrollWidth > one.clientWidth;
        const text = document.createRange();
        text.selectNodeContents(one);
        const isNumber = one.matches("td, b, a") && /^[$\\d,.%]+$/.test(one.textContent);
        const lineCount = text.getBoundingClientRect().height / parseFloat(getComputedStyle(one).fontSize);
        const sticksOut = one.getBoundingClientRect().right > innerWidth + 0.5;
        if (sticksOut || hidesText || (isNumber && lineCount > 1.9)) found.push(one.outerHTML.slice(0, 90));
    }
    return found;
}"""


@pytest.fixture(scope="module")
def site(tmp_path_factory, starter_template):
    data_dir = DataDirectory.at(tmp_path_factory.mktemp("site") / "home")
    shutil.copytree(starter_template.root, data_dir.root)
    store(data_dir, documents.boundaries())
    write_report(data_dir, load_settings(data_dir.settings), data_dir.report)
    return data_dir


def top_of(page, selector):
    return page.locator(selector).first.bounding_box()["y"]


def test_a_reader_finds_their_postal_area_by_typing_or_on_the_map(open_report, site):
    ((rank, count),) = query(
        site,
        """SELECT max(hot_growth_rank) FILTER (fsa = 'V5N'), count(hot_growth_rank) FROM fsa_indices
        WHERE calibration = 'regional'""",
    )
    with open_report(width=390) as page:
        page.fill("[name=fsa]", "v5n 1a1")
        card = page.inner_text("#postal-card")
        for text in ("V5N, Vancouver", "higher is better", "Low mortgage cost", "many young households", "is worth"):
            assert text in card
        assert any(f"{rank}{suffix} of {count}" in card for suffix in ("st", "nd", "rd", "th"))
        assert "1a1" not in page.url
        page.fill("[name=fsa]", "M5V")
        assert "No postal area that starts with M5V" in page.inner_text("#postal-card")
        page.dispatch_event(".map [data-fsa=V5K] >> nth=0", "click")
        assert page.inner_text("#postal-card h3").startswith("V5K")


@pytest.mark.parametrize(
    ("address", "section"),
    [
        ("#income=95k&savings=50k", "calculator"),
        ("#area=fraser-valley/langley", "history"),
        ("#sort=-price", "areas"),
        ("#fsa=V5N", "neighbourhoods"),
        ("#income=95k&savings=50k&view=areas", "areas"),
    ],
)
def test_a_shared_address_opens_on_the_view_that_was_shared(open_report, address, section):
    with open_report(address) as page:
        assert abs(top_of(page, f"#{section}")) < 5


def test_a_point_a_row_and_a_home_lead_to_their_document(open_report, site):
    ((retrieval_id,),) = query(
        site, "SELECT DISTINCT retrieval_id FROM benchmarks WHERE area = 'richmond' AND month = '2025-11-01'"
    )
    with open_report("#area=greater-vancouver/richmond") as page:
        page.click("#homes-table summary")
        address = page.url
        for link in (".point-source a", "#areas .chosen a", "#homes-table tr:has-text('Richmond apartment') a"):
            page.click(link)
            assert page.evaluate("document.activeElement.id") == f"document-{retrieval_id}"
            assert page.url == address
        targets = page.eval_on_selector_all(".to-document", "links => links.map(link => link.hash)")
        assert all(page.locator(target).count() == 1 for target in set(targets))


def test_a_number_that_is_being_typed_is_an_error_only_if_it_is_left_unfinished(open_report):
    with open_report() as page:
        page.locator("[name=income]").select_text()
        for key in "95,000":
            page.keyboard.press(key)
            assert not page.is_visible("#faults")
        assert page.inner_text("#answer .price") != "$716,000"
        page.keyboard.press("Backspace")
        page.keyboard.press("Tab")
        assert "Give a yearly income" in page.inner_text("#faults")


def test_a_household_that_is_48_dollars_short_earns_99_per_cent(open_report):
    with open_report("#area=fraser-valley/south-surrey-white-rock&type=apartment&measure=qualifying_index") as page:
        assert "earns 99% of the income needed" in page.inner_text("#history-title")


def test_the_areas_file_has_numbers_and_names_the_home_type_and_the_scenario(open_report):
    with open_report("#type=townhouse&scenario=contracted") as page, page.expect_download() as started:
        page.click("#areas .download")
        rows = list(csv.DictReader(started.value.path().read_text(encoding="utf-8").splitlines()))
    assert {(row["Home type"], row["Scenario"]) for row in rows} == {("townhouse", "contracted")}
    assert all(float(row["Typical price"]) > 100_000 > float(row["Households who earn enough"]) for row in rows)


def test_nothing_is_cut_off_at_320_px_and_the_tooltip_leaves_the_point_in_view(open_report):
    with open_report("#fsa=V5N", width=320, has_touch=True) as page:
        page.add_style_tag(content=WIDE_FONT)
        page.eval_on_selector_all("details", "all => all.forEach(one => one.open = true)")
        assert page.evaluate(CUT_OFF, False) == []
        assert page.evaluate("document.documentElement.scrollWidth") == 320
        assert "Scroll sideways" in page.inner_text("#homes-table")

        page.tap("#history .chart svg")
        tip, point = (page.locator(f"#history {part}").bounding_box() for part in (".tip", ".cursor circle"))
        overlaps = [tip[at] < point[at] < tip[at] + tip[size] for at, size in (("x", "width"), ("y", "height"))]
        assert not all(overlaps)


# These are the widths of A4 and Letter, in pixels, inside Chromium's margins of a centimetre.
@pytest.mark.parametrize("width", [718, 740])
def test_a_printout_names_the_scenario_and_has_every_column_whole(open_report, width):
    def columns():
        return page.locator("#areas thead th:visible").count()

    with open_report("#scenario=local") as page:
        on_screen = columns()
        page.add_style_tag(content=WIDE_FONT)
        page.click("#homes-table summary")
        page.set_viewport_size({"width": width, "height": 1_000})
        page.emulate_media(media="print")
        assert columns() == on_screen
        assert page.evaluate(CUT_OFF, True) == []
        name = page.text_content("[name=scenario] [value=local]")
        for section in ("#calculator", "#history", "#areas"):
            assert f"Scenario: {name}" in page.inner_text(section)
