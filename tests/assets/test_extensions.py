"""A team's own sources get the same assets, checks and states as ours."""

from datetime import date

import dagster as dg
import pytest

from assets.definitions import definitions, defs
from assets.months import range_tags
from pipeline.model.facts import TaxRate
from pipeline.model.periods import add_months
from pipeline.sources.base import DownloadSpec, ParsedDocument, fixed_urls
from tests.support.catalog import SOURCES
from tests.support.extension import URL, install, source, vacancies
from tests.support.graph import QUIET, check_result, metadata, months_shown
from tests.support.stored import configure, query

OCTOBER, NOVEMBER = date(2026, 10, 1), date(2026, 11, 1)


@pytest.fixture(autouse=True)
def only_the_extension_is_fetched(monkeypatch):
    monkeypatch.setenv("VSI_SKIP_SOURCES", " ".join(key for key, ours in SOURCES.items() if ours.is_fetched))


def run(instance, *assets, tags=None):
    job = definitions().resolve_job_def("refresh")
    selection = [dg.AssetKey(asset) for asset in assets]
    return job.execute_in_process(QUIET, instance, asset_selection=selection, tags=tags, raise_on_error=False)


def test_it_gets_its_asset_checks_status_row_and_doctor_row(instance, data_dir, mirror, vsi, monkeypatch):
    install(monkeypatch, source())
    mirror.routes[URL] = vacancies("2026-10,1.5", "2026-11,1.6")
    result = run(instance, "vacancy_rates", "published")
    for name in ("in_range", "is_fresh", "retrieved"):
        assert check_result(result, f"vacancy_rates.{name}").passed
    assert metadata(instance, "vacancy_rates")["dagster/row_count"] == 2
    assert query(data_dir, "SELECT name, max(date) FROM observations JOIN series USING (series) GROUP BY 1") == [
        ("Vacancy rate", NOVEMBER)
    ]
    assert query(data_dir, "FROM mortgage_rates") == [], "A percentage is not always a mortgage rate"
    assert vsi("status --json").json["sources"][-1].items() >= {"source": "made_up", "fresh": True}.items()
    assert vsi("doctor").out.splitlines()[-1].split() == ["made_up", "yes", "yes", "2026-11"]
    monkeypatch.setenv("VSI_SKIP_SOURCES", "made_up")
    assert vsi("status --json").json["sources"][-1]["fresh"] is None


def test_a_monthly_source_need_not_be_a_board(instance, mirror, vsi, monkeypatch):
    def report(month, today):
        return DownloadSpec("made_up", "", "Vacancies", [fixed_urls(f"{URL}/{month}")], if_absent="not_yet_published")

    install(monkeypatch, source(wanted=None, report=report, due=lambda today: add_months(today, -2)))
    mirror.routes[f"{URL}/{OCTOBER}"] = vacancies("2026-10,1.5")
    result = run(instance, "vacancy_rates", tags=range_tags(OCTOBER, NOVEMBER))
    assert result.success
    assert check_result(result, "vacancy_rates.is_fresh").passed
    assert months_shown(instance, "vacancy_rates", OCTOBER, NOVEMBER) == ["MATERIALIZED", "MISSING"]
    assert metadata(instance, "vacancy_rates", OCTOBER)["dagster/partition_row_count"] == 1

    run(instance, "published")
    assert vsi("status --json").json["coverage"]["made_up"] == {"2026-10": "report", "2026-11": "not_yet_published"}

    mirror.routes[f"{URL}/2026-08-01"] = vacancies("2026-08,1.5")
    result = run(instance, "vacancy_rates", tags=range_tags(date(2026, 8, 1), date(2026, 8, 1)))
    assert "no report for 2026-09" in check_result(result, "vacancy_rates.no_missing_months").description


def test_its_tax_rates_are_an_input_of_the_vsi(instance, data_dir, mirror, monkeypatch):
    def read(document):
        rate = TaxRate(year=2026, municipality="Burnaby", rate_per_1000=document.json["burnaby"], place="burnaby")
        return ParsedDocument("made_up", "Taxes", [rate])

    spec = DownloadSpec("made_up", "2026", "Taxes", [fixed_urls(URL)])
    install(monkeypatch, source(view="tax_rates", asset="own_taxes", series={}, read=read, wanted=lambda today: [spec]))
    mirror.routes[URL] = b'{"burnaby": 3.25}'
    assert check_result(run(instance, "own_taxes", "published"), "own_taxes.in_range").passed
    assert query(data_dir, "SELECT municipality, rate_per_1000 FROM tax_rates") == [("Burnaby", 3.25)]
    assert dg.AssetKey("own_taxes") in definitions().resolve_asset_graph().get(dg.AssetKey("vsi")).parent_keys


@pytest.mark.parametrize(
    ("setting", "message"), [('extensions = ["nowhere"]', "'nowhere' cannot be imported"), ('markets = ["x"]', "'x'")]
)
def test_a_mistake_in_the_settings_loads_the_default_graph_and_fails_its_runs(instance, data_dir, setting, message):
    configure(data_dir, setting)
    assert set(definitions().resolve_all_asset_keys()) == set(defs.resolve_all_asset_keys())
    result = run(instance, "bis_prices")
    assert message in result.failure_data_for_node("bis_prices").user_failure_data.description
