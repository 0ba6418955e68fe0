"""A data directory made by an earlier release opens whole, and every name that the release offered is still there.

Each release is installed from git's history, and makes one data directory that all of its tests share.
"""

import json
import os
import runpy
import shutil
import subprocess
import sys
import sysconfig
from dataclasses import dataclass
from datetime import UTC, date, datetime
from pathlib import Path

import duckdb
import pytest

from pipeline.model import periods
from tests.support import documents
from tests.support.catalog import SOURCES
from tests.support.mirror import Mirror
from tests.support.servers import BIN
from tests.support.shared import ROOT
from tests.support.stored import files_under, saved

pytestmark = pytest.mark.slow

FIRST_RELEASE = "552a9c3"
SECOND_RELEASE = "bfd32f5"
THIRD_RELEASE = "f355e6e"
SETTINGS = """timeout_seconds = 15
retries = 2
skip_sources = ["census", "boundaries", "bc_tax"]

[scenarios.local]
income = 150000
"""
COMMANDS = [
    "show",
    "explain",
    "status",
    "retrievals",
    "revisions",
    "breaks",
    "show --index boc-hai",
    "show --index hot-growth",
]
RUN = ["vsi", "run", "--from", "2023-01", "--to", "2023-03"]
# The views of what was read from documents. Values that are computed from those may be corrected by a later release.
FACT_VIEWS = ["benchmarks", "observations", "tax_rates", "census_profiles", "citations", "retractions", "revisions"]
# The board has a price for the months on either side of this one.
MISSING_MONTH = "fraser-valley has no price for 2022-12"


@dataclass
class Installation:
    """An installed version of the product, and the data directory that it works in."""

    programs: Path
    data_dir: Path

    def call(self, program, *arguments, statuses=(0,), **variables):
        environment = os.environ | {"VSI_HOME": str(self.data_dir)} | variables
        if self.programs != BIN:
            environment.pop("PYTHONPATH", None)
        command = [self.programs / program, *arguments]
        result = subprocess.run(command, env=environment, cwd=self.data_dir.parent, capture_output=True, text=True)
        assert result.returncode in statuses, result.stderr
        return result

    def json(self, command):
        """Returns a command's JSON output. `vsi status` exits with 1 here, because the stored months are old."""
        result = self.call("vsi", *command.split(), "--format", "json", statuses=(0, 1))
        assert result.stdout, result.stderr
        return json.loads(result.stdout)

    def offered_names(self):
        """Returns every name that a program could depend on, and a description of each run in Dagster's history."""
        offered = json.loads(self.call("python", "-P", ROOT / "tests/support/offered.py", *COMMANDS).stdout)
        names = set(offered["names"])
        for command in COMMANDS:
            names |= {f"{command} {key}" for key in keys_in(offered["outputs"][command])}
        exports = self.data_dir / "published" / "exports"
        names |= {file.name for file in exports.iterdir()}
        return names | keys_in(json.loads((exports / "latest.json").read_text()))

    def select(self, sql):
        """Returns the column names and the set of rows of a query on the published views."""
        with duckdb.connect(self.data_dir / "published" / "vsi.duckdb", read_only=True) as client:
            result = client.sql(sql)
            return result.columns, set(result.fetchall())

    def rows(self, sql):
        return self.select(sql)[1]


def keys_in(content, path=""):
    """Returns the path of every key in a JSON value, apart from keys that are data, such as months."""
    keys = {path}
    if isinstance(content, list):
        for item in content:
            keys |= keys_in(item, path)
    elif isinstance(content, dict) and not path.startswith((".coverage.", ".failing_checks")):
        for name, value in content.items():
            keys |= keys_in(value, f"{path}.{name}")
    return keys


def install(commit, folder):
    """Installs a commit with the dependencies that it pinned, and returns the folder of its programs."""
    archive = subprocess.run(["git", "archive", "--prefix=source/", commit], cwd=ROOT, check=True, capture_output=True)
    subprocess.run(["tar", "-x"], input=archive.stdout, cwd=folder, check=True)
    subprocess.run([sys.executable, "-m", "venv", folder / "env"], check=True)
    # The new environment also sees this one's packages, so pip installs only those whose pinned version differs.
    packages = Path(sysconfig.get_path("purelib", vars={"base": folder / "env"}))
    (packages / "shared.pth").write_text(sysconfig.get_path("purelib"))
    pip = [folder / "env/bin/pip", "install", "-q", "-c", "source/constraints.txt", "./source"]
    subprocess.run(pip, cwd=folder, check=True, capture_output=True)
    assert (packages / "pipeline").is_dir(), "The release was not installed"
    return folder / "env" / "bin"


