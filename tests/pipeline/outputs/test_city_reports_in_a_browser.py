"""The reports of Toronto and Calgary, in a real browser."""

from datetime import date

import pytest
from axe_playwright_python.sync_playwright import Axe

from pipeline.outputs.report import write_report
from pipeline.settings import load_settings
from pipeline.storage.data_directory import DataDirectory
from tests.support import cities
from tests.support.browser import needs_browser
from tests.support.calculator import assert_equals_vsi_afford
from tests.support.stored import configure, store

pytestmark = [needs_browser, pytest.mark.slow]
MONTH = date(2025, 11, 1)


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    data_dir = DataDirectory.at(tmp_path_factory.mktemp("cities") / "home")
    configure(data_dir, cities.SETTING)
    store(data_dir, cities.market_watch(MONTH), cities.calgary_report(MONTH))
    write_report(data_dir, load_settings(data_dir.settings), data_dir.report)
    return data_dir


@pytest.mark.parametrize("board", ["toronto", "calgary"])
def test_the_calculator_agrees_with_vsi_afford(open_report, site, vsi, monkeypatch, board):
    monkeypatch.setenv("VSI_HOME", str(site.root))
    areas = set()
    with open_report(file=site.report.with_name(f"report-{board}.html")) as page:
        for income, savings in [("110k", "45k"), ("150k", "70k"), ("130k", "135k"), ("240k", "110k"), ("90k", "900k")]:
            for option in ("", "--first-time-buyer"):
                choices = {"income": income, "savings": savings}
                answer = assert_equals_vsi_afford(page, vsi, choices, f"--board {board} {option}")
                areas |= {home["area"] for home in answer["can_buy"]}
    # The first is in the City of Toronto, and so pays its second tax.
    assert areas & {"toronto-c01", "city-centre"}


def test_the_reports_link_to_each_other_and_fit_a_phone(open_report, site):
    with open_report(file=site.report.with_name("report-toronto.html"), width=390) as page:
        links = page.eval_on_selector_all("#cities svg a", "links => links.map(link => link.getAttribute('href'))")
        assert sorted(links) == ["report-calgary.html", "report-toronto.html", "report.html"]
        assert "strata" not in page.inner_text("main").lower()
        assert page.locator("#neighbourhoods").count() == 0
        assert page.evaluate("document.documentElement.scrollWidth") == 390
        page.eval_on_selector_all("tr:nth-child(n + 11)", "rows => rows.forEach(row => row.remove())")
        assert Axe().run(page).response["violations"] == []
