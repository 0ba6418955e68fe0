"""The fixtures of the browser tests. Each module defines `site`, the data directory whose report is opened."""

from contextlib import contextmanager

import pytest

from tests.support.browser import new_page, open_browser


@pytest.fixture(scope="module")
def browser():
    with open_browser() as opened_browser:
        yield opened_browser


@pytest.fixture
def open_report(browser, site):
    """Opens the report. The test fails if the page has an error, opens a dialog or loads another URL."""

    @contextmanager
    def opened(address="", file=site.report, **options):
        requested_urls = set()
        problems = []

        def record_console_error(message):
            if message.type == "error":
                problems.append(message.text)

        page = new_page(browser, **options)
        page.on("request", lambda request: requested_urls.add(request.url.partition("#")[0]))
        page.on("console", record_console_error)
        page.on("pageerror", lambda error: problems.append(error))
        page.on("dialog", lambda dialog: problems.append(dialog))
        try:
            page.goto(file.as_uri() + address)
            yield page
        finally:
            page.close()
        assert requested_urls == {file.as_uri()}
        assert problems == []

    return opened
