"""What was known when: as-of answers, revisions and retractions."""

from collections import defaultdict
from datetime import date

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pipeline import api
from pipeline.publish.index_records import indices_shown_in
from pipeline.publish.snapshot import open_snapshot
from pipeline.settings import Settings
from pipeline.storage.data_directory import DataDirectory
from pipeline.storage.dictionary import VIEWS
from tests.support.documents import prices
from tests.support.shared import DATA, needs_real_files
from tests.support.stored import all_views, configure, query, saved, store

# Three versions of one month's price.
A, B, C = (prices(("gvr", "2024-01", price)) for price in (1_100_000, 1_200_000, 1_300_000))
PRICE = "SELECT benchmark_price FROM vsi WHERE scenario = 'fixed' AND month = '2024-01-01'"


def prices_as_of(data_dir, day):
    with open_snapshot(data_dir, Settings(), as_of=date.fromisoformat(day), indices=()) as warehouse:
        return warehouse.column("SELECT benchmark_price FROM benchmarks")


@pytest.mark.usefixtures("without_indices")
def test_a_price_that_is_revised_and_then_restored_ends_at_its_first_value(empty_data_dir):
    store(empty_data_dir, (A, "2024-02-05"), (B, "2024-03-05"), (A, "2024-04-05"))

    assert prices_as_of(empty_data_dir, "2024-02-04") == []
    assert prices_as_of(empty_data_dir, "2024-02-05") == [1_100_000]
    assert prices_as_of(empty_data_dir, "2024-04-04") == [1_200_000]
    assert prices_as_of(empty_data_dir, "2024-04-05") == [1_100_000]

    revisions = "SELECT old_value, old_retrieved_at::DATE, new_value, new_retrieved_at::DATE FROM revisions ORDER BY 4"
    assert query(empty_data_dir, revisions) == [
        (1_100_000, date(2024, 2, 5), 1_200_000, date(2024, 3, 5)),
        (1_200_000, date(2024, 3, 5), 1_100_000, date(2024, 4, 5)),
    ]
    citations = "SELECT retrieved_at::DATE, last_confirmed_at::DATE FROM citations ORDER BY 1"
    first_retrieved, last_confirmed = query(empty_data_dir, citations)[0]
    assert first_retrieved == date(2024, 2, 5)
    assert last_confirmed == date(2024, 4, 5)


def test_even_an_old_import_is_used_instead_of_a_starter_figure(starter_data_dir):
    store(starter_data_dir, (A, "2024-02-05"))
    assert query(starter_data_dir, PRICE) == [(1_100_000,)]


def test_each_view_is_whole_when_only_the_indices_that_it_shows_are_computed(starter_data_dir, clock):
    before = {view: api.read_view(view) for view in VIEWS}
    clock.set("2030-01-02")
    store(starter_data_dir, A)

    views_by_indices = defaultdict(list)
    for view in VIEWS:
        views_by_indices[indices_shown_in(view)].append(view)
    for indices, views in views_by_indices.items():
        with open_snapshot(starter_data_dir, Settings(), as_of=date(2030, 1, 1), indices=indices) as warehouse:
            for view in views:
                assert warehouse.frame(VIEWS[view].select).equals(before[view]), view


_DAYS = ["2024-02-05", "2024-03-05", "2024-04-05"]


@settings(max_examples=4)
@given(st.lists(st.tuples(st.sampled_from([A, B, C]), st.sampled_from(_DAYS)), min_size=3, max_size=5), st.randoms())
def test_order_and_repetition_of_imports_never_change_an_answer(tmp_path_factory, imports, chance):
    def answers(imports):
        data_dir = DataDirectory.at(tmp_path_factory.mktemp("order") / "home")
        configure(data_dir, "starter_figures = false")
        store(data_dir, *imports)
        return {day: prices_as_of(data_dir, day) for day in _DAYS} | all_views(data_dir)

    expected = answers(imports)
    assert len(expected[_DAYS[-1]]) == 1
    repeated_and_shuffled = chance.sample(imports * 2, 2 * len(imports))
    assert answers(repeated_and_shuffled) == expected


def test_retracting_brings_back_the_earlier_value_and_keeps_both_documents(
    empty_data_dir, vsi, tmp_path, published_without_dagster
):
    store(empty_data_dir, (A, "2024-02-05"), (saved(tmp_path, B, "typo.csv"), "2024-03-05"))
    assert vsi("retract nothing --reason x").status == 2
    assert vsi("retract typo.csv --reason mistyped").status == 0
    assert query(empty_data_dir, PRICE) == [(1_100_000,)]
    assert prices_as_of(empty_data_dir, "2024-03-05") == [1_100_000]
    assert query(empty_data_dir, "SELECT reason FROM retractions") == [("mistyped",)]
    assert "2 documents" in vsi("verify").out
    store(empty_data_dir, B)
    assert query(empty_data_dir, PRICE) == [(1_200_000,)]


@needs_real_files
def test_creas_restatement_is_a_revision_whichever_workbook_is_imported_first(tmp_path, monkeypatch, vsi):
    monkeypatch.setenv("VSI_STARTER_FIGURES", "false")
    workbooks = [
        (DATA / "crea/thru-2021-03_NSA.xlsx", "2021-04-20"),
        (DATA / "crea/thru-2024-06_NSA.xlsx", "2024-07-20"),
    ]
    for name, ordered in (("oldest-first", workbooks), ("newest-first", workbooks[::-1])):
        monkeypatch.setenv("VSI_HOME", str(tmp_path / name))
        store(DataDirectory.at(), *ordered)
        show = "show --board fraser-valley --month 2020-05 --scenario fixed --price-basis restated --format json"
        assert vsi(show, "--as-of 2022-01-01").json[0]["benchmark_price"] == 847_400
        assert vsi(show).json[0]["benchmark_price"] == 696_200
        revised = vsi("revisions --item fraser-valley/fraser-valley/composite --month 2020-05 --format json").json
        assert (847_400, 696_200) in [(row["old_value"], row["new_value"]) for row in revised]
        assert query(DataDirectory.at(), "SELECT DISTINCT min(month) FROM vsi GROUP BY board") == [(date(2005, 1, 1),)]