@pytest.fixture(scope="module")
def publishers():
    """Serves three months of reports, and every other source up to two months ago by the real clock."""
    with Mirror() as mirror, pytest.MonkeyPatch.context() as patch:
        patch.setenv("VSI_MIRROR_URL", mirror.url)
        mirror.serve_reports(date(2023, 1, 1), date(2023, 3, 1))
        mirror.serve_the_rest(periods.add_months(datetime.now(UTC).date(), -2), date(2022, 1, 1), tax_years=0)
        yield


@pytest.fixture(scope="module", params=[FIRST_RELEASE, SECOND_RELEASE, THIRD_RELEASE])
def commit(request):
    return request.param


@pytest.fixture(scope="module")
def old(commit, tmp_path_factory, publishers):
    """The release, after it has fetched, imported, retracted and (if it can) acknowledged."""
    folder = tmp_path_factory.mktemp(commit)
    release = Installation(install(commit, folder), folder / "data")
    release.data_dir.mkdir()
    (release.data_dir / "vsi.toml").write_text(SETTINGS)
    wrong = saved(folder, documents.prices(("fvreb", "2022-02", 1_200_000)), "wrong.csv")
    typed_prices = documents.prices(("gvr", "2022-01", 1_255_300), ("fvreb", "2022-11", 975_000))
    release.call(*RUN)
    release.call("vsi", "import", wrong, saved(folder, typed_prices, "typed.csv"))
    release.call("vsi", "retract", wrong, "--reason", "a typing error")
    if commit != FIRST_RELEASE:
        (finding_id,) = ids_of_the_missing_month(release.json("status")["findings"])
        release.call("vsi", "acknowledge", finding_id, "--reason", "mislaid")
    return release


def ids_of_the_missing_month(findings):
    return [finding["id"] for finding in findings if finding["finding"].startswith(MISSING_MONTH)]


@pytest.fixture(scope="module")
def old_names(old):
    return old.offered_names()


def copy_of(installation, folder):
    """Returns today's version, working in a copy of the installation's data directory."""
    return Installation(BIN, shutil.copytree(installation.data_dir, folder / "data"))


@pytest.fixture(scope="module")
def upgraded(old, tmp_path_factory):
    """Today's version, after it has fetched and rebuilt in the release's data directory."""
    new = copy_of(old, tmp_path_factory.mktemp("upgraded"))
    new.call(*RUN)
    new.call("vsi", "rebuild")
    return new


def test_names_and_dagster_history_are_there_before_any_run(old, old_names, tmp_path):
    new = copy_of(old, tmp_path)
    assert any(name.startswith("run ") for name in old_names)
    assert old_names - new.offered_names() == set()
    new.call("vsi", "verify")
    assert len(files_under(new.data_dir / "archive")) == len(files_under(old.data_dir / "archive"))


def test_an_offline_run_keeps_every_fact_the_vsi_and_the_settings(old, tmp_path):
    new = copy_of(old, tmp_path)
    new.call("vsi", "run", "--offline", VSI_STARTER_FIGURES="false")
    for view in FACT_VIEWS:
        columns, before = old.select(f"FROM {view}")
        assert before, f"{view} is empty"
        assert new.rows(f"SELECT {', '.join(columns)} FROM {view}") == before, view

    # These months have their own mortgage rate. One that is carried forward from an earlier month may be corrected.
    vsi = """
        SELECT board, month, area, property_type, scenario, benchmark_price, round(vsi, 6) FROM vsi
        WHERE month BETWEEN '2023-01-01' AND '2023-03-01' AND scenario IN ('posted', 'local') AND vsi IS NOT NULL"""
    assert old.rows(vsi)
    assert old.rows(vsi) - new.rows(vsi) == set()
    assert new.rows("SELECT median_income FROM vsi WHERE scenario = 'local'") == {(150_000,)}


