"""What a run or a command tells Dagster, and the work that it leaves out."""

from collections import Counter
from datetime import date

import dagster as dg

from pipeline.health import blocking_rules, price_rules
from pipeline.storage.archive import LogEntry
from tests.support import documents, tables
from tests.support.graph import materializations, run, version
from tests.support.stored import query, saved, store

PRICES = documents.prices(("gvr", "2026-01", 1_000_000), ("gvr", "2026-02", 1_000_000))
JANUARY, FEBRUARY = date(2026, 1, 1), date(2026, 2, 1)


def count_calls(monkeypatch, calls, owner, name):
    original = getattr(owner, name)
    monkeypatch.setattr(owner, name, lambda *arguments: calls.update([name]) or original(*arguments))


def test_a_refresh_with_nothing_new_repeats_no_work(instance, publishers, data_dir, vsi, monkeypatch):
    assert vsi("run").status == 0
    written = {file: file.stat().st_mtime_ns for file in (data_dir.report, *data_dir.exports.iterdir())}
    entries_before = len(query(data_dir, "FROM store.log"))
    calls = Counter()
    count_calls(monkeypatch, calls, blocking_rules, "impossible_prices")
    count_calls(monkeypatch, calls, price_rules, "unexplained_jumps")
    count_calls(monkeypatch, calls, dg.DagsterInstance, "add_run_tags")
    count_calls(monkeypatch, calls, LogEntry, "from_line")

    assert vsi("run").status == 0
    new_entries = len(query(data_dir, "FROM store.log")) - entries_before
    assert calls == {"impossible_prices": 1, "unexplained_jumps": 1, "add_run_tags": 1, "from_line": new_entries}
    assert {file: file.stat().st_mtime_ns for file in written} == written


def test_a_retraction_runs_only_its_source_and_what_follows(instance, data_dir, vsi, tmp_path):
    file = saved(tmp_path, documents.posted_rates(JANUARY, FEBRUARY))
    store(data_dir, PRICES, documents.prices(("fvreb", "2026-02", 900_000)), file)
    assert vsi("retract", file, "--reason wrong").status == 0
    ran = {key.to_user_string() for key in instance.all_asset_keys() if materializations(instance, key.path[0])}
    assert ran == {"mortgage_rates", "boc_hai", "vsi", "published", "exports", "report"}


def test_a_restated_price_changes_the_version_of_the_vsi(instance, data_dir):
    versions = []
    long_runs = []
    for factor in (1.0, 1.1):
        rows = [["Date", "Composite_HPI", "Composite_Benchmark"], [JANUARY, 300, 1e6 * factor], [FEBRUARY, 300, 1e6]]
        store(data_dir, PRICES, tables.xlsx({"GREATER_VANCOUVER": rows}))
        run(instance, "vsi", JANUARY, FEBRUARY)
        versions.append(version(instance, "vsi", JANUARY))
        long_runs.append(query(data_dir, "FROM long_run WHERE area = 'greater-vancouver' ORDER BY ALL"))
    assert long_runs[0] != long_runs[1]
    assert versions[0] != versions[1]


def test_a_rebuild_reports_a_materialization_of_the_published_database(instance, data_dir, vsi):
    store(data_dir, PRICES)
    assert vsi("rebuild").status == 0
    (event,) = materializations(instance, "published")
    assert event.metadata["path"].value == str(data_dir.published)
    assert instance.get_runs() == []


def test_a_rebuild_only_warns_if_dagsters_instance_is_broken(empty_data_dir, vsi):
    store(empty_data_dir, PRICES)
    empty_data_dir.dagster.mkdir()
    (empty_data_dir.dagster / "dagster.yaml").write_text("[not yaml")
    result = vsi("rebuild")
    assert result.status == 0
    assert f"Dagster in {empty_data_dir.dagster} was not told" in result.err
