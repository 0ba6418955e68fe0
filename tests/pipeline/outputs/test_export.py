import csv
import json
from datetime import date

import duckdb
import frictionless
import pytest

from pipeline.ingest.workspace import open_workspace
from pipeline.outputs.publication import write_outputs
from tests.support import documents
from tests.support.shared import SHARED, needs_real_files
from tests.support.stored import configure, files_under, query, store

EXPORT_APRIL = "export --board greater-vancouver --month 2026-04 --scenario fixed --out"


def read_csv(file):
    with file.open(encoding="utf-8", newline="") as text:
        return list(csv.DictReader(text))


def read_json(file):
    return json.loads(file.read_text(encoding="utf-8"))


@pytest.fixture
def out(tmp_path):
    """The folder to export to. Its name has an apostrophe, which must not break the SQL that writes there."""
    return tmp_path / "the user's folder"


def test_latest_json_holds_the_chosen_row_and_cites_its_document(starter_data_dir, vsi, out):
    assert vsi(EXPORT_APRIL, out).status == 0
    content = read_json(out / "latest.json")
    expected = {
        "hpiBenchmarkPrice": 1_098_000,
        "downPayment": 219_600,
        "loanAmount": 878_400,
        "monthlyPI": 5_034,
        "annualCarryingCost": 70_444,
        "vsi": 145,
    }
    assert {key: content["latest"][key] for key in expected} == expected
    (citation,) = content["citations"]
    assert citation["retrieved_iso"] == "2026-12-20"
    assert "starter" in citation["method"]


@needs_real_files
def test_latest_json_has_every_key_type_and_figure_of_the_file_that_the_vsis_author_publishes(
    starter_data_dir, vsi, out
):
    def compare(theirs, ours):
        assert type(ours) is type(theirs)
        if isinstance(theirs, dict):
            for key in theirs:
                compare(theirs[key], ours[key])
        elif isinstance(theirs, list):
            compare(theirs[0], ours[0])
        elif not isinstance(theirs, str):
            assert ours == theirs

    vsi(EXPORT_APRIL, out)
    compare(read_json(SHARED / "definitions/vsi.json"), read_json(out / "latest.json"))


def test_the_package_validates_and_each_format_holds_the_whole_history(starter_data_dir, vsi, out):
    vsi("export --lineage --out", out)
    report = frictionless.validate(out / "datapackage.json")
    assert report.flatten(["message"]) == []
    assert report.stats["tasks"] == 9
    stored = query(starter_data_dir, "SELECT row_id, vsi FROM vsi ORDER BY 1")
    assert stored
    for kind in ("csv", "json", "parquet"):
        read = f"SELECT row_id, vsi FROM read_{kind}(?) ORDER BY 1"
        assert duckdb.execute(read, [str(out / f"vsi.{kind}")]).fetchall() == stored
    assert (out / "lineage.parquet").exists()


def test_the_same_data_gives_the_same_bytes(starter_data_dir, vsi, out, clock):
    user_prices = documents.prices(("gvr", "2026-04", 900_000, "Whistler"))
    store(starter_data_dir, user_prices)
    vsi("export --lineage --out", out)
    first = files_under(out)
    clock.set("2026-12-25")
    store(starter_data_dir, user_prices)
    assert vsi("rebuild").status == 0
    assert vsi("export --lineage --out", out).status == 0
    assert files_under(out) == first


def test_a_formula_stays_text_in_csv_and_is_unchanged_elsewhere(empty_data_dir, vsi, out):
    store(empty_data_dir, documents.prices(("gvr", "2026-04", 900_000, "@SUM(A1)", "", -1.5)))
    vsi("export --out", out)
    (row,) = read_csv(out / "benchmarks.csv")
    assert row["area_name"] == "'@SUM(A1)"
    assert row["change_1m_pct"] == "-1.5"
    assert read_json(out / "benchmarks.json")[0]["area_name"] == "@SUM(A1)"


def test_creas_figures_are_left_out_unless_asked_for(empty_data_dir, vsi, out):
    workbook = documents.crea_workbook(date(2005, 1, 1), date(2005, 6, 1))
    store(empty_data_dir, workbook, documents.prices(("gvr", "2026-04", 1_000_000)))
    for option, is_included in (("", False), ("--include-crea", True)):
        vsi("export --out", out, option)
        assert any(row["month"] == "2005-01-01" for row in read_csv(out / "vsi.csv")) == is_included
        vsi("report --out", out / "report.html", option)
        assert ("January 2005" in (out / "report.html").read_text()) == is_included


def test_as_of_exports_what_was_known_then(empty_data_dir, vsi, out):
    store(
        empty_data_dir,
        (documents.prices(("gvr", "2026-04", 1_000_000)), "2026-05-04"),
        (documents.prices(("gvr", "2026-05", 1_100_000)), "2026-06-04"),
    )
    vsi("export --scenario fixed --as-of 2026-06-01 --out", out)
    assert read_json(out / "latest.json")["latest"]["monthSlug"] == "april-2026"
    assert len(read_csv(out / "citations.csv")) == 1


def test_a_month_with_no_row_writes_nothing(starter_data_dir, vsi, out):
    result = vsi("export --month 2010-01 --out", out)
    assert result.status == 1
    assert "2010-01" in result.err
    assert not out.exists()


def test_a_refresh_rewrites_the_exports_only_if_the_data_or_the_files_changed(starter_data_dir):
    file = starter_data_dir.exports / "vsi.csv"
    user_prices = documents.prices(("gvr", "2026-04", 1_100_000))

    def update_rewrites_files():
        modified_before = file.stat().st_mtime_ns if file.exists() else None
        with open_workspace(starter_data_dir) as workspace:
            write_outputs(workspace, ["exports"])
        return file.stat().st_mtime_ns != modified_before

    assert update_rewrites_files()
    store(starter_data_dir, user_prices)
    assert update_rewrites_files()
    store(starter_data_dir, user_prices)
    assert not update_rewrites_files()
    (starter_data_dir.exports / "latest.json").unlink()
    assert update_rewrites_files()
    configure(starter_data_dir, "export_scenario = 'fixed'")
    assert update_rewrites_files()


def test_lineage_rows_that_tie_on_their_key_are_still_in_one_order(starter_data_dir, vsi, out):
    store(starter_data_dir, *(documents.census_profile(year, documents.census_areas(year)) for year in (2016, 2021)))
    vsi("export --lineage --out", out)
    exported = duckdb.execute("FROM read_parquet(?)", [str(out / "lineage.parquet")]).fetchall()
    assert exported
    assert exported == query(starter_data_dir, "FROM lineage ORDER BY ALL")