def test_names_and_dagster_history_are_there_after_a_run_and_a_rebuild(old_names, upgraded):
    assert old_names - upgraded.offered_names() == set()


def test_a_run_and_a_rebuild_only_add_to_what_was_stored(old, upgraded):
    upgraded.call("vsi", "verify")
    log = "archive/retrievals.jsonl"
    assert (upgraded.data_dir / log).read_bytes().startswith((old.data_dir / log).read_bytes())
    assert (upgraded.data_dir / "vsi.toml").read_text() == SETTINGS
    prices = "SELECT board, month, area, property_type, benchmark_price FROM benchmarks"
    assert old.rows(prices) - upgraded.rows(prices) == set()
    citations = "SELECT retrieval_id, retrieved_at FROM citations"
    assert old.rows(citations) - upgraded.rows(citations) == set()


def test_an_acknowledgement_still_applies(commit, old, upgraded, tmp_path):
    if commit == FIRST_RELEASE:
        pytest.skip("The first release had no acknowledgements.")
    (acknowledged,) = old.json("status")["acknowledged"]
    assert ids_of_the_missing_month(upgraded.json("status")["findings"]) == []
    # Once it is undone, the finding is open again under the same id.
    undone = copy_of(upgraded, tmp_path)
    undone.call("vsi", "acknowledge", acknowledged["id"], "--undo")
    assert ids_of_the_missing_month(undone.json("status")["findings"]) == [acknowledged["id"]]


@pytest.mark.parametrize("starts_empty", [True, False])
def test_the_remote_copy_opens_whole(commit, old, starts_empty, tmp_path):
    if commit == FIRST_RELEASE:
        pytest.skip("The first release had no remote copy.")
    remote = tmp_path / "remote"
    remote.mkdir()
    variables = {"VSI_REMOTE_URL": remote.as_uri(), "VSI_STARTER_FIGURES": "false"}
    worker = copy_of(old, tmp_path)
    Installation(old.programs, worker.data_dir).call("vsi", "run", "--offline", **variables)
    uploaded = {file: file.read_bytes() for file in (remote / "archive/documents").rglob("*") if file.is_file()}
    assert uploaded
    if starts_empty:
        shutil.rmtree(worker.data_dir)
        worker.data_dir.mkdir()
        (worker.data_dir / "vsi.toml").write_text(SETTINGS)

    worker.call("vsi", "show", **variables)
    worker.call("vsi", "run", "--offline", **variables)
    worker.call("vsi", "sync", **variables)
    worker.call("vsi", "verify", **variables)
    for view in FACT_VIEWS:
        columns, before = old.select(f"FROM {view}")
        assert worker.rows(f"SELECT {', '.join(columns)} FROM {view}") == before, view
    assert [entry["reason"] for entry in worker.json("status")["acknowledged"]] == ["mislaid"]
    assert {file: file.read_bytes() for file in uploaded} == uploaded


def test_a_buyers_answer_keeps_its_keys(commit, old, tmp_path):
    if commit == FIRST_RELEASE:
        pytest.skip("The first release had no `vsi afford`.")
    command = "afford --income 140000 --savings 120000"
    assert keys_in(old.json(command)) - keys_in(copy_of(old, tmp_path).json(command)) == set()


def test_the_release_refuses_the_upgraded_data_directory(old, upgraded):
    result = Installation(old.programs, upgraded.data_dir).call("vsi", "show", statuses=(1,))
    assert "from a newer release" in result.stderr


@pytest.mark.parametrize("name", ["bis", "boc", "bc_tax", "boundaries", "fvreb", "crea", "user_prices", "user_fsa"])
def test_a_source_module_of_the_second_release_still_declares_its_source(name, tmp_path):
    """Its docs told users to write a source by copying one of these modules."""
    show = ["git", "show", f"{SECOND_RELEASE}:pipeline/sources/{name}.py"]
    module = saved(tmp_path, subprocess.run(show, cwd=ROOT, check=True, capture_output=True).stdout, "source.py")
    source = runpy.run_path(str(module))["SOURCE"]
    specs = source.download_specs(periods.today(), [date(2023, 1, 1)])
    assert bool(specs) == SOURCES[name].is_fetched
    assert all(spec.url_finders for spec in specs)
