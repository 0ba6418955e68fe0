"""What happens to stored documents when a reader, an extension or a market changes."""

from functools import partial

import pytest

from pipeline.documents.pdf import open_pdf
from pipeline.ingest.fetcher import fetch_all
from pipeline.ingest.workspace import open_workspace
from pipeline.model import periods
from pipeline.model.errors import InvalidDocumentError
from pipeline.model.facts import TaxRate
from pipeline.sources.base import DownloadSpec, ParsedDocument, observation
from pipeline.storage.archive import Archive
from tests.support import documents, reports
from tests.support.extension import URL, VACANCIES, install, read_vacancies, source, vacancies
from tests.support.stored import all_views, configure, query, saved, store

pytestmark = pytest.mark.usefixtures("empty_data_dir", "published_without_dagster")

VALUES = "SELECT value FROM observations WHERE series = 'vacancies'"
LAKES = """name = "Lakes"
time_zone = "America/Toronto"
closing_tax = "british-columbia"
province = { name = "Lake Province", census_id = "2021A000299" }
census = { year = 2021, census_id = "2021S0503999", median_income = 60_000 }
metropolitan_areas = [{ name = "Lakes", income_coordinate = "99.9", average_rent_vector = "v1" }]
property_tax = { assumed_pct = 0.9 }

[boards.lakeside]
name = "Lakeside"
organization = "Lakeside Realtors"
crea_sheet = "Fraser_Valley"
"""


def reject(document):
    raise InvalidDocumentError("it has no footer. Download it again.")


@pytest.fixture
def stored(data_dir, monkeypatch):
    install(monkeypatch, source())
    store(data_dir, vacancies("2026-11,1.5"))


def test_only_a_new_version_reads_the_archive_again(stored, data_dir, monkeypatch):
    log = Archive(data_dir.archive).entries()
    install(monkeypatch, source(read=partial(read_vacancies, scale=2)))
    store(data_dir)
    assert query(data_dir, VALUES) == [(1.5,)]

    install(monkeypatch, source(read=partial(read_vacancies, scale=2), version=2))
    store(data_dir)
    assert query(data_dir, VALUES) == [(3,)]
    assert Archive(data_dir.archive).entries() == log


def test_a_version_that_rejects_a_document_keeps_its_facts_until_it_is_retracted(stored, data_dir, vsi, monkeypatch):
    install(monkeypatch, source(read=reject, version=2))
    store(data_dir)
    assert query(data_dir, VALUES) == [(1.5,)]
    (finding,) = [row for row in vsi("status --json").json["findings"] if "no footer" in row["finding"]]
    ((retrieval_id,),) = query(data_dir, "SELECT retrieval_id FROM citations")
    assert retrieval_id in finding["finding"]
    assert vsi("rebuild").status == 1

    assert vsi("retract", retrieval_id, "--reason incomplete").status == 0
    assert "no footer" not in vsi("status").out
    assert vsi("rebuild").status == 0


def test_a_new_version_accepts_a_download_that_the_old_one_rejected(data_dir, mirror, vsi, monkeypatch):
    install(monkeypatch, source(read=reject))
    mirror.routes[URL] = vacancies("2026-11,1.5")
    with open_workspace(data_dir) as workspace:
        (attempt,) = fetch_all(workspace, source().download_specs(periods.today()))
    assert attempt.state == "failed"

    install(monkeypatch, source(version=2))
    store(data_dir)
    assert query(data_dir, VALUES) == [(1.5,)]
    assert vsi("status --json").json["failed"] == []
    assert len(mirror.seen) == 1


def test_a_damaged_document_keeps_its_facts_and_is_read_again_once_it_is_repaired(stored, data_dir, monkeypatch):
    (file,) = data_dir.archive.glob("documents/*/*")
    content = file.read_bytes()
    file.write_bytes(b"damaged")
    install(monkeypatch, source(read=partial(read_vacancies, scale=2), version=2))
    store(data_dir)
    assert query(data_dir, VALUES) == [(1.5,)]
    file.write_bytes(content)
    store(data_dir)
    assert query(data_dir, VALUES) == [(3,)]


@pytest.mark.parametrize("loses_warehouse", [False, True])
def test_an_extension_can_be_taken_out_and_put_back(stored, data_dir, vsi, monkeypatch, loses_warehouse):
    before = all_views(data_dir)
    monkeypatch.delenv("VSI_EXTENSIONS")
    result = vsi("rebuild")
    assert (result.status, "the extension 'made_up_module'" in result.err) == (1, True)
    assert all_views(data_dir) == before

    if loses_warehouse:
        data_dir.warehouse.unlink()
    store(data_dir)
    assert query(data_dir, VALUES) == []
    assert vsi("verify").status == 0

    install(monkeypatch, source())
    store(data_dir)
    assert all_views(data_dir) == before


