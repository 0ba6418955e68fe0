"""Runs that are killed, run out of disk, or meet another run."""

import multiprocessing
import os
import random
import resource
import shutil
import signal
import subprocess
import sys
import time
from datetime import date

import dagster as dg
import pytest

from assets.instance import open_instance
from pipeline.cli.graph import materialize
from pipeline.health.verification import verify
from pipeline.ingest.workspace import writer_lock
from pipeline.storage.data_directory import DataDirectory
from tests.support import child
from tests.support.mirror import Mirror
from tests.support.stored import all_views

FIRST, LAST = date(2023, 1, 1), date(2023, 6, 1)
BACKFILL = ["run", "--from", "2023-01", "--to", "2023-06"]
TIMES = ["retrieved_at", "last_confirmed_at", "old_retrieved_at", "new_retrieved_at"]
KILLS = 20
# With 1, each kill gets a fresh home and a recovery of its own, which takes several minutes.
KILLS_PER_HOME = int(os.environ.get("KILLS_PER_HOME", 10))


pytestmark = pytest.mark.slow


@pytest.fixture
def clock():
    """The real one, as in the child processes: which figure revises which depends on the day."""


@pytest.fixture(scope="module")
def publishers():
    with Mirror() as mirror, pytest.MonkeyPatch.context() as patch:
        patch.setenv("VSI_MIRROR_URL", mirror.url)
        patch.setenv("VSI_SKIP_SOURCES", "bc_tax census")
        mirror.is_realistic = True
        mirror.serve_reports(FIRST, LAST)
        mirror.serve_the_rest(LAST, date(2022, 1, 1), tax_years=0)
        yield mirror


def start(data_dir, largest_file=resource.RLIM_INFINITY):
    """A backfill in a process of its own, which need not import Dagster again."""
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload(["assets.launch", "pipeline.cli.main"])
    environment = os.environ | {"VSI_HOME": str(data_dir.root)}
    process = context.Process(target=child.vsi, args=(BACKFILL, environment, largest_file))
    process.start()
    return process


@pytest.fixture(scope="module")
def undisturbed(publishers, starter_template, tmp_path_factory):
    """The views before and after a backfill, and how long it takes."""
    data_dir = DataDirectory.at(shutil.copytree(starter_template.root, tmp_path_factory.mktemp("calm") / "home"))
    process = start(data_dir)
    started = time.monotonic()
    process.join()
    seconds = time.monotonic() - started
    assert process.exitcode == 0
    return all_views(starter_template, TIMES), all_views(data_dir, TIMES), seconds


def assert_recovers(data_dir, expected):
    assert materialize(data_dir, [FIRST, LAST], "run", offline=False) == []
    assert verify(data_dir).faults == []
    assert all_views(data_dir, TIMES) == expected
    with open_instance(data_dir) as instance:
        assert instance.get_runs(dg.RunsFilter(statuses=[dg.DagsterRunStatus.STARTED])) == []


@pytest.mark.parametrize("seed", range(KILLS // KILLS_PER_HOME))
def test_a_killed_backfill_leaves_the_published_copy_whole_and_the_next_finishes(
    starter_template, starter_data_dir, undisturbed, seed
):
    before, after, seconds = undisturbed
    chance = random.Random(seed)
    # Each moment is a share of a run's length. Early ones come first, so that later ones still find work to interrupt.
    moments = sorted(chance.random() for _ in range(KILLS_PER_HOME))
    while moments:
        process = start(starter_data_dir)
        started = time.monotonic()
        process.join(moments[0] * seconds)
        process.kill()
        process.join()
        if process.exitcode == 0:
            # The run finished first, so it does not count. Undo its work, and try that moment of a shorter run.
            seconds = time.monotonic() - started
            assert all_views(starter_data_dir, TIMES) == after
            shutil.rmtree(starter_data_dir.root)
            shutil.copytree(starter_template.root, starter_data_dir.root)
        else:
            assert process.exitcode == -signal.SIGKILL
            assert all_views(starter_data_dir, TIMES) in (before, after)
            moments.pop(0)
    assert_recovers(starter_data_dir, after)


@pytest.mark.parametrize("largest_file", [4_000, 900_000])
def test_a_full_disk_is_a_clear_failure_and_the_next_run_finishes(starter_data_dir, undisturbed, largest_file):
    before, after, _ = undisturbed
    process = start(starter_data_dir, largest_file)
    process.join()
    assert process.exitcode == 1
    assert all_views(starter_data_dir, TIMES) == before
    assert_recovers(starter_data_dir, after)


def test_a_second_writer_waits_its_turn_and_says_so(starter_data_dir):
    with writer_lock(starter_data_dir):
        command = [sys.executable, "-c", "from pipeline.cli.main import main; main()", "rebuild"]
        second = subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)
        assert "Another run is writing" in second.stderr.readline()
        assert second.poll() is None
    assert "Rebuilt" in second.communicate()[0]
