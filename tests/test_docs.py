"""Tests that the docs agree with the product, and that their examples work."""

import re

import duckdb

from pipeline.health.checks import all_checks
from pipeline.indices import rule_dates
from pipeline.model.scenarios import Scenario
from pipeline.settings import Settings
from tests.support import dictionary_page
from tests.support.catalog import CATALOG, MARKETS
from tests.support.docs import code_block, code_blocks, read_page
from tests.support.shared import ROOT
from tests.support.stored import configure


def test_the_data_dictionary_is_current():
    assert read_page(dictionary_page.PAGE) == dictionary_page.page(), "Run `make docs`."


def test_every_setting_is_described():
    # Each setting has a row of a table, which starts like "| `remote_url`".
    described = re.findall(r"^\| `([a-z_]+)`", read_page("docs/settings.md"), re.MULTILINE)
    assert described == [*Settings.model_fields, *Scenario.model_fields]


def test_every_check_is_described():
    page = read_page("docs/operations.md")
    names = [check.name for check in all_checks(CATALOG)]
    assert names
    assert [name for name in names if f"`{name}`" not in page] == []


def test_the_methodology_gives_the_dates_up_to_which_the_rules_are_known_to_be_right():
    documented = re.findall(r"known_right_until`: ([\d-]+)", read_page("docs/methodology.md"), re.IGNORECASE)
    assert documented == [str(day) for day in rule_dates.known_right_until(MARKETS).values()]


def test_each_sql_example_returns_rows(starter_data_dir):
    with duckdb.connect(starter_data_dir.published, read_only=True) as client:
        for query in code_blocks(dictionary_page.PAGE, "sql"):
            assert client.sql(query).fetchall(), query


def test_the_python_example_prints_a_vsi(starter_data_dir, capsys):
    exec(code_blocks(dictionary_page.PAGE, "python")[0], {})
    assert "145 comfortable" in capsys.readouterr().out


def test_the_readme_shows_the_real_output(starter_data_dir, vsi, monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    assert vsi("show").out.startswith(code_blocks("README.md", "text")[0])


def test_the_settings_example_defines_its_scenario(starter_data_dir, vsi):
    configure(starter_data_dir, code_block("docs/settings.md", "toml", "first-home"))
    assert vsi("show --scenario first-home").status == 0


def test_every_link_between_pages_leads_to_a_file_and_a_heading():
    broken = []
    for page in [ROOT / "README.md", *(ROOT / "docs").glob("*.md")]:
        for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
            target = page.parent / path if path else page
            if not target.exists() or (anchor and anchor not in anchors_in(target)):
                broken.append(f"{page.name}: {path}#{anchor}")
    assert broken == []


def anchors_in(page):
    """Returns the anchor that GitHub gives to each heading of a page."""
    headings = re.findall(r"^#+ (.*)", page.read_text(encoding="utf-8"), re.MULTILINE)
    return [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]
