from datetime import date

from tests.support import documents
from tests.support.browser import needs_browser, open_page
from tests.support.reports import GVR, report
from tests.support.stored import query, store

MARKUP = "<script>alert(1)</script>"


@needs_browser
def test_the_page_draws_its_charts_with_no_network_and_fits_a_phone(starter_home, vsi):
    fsas = [fsa for (fsa,) in query(starter_home, "SELECT DISTINCT fsa FROM fsa_indices")]
    october = date(2026, 10, 1)
    store(starter_home, report(GVR, october), documents.boundaries(fsas))
    store(starter_home, documents.prices(("gvr", october, 900_000, MARKUP)))
    assert vsi("report").status == 0
    with open_page(375, 740) as page:
        requests, complaints = [], []
        page.on("request", lambda request: requests.append(request.url))
        page.on("console", lambda message: message.type == "error" and complaints.append(message.text))
        for event in ("pageerror", "dialog"):
            page.on(event, lambda cause: complaints.append(cause))
        page.goto(starter_home.report.as_uri())
        charts = page.locator(".chart").all()
        assert len(charts) == 6
        for chart in charts:
            chart.locator(".scatterlayer path").first.wait_for(state="attached")
        assert (requests, complaints) == ([starter_home.report.as_uri()], [])
        assert page.get_by_role("row").filter(has_text=MARKUP).count() == 1
        cards = page.locator(".card").all()
        assert all(card.bounding_box()["y"] + card.bounding_box()["height"] < 740 for card in cards)
        assert ["Income needed to qualify" in card.inner_text() for card in cards] == [True, True]
        assert page.evaluate("document.documentElement.scrollWidth") == 375
        assert page.eval_on_selector_all(".areas", "tables => tables.every(table => table.offsetWidth < 375)")


def test_a_gap_is_named_and_breaks_the_line(bare_home, vsi):
    store(bare_home, documents.prices(("gvr", "2026-01", 1_000_000), ("gvr", "2026-04", 1_000_000)))
    vsi("report")
    page = bare_home.report.read_text()
    assert "No price for 2026-02 to 2026-03." in page
    assert ",null,null," in page.partition("<script>")[0]


def test_starter_and_provisional_figures_are_marked(starter_home, vsi):
    vsi("report")
    card = starter_home.report.read_text().partition("</article>")[0]
    assert ("starter figures" in card, "provisional: income projected" in card) == (True, True)


def test_with_no_figures_the_page_says_so(bare_home, vsi):
    store(bare_home)
    assert vsi("report").status == 0
    assert bare_home.report.read_text().count("No price is stored.") == 2