def test_a_market_that_is_added_finds_its_prices_in_a_stored_workbook(data_dir, vsi):
    store(data_dir, documents.crea_workbook(periods.FIRST_MONTH, periods.add_months(periods.FIRST_MONTH, 2)))
    boards = "SELECT DISTINCT board FROM benchmarks ORDER BY board"
    assert query(data_dir, boards) == [("fraser-valley",), ("greater-vancouver",)]

    saved(data_dir.root, LAKES.encode(), "lakes.toml")
    configure(data_dir, 'markets = ["lakes.toml"]')
    store(data_dir)
    assert query(data_dir, boards) == [("lakeside",)]
    assert [row["board"] for row in vsi("show --rate 5 --income 90k --format json").json] == ["lakeside"]
    assert "another market's figures" in vsi("show --scenario fixed").err

    configure(data_dir, "")
    store(data_dir)
    assert query(data_dir, boards) == [("fraser-valley",), ("greater-vancouver",)]


def test_a_mistake_in_a_market_names_its_file_and_key(data_dir, vsi):
    configure(data_dir, 'markets = ["lakes.toml"]')
    file = saved(data_dir.root, LAKES.replace("0.9", "90").encode(), "lakes.toml")
    result = vsi("run --offline")
    assert result.status == 2
    assert f"{file}: property_tax.assumed_pct" in result.err


def test_an_extension_can_read_a_pdf(data_dir, monkeypatch):
    def read(document):
        with open_pdf(document.data) as pages:
            rate = float(pages[0].text.removeprefix("Vacancy "))
        return ParsedDocument("made_up", "A bulletin", [observation(VACANCIES, periods.today(), rate, "page 1")])

    install(monkeypatch, source(read=read))
    store(data_dir, reports.pdf([[reports.Text(50, 700, "Vacancy 2.5")]]))
    assert query(data_dir, VALUES) == [(2.5,)]


def test_a_bug_in_an_extension_does_not_stop_the_import_of_our_files(data_dir, monkeypatch):
    install(monkeypatch, source(read=lambda document: 1 / 0))
    store(data_dir, documents.prices(("gvr", "2026-01", 1_000_000)))
    assert query(data_dir, "SELECT benchmark_price FROM benchmarks") == [(1_000_000,)]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"key": "boc"}, "the key 'boc', which is already in use"),
        ({"asset": "vsi"}, "the asset 'vsi', which is already in use"),
        ({"asset": "a b"}, "Use lower-case letters"),
        ({"view": "vsi"}, "Choose from: observations, benchmarks, tax_rates"),
        ({"series": {}}, "has no series"),
    ],
)
def test_a_malformed_source_is_named_and_nothing_is_stored(data_dir, vsi, monkeypatch, changes, message):
    install(monkeypatch, source(**changes))
    result = vsi("run --offline")
    assert result.status == 2
    assert "made_up_module" in result.err
    assert message in result.err
    assert not data_dir.archive.exists()


def test_a_bug_in_an_extension_is_reported_with_its_line(vsi, monkeypatch, tmp_path):
    (tmp_path / "buggy.py").write_text(
        "from tests.support.extension import source\nSOURCES = [source(read=lambda document: 1 / 0)]"
    )
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setenv("VSI_EXTENSIONS", "buggy")
    assert "Correct buggy, line 2" in vsi("import --dry-run", saved(tmp_path, vacancies("2026-11,1.5"))).err


def test_series_may_be_a_list_and_a_subject_a_number(data_dir, monkeypatch):
    install(monkeypatch, source(series=[VACANCIES]))
    store(data_dir, vacancies("2026-11,1.5"))
    assert query(data_dir, VALUES) == [(1.5,)]
    assert DownloadSpec("made_up", 2026, "A label", []).subject == "2026"


@pytest.mark.parametrize(
    ("name", "rate", "status", "message"), [("Surrey", 0.0031, 2, "looks like a fraction"), ("Surey", 3.1, 0, "Surrey")]
)
def test_a_tax_rate_in_the_wrong_unit_or_place_is_not_silent(vsi, monkeypatch, tmp_path, name, rate, status, message):
    facts = [TaxRate(year=2026, municipality=name, rate_per_1000=rate, place="row 2")]
    install(monkeypatch, source(view="tax_rates", series={}, read=lambda _: ParsedDocument("made_up", "Taxes", facts)))
    result = vsi("import --dry-run", saved(tmp_path, b"anything"))
    assert result.status == status
    assert message in result.err
