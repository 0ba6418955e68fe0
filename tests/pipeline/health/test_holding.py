"""A key input that moves far more than it ever has holds back publishing, until someone settles it."""

import re
from dataclasses import replace
from datetime import date

import pytest

from pipeline.model.errors import StorageError
from pipeline.model.series import CONTRACTED_UNINSURED, POSTED_5_YEAR, PRIME
from pipeline.storage.archive import Archive
from tests.support import documents, reports
from tests.support.reports import GVR
from tests.support.stored import all_views, query, saved, store

pytestmark = pytest.mark.usefixtures("published_without_dagster")

WEEKS = documents.wednesdays(date(2025, 1, 1), date(2026, 12, 16))
OCTOBER, NOVEMBER = date(2026, 10, 1), date(2026, 11, 1)


def posted(last=6.19, earlier=6.19, weeks=WEEKS):
    return documents.valet({POSTED_5_YEAR: dict.fromkeys(weeks, earlier) | {weeks[-1]: last}})


def held(data_dir, *files):
    """Stores files that must hold back publishing, and returns the message."""
    before = all_views(data_dir)
    with pytest.raises(StorageError, match="Nothing new is published") as error:
        store(data_dir, *files)
    assert all_views(data_dir) == before
    return str(error.value)


def command_in(message, name):
    return re.search(rf"`vsi ({name} \w+ --reason TEXT)`", message)[1]


@pytest.fixture
def good_rates(empty_data_dir):
    store(empty_data_dir, posted(weeks=WEEKS[:-1]), documents.income_reply())


@pytest.mark.parametrize(
    ("file", "words"),
    [
        (posted(last=0.619), "from 6.19 on 2026-12-09 to 0.619 on 2026-12-16"),
        (posted(last=4.45, earlier=4.45), "has changed on 102 dates, such as from 6.19 to 4.45"),
        (documents.income_reply({2023: 330_000}), "from 110,000 on 2022-01-01 to 330,000 on 2023-01-01"),
    ],
)
@pytest.mark.parametrize("command", ["retract", "acknowledge"])
def test_a_wrong_value_is_held_until_one_of_its_commands_is_run(good_rates, data_dir, vsi, file, words, command):
    before = query(data_dir, "FROM observations ORDER BY ALL")
    message = held(data_dir, file)
    assert words in message
    status = vsi("status --json")
    assert status.status == 1
    assert any(words in finding["finding"] for finding in status.json["findings"])
    assert words in vsi("rebuild").err

    assert vsi(command_in(message, command)).status == 0
    assert (query(data_dir, "FROM observations ORDER BY ALL") == before) == (command == "retract")
    assert vsi("rebuild").status == 0


@pytest.mark.parametrize("wrong", [posted(last=0.619), posted(last=4.45, earlier=4.45)])
def test_the_publishers_correction_ends_the_hold(good_rates, data_dir, wrong):
    held(data_dir, wrong)
    store(data_dir, posted())
    assert query(data_dir, "SELECT DISTINCT rate_pct FROM mortgage_rates") == [(6.19,)]


def test_a_wrong_history_stays_held_under_one_id_when_it_is_repeated(good_rates, data_dir):
    first = held(data_dir, posted(4.45, 4.45, WEEKS[:-1]))
    second = held(data_dir, posted(4.45, 4.45))
    assert command_in(first, "acknowledge") == command_in(second, "acknowledge")


def test_a_first_reply_that_contradicts_the_starter_figures_is_held_until_it_is_corrected(starter_data_dir):
    rates = "SELECT date, rate_pct FROM mortgage_rates WHERE series = '{}'"
    prime, five_year = (dict(query(starter_data_dir, rates.format(series))) for series in (PRIME, POSTED_5_YEAR))
    assert "has changed on 2,6" in held(starter_data_dir, documents.valet({POSTED_5_YEAR: prime}))
    store(starter_data_dir, documents.valet({POSTED_5_YEAR: five_year}))


def test_a_price_is_compared_with_a_starter_figure(starter_data_dir):
    typed = documents.prices(("GVR", "2026-11", 3_063_300, "", "", -0.5))
    assert "to $3,063,300 in 2026-11" in held(starter_data_dir, typed)


def test_the_largest_real_moves_and_a_revision_of_another_source_are_published(good_rates, data_dir):
    store(
        data_dir,
        documents.valet(
            {
                POSTED_5_YEAR: {WEEKS[-1]: 7.69},
                PRIME: {WEEKS[-2]: 4.45, WEEKS[-1]: 2.45},
                CONTRACTED_UNINSURED: {OCTOBER: 2.0, NOVEMBER: 2.41},
            }
        ),
        documents.income_reply({year: round(50_000 * 1.083 ** (year - 2019)) for year in range(2019, 2024)}),
        documents.prices(("GVR", "2026-10", 1_000_000), ("GVR", "2026-11", 860_000)),
    )
    assert query(data_dir, "SELECT min(benchmark_price) FROM benchmarks") == [(860_000,)]


def test_what_an_earlier_release_logged_is_never_held_even_when_it_is_downloaded_again(good_rates, data_dir, vsi):
    held(data_dir, posted(last=0.619), documents.prices(("GVR", "2026-10", 1e6), ("GVR", "2026-11", 3e6)))
    archive = Archive(data_dir.archive)
    archive.log.write_bytes(b"".join(replace(entry, release=None).to_line() for entry in archive.entries()))
    assert vsi("rebuild").status == 0
    store(data_dir, posted(last=0.619) + b" ")
    assert query(data_dir, "SELECT min(rate_pct) FROM mortgage_rates") == [(0.619,)]


def test_a_hold_on_the_very_first_run_is_shown_by_status(empty_data_dir, vsi, tmp_path):
    assert vsi("import", saved(tmp_path, posted(last=0.619))).status == 1
    assert any("0.619" in finding["finding"] for finding in vsi("status --json").json["findings"])


def test_a_small_restatement_does_not_excuse_one_areas_jump(empty_data_dir, vsi):
    def restated(row):
        factor = 1.35 if (row.area, row.kind) == ("Richmond", "detached") else 1.004
        return row._replace(price=round(row.price * factor / 100) * 100)

    rows = [restated(row) for row in reports.table(GVR, NOVEMBER)]
    store(empty_data_dir, reports.report(GVR, OCTOBER), reports.report(GVR, NOVEMBER, rows=rows))
    (check,) = [check for check in vsi("status --json").json["failing_checks"] if check["check"] == "jumps_explained"]
    assert [row.partition(":")[0] for row in check["rows"]] == ["greater-vancouver 2026-11 richmond detached"]
