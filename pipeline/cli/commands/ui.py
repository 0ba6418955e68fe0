"""The `vsi ui` command, which starts Dagster's web server and daemon, and stops them together."""

import logging
import os
import signal
import socket
import subprocess
import sys
import threading
import time
from contextlib import suppress
from pathlib import Path
from typing import Annotated, BinaryIO

import typer

from pipeline.cli.layout import keep_together
from pipeline.cli.terminal import print_lines
from pipeline.model.errors import VsiError
from pipeline.settings import load_settings
from pipeline.storage.data_directory import DataDirectory

log = logging.getLogger(__name__)

_HOST = "127.0.0.1"
_POLL_SECONDS = 0.2
_SHUTDOWN_TIMEOUT_SECONDS = 8
# Signal 0 does nothing to a process. Sending it only tests whether the process exists.
_NULL_SIGNAL = 0
# This code runs a console script by name. Dagster's scripts may not be on the PATH, for example under pipx.
_RUN_SCRIPT = "from importlib.metadata import entry_points; entry_points(group='console_scripts')[{!r}].load()()"

Process = subprocess.Popen[bytes]


def ui(
    port: Annotated[int, typer.Option(min=1, max=65535, metavar="N", help="The port to use on 127.0.0.1.")] = 3000,
) -> None:
    """Start Dagster's web UI and its daemon.

    The daemon runs the schedules and backfills.
    """
    from assets.instance import open_instance, write_workspace

    data_dir = DataDirectory.at()
    # Report a mistake in the settings now, where the user can see it, and not later in Dagster's log.
    load_settings(data_dir.settings)
    _require_free_port(port)
    # Create the instance first, so that the two processes do not both try to.
    open_instance(data_dir).dispose()
    workspace_option = ["--workspace", str(write_workspace(data_dir))]

    stop_requested = threading.Event()
    for signal_number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(signal_number, lambda *_: stop_requested.set())

    log_file = data_dir.dagster / "ui.log"
    web_options = ["--host", _HOST, "--port", str(port), *workspace_option]
    processes: list[Process] = []
    try:
        with log_file.open("wb") as output:
            processes.append(_start("dagster-webserver", web_options, data_dir, output))
            processes.append(_start("dagster-daemon", ["run", *workspace_option], data_dir, output))
        log.info("Starting Dagster. Its log is in %s", keep_together(log_file))
        _watch(processes, port, log_file, stop_requested)
    finally:
        _stop(processes)


def _require_free_port(port: int) -> None:
    try:
        socket.create_server((_HOST, port)).close()
    except OSError as error:
        cause = os.strerror(error.errno or 0)
        raise VsiError(f"Port {port} cannot be used ({cause}). Choose another with --port.") from None


def _start(script: str, arguments: list[str], data_dir: DataDirectory, output: BinaryIO) -> Process:
    """Starts one of Dagster's console scripts in the background."""
    return subprocess.Popen(
        # -P keeps the working directory off the import path.
        [sys.executable, "-P", "-c", _RUN_SCRIPT.format(script), *arguments],
        env=_environment(data_dir),
        cwd=data_dir.dagster,
        stdin=subprocess.DEVNULL,
        stdout=output,
        stderr=subprocess.STDOUT,
        # The script gets its own process group, so one signal also reaches the code servers and runs that it starts.
        start_new_session=True,
    )


def _watch(processes: list[Process], port: int, log_file: Path, stop_requested: threading.Event) -> None:
    """Waits until the user asks to stop, and prints the address once the web server accepts connections.

    Raises `VsiError` if one of the processes exits first.
    """
    address_was_printed = False
    while not stop_requested.wait(_POLL_SECONDS):
        if any(process.poll() is not None for process in processes):
            last_line = log_file.read_text(errors="replace").strip().rpartition("\n")[2]
            raise VsiError(f"Dagster stopped ({last_line}). See {log_file}.")
        if not address_was_printed and _is_listening(port):
            print_lines(f"Dagster is at http://{_HOST}:{port}. Press Ctrl-C to stop it.")
            sys.stdout.flush()
            address_was_printed = True


def _is_listening(port: int) -> bool:
    with socket.socket() as probe:
        return probe.connect_ex((_HOST, port)) == 0


def _stop(processes: list[Process]) -> None:
    """Asks the processes to exit, and kills any that are left after a timeout. An interrupted run loses no data."""
    _signal_groups(processes, signal.SIGTERM)
    deadline = time.monotonic() + _SHUTDOWN_TIMEOUT_SECONDS
    while _signal_groups(processes, _NULL_SIGNAL) and time.monotonic() < deadline:
        time.sleep(_POLL_SECONDS)
    _signal_groups(processes, signal.SIGKILL)
    for process in processes:
        process.wait()


def _signal_groups(processes: list[Process], signal_number: int) -> bool:
    """Sends a signal to the process group of each process. Returns whether any of the groups still exists."""
    any_group_exists = False
    for process in processes:
        # A process that has exited stays in its group until it is polled.
        process.poll()
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(process.pid, signal_number)
            any_group_exists = True
    return any_group_exists


def _environment(data_dir: DataDirectory) -> dict[str, str]:
    """Returns Dagster's environment. It runs in another folder, so the paths that find extensions are made absolute."""
    paths = [str(Path(path).resolve()) for path in os.environ.get("PYTHONPATH", "").split(os.pathsep) if path]
    return os.environ | {
        "VSI_HOME": str(data_dir.root),
        "DAGSTER_HOME": str(data_dir.dagster),
        "PYTHONPATH": os.pathsep.join(paths),
    }
