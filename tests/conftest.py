import gc
import json
import logging
import os
import shutil
import signal
import socket
from datetime import UTC, datetime, timedelta
from typing import NamedTuple

import dagster as dg
import hypothesis
import pytest

from pipeline.cli.main import main
from pipeline.model import periods
from pipeline.storage.data_directory import DataDirectory
from tests.support.mirror import Mirror
from tests.support.stored import store

pytest_plugins = ["tests.support.reuse"]

hypothesis.settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, suppress_health_check=list(hypothesis.HealthCheck)
)
hypothesis.settings.load_profile("seeded")


def pytest_collection_finish():
    """The collector would otherwise scan all that the libraries hold, again and again."""
    gc.freeze()
    gc.set_threshold(50_000)


@pytest.fixture(scope="session", autouse=True)
def no_publisher_is_reachable():
    """Unless a test starts a mirror, requests go to a loopback port on which nothing listens."""
    with socket.socket() as unused, pytest.MonkeyPatch.context() as patch:
        unused.bind(("127.0.0.1", 0))
        for name in [name for name in os.environ if name.startswith(("VSI_", "DAGSTER_"))]:
            patch.delenv(name)
        patch.setenv("VSI_MIRROR_URL", f"http://127.0.0.1:{unused.getsockname()[1]}")
        patch.setenv("no_proxy", "127.0.0.1")
        yield


@pytest.fixture(scope="session", autouse=True)
def wide_terminal():
    """Nothing is wrapped or left out of a table, unless a test sets COLUMNS itself."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("COLUMNS", "2000")
        yield


class Clock:
    """Moves a second each time that it is read."""

    def __init__(self):
        self.set("2026-12-20")

    def set(self, day):
        self.time = datetime.fromisoformat(day).replace(hour=18, tzinfo=UTC)

    def __call__(self):
        self.time += timedelta(seconds=1)
        return self.time


@pytest.fixture(autouse=True)
def clock(monkeypatch):
    monkeypatch.setattr(periods, "now", clock := Clock())
    return clock


@pytest.fixture(autouse=True)
def brief_back_off(monkeypatch):
    monkeypatch.setattr("pipeline.fetching.client.FIRST_BACKOFF_SECONDS", 0.01)


@pytest.fixture(autouse=True)
def data_dir(tmp_path, monkeypatch):
    monkeypatch.setenv("VSI_HOME", str(tmp_path / "home"))
    return DataDirectory.at()


@pytest.fixture
def empty_data_dir(data_dir, monkeypatch):
    monkeypatch.setenv("VSI_STARTER_FIGURES", "false")
    return data_dir


@pytest.fixture(scope="session")
def starter_template(tmp_path_factory):
    template = DataDirectory.at(tmp_path_factory.mktemp("starter"))
    store(template)
    return template


@pytest.fixture
def starter_data_dir(data_dir, starter_template):
    shutil.copytree(starter_template.root, data_dir.root)
    return data_dir


@pytest.fixture
def without_indices(monkeypatch):
    """Makes `publish` skip the indices, which take most of its time. It is for tests that only read stored facts."""
    monkeypatch.setattr("pipeline.outputs.publication.compute", lambda *_: None)


@pytest.fixture
def published_without_dagster(monkeypatch):
    """Makes `vsi acknowledge` and `vsi retract` publish directly, and not through a Dagster run."""

    def materialize(data_dir, *_, **__):
        store(data_dir)
        return []

    for command in ("acknowledge", "retract"):
        monkeypatch.setattr(f"pipeline.cli.commands.{command}.materialize", materialize)


@pytest.fixture
def mirror(monkeypatch):
    # Each client would load this file's certificates, which is slow and of no use on loopback.
    monkeypatch.delenv("SSL_CERT_FILE", raising=False)
    with Mirror() as server:
        monkeypatch.setenv("VSI_MIRROR_URL", server.url)
        yield server


@pytest.fixture
def ctrl_c_is_heard():
    """A process that a shell starts in the background ignores Ctrl-C, and the tests may be one."""
    previous_handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, previous_handler)


class Result(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)


@pytest.fixture
def vsi(capsys, monkeypatch, request):
    """Runs the command in this process. A string is split at its spaces, and a path or a list's item is not.

    Outside tests/assets, Dagster keeps its events in memory, which saves most of a run's time.
    """
    if request.path.parent.name != "assets":
        monkeypatch.setattr("assets.launch.open_instance", lambda data_dir: dg.DagsterInstance.ephemeral())

    def run(*parts):
        arguments = []
        for part in parts:
            if isinstance(part, str):
                arguments += part.split()
            elif isinstance(part, list):
                arguments += part
            else:
                arguments.append(str(part))
        with pytest.raises(SystemExit) as ending:
            main(arguments)
        return Result(ending.value.code or 0, *capsys.readouterr())

    yield run
    log = logging.getLogger("pipeline")
    log.handlers, log.propagate = [], True
