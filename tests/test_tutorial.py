"""Runs the commands in the tutorial, the README and the operations page, and compares their output with the docs."""

import os
import re
import shlex
import shutil
import subprocess
from datetime import date

import pytest

from pipeline.storage.data_directory import DataDirectory
from tests.support.docs import code_block, read_page
from tests.support.live import serve_as_the_real_hosts_do
from tests.support.servers import BIN, free_port
from tests.support.stored import all_views

# A shell block, and the block of output that follows it if there is one.
STEP = re.compile(r"```sh\n(.*?)```(?:\n\n```text\n(.*?)```)?", re.DOTALL)
# A command is one line, unless it starts a here-document.
COMMAND = re.compile(r"[^\n]*<<'END'\n.*?\nEND|[^\n]+", re.DOTALL)


@pytest.fixture
def shell(vsi, tmp_path, monkeypatch):
    """Returns a function that runs a block of commands in an empty folder, and returns their output."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("VSI_HOME")
    monkeypatch.setenv("COLUMNS", "80")
    monkeypatch.setenv("PATH", f"{BIN}{os.pathsep}{os.environ['PATH']}")

    def run(block):
        output = ""
        for command in COMMAND.findall(block):
            if command == "vsi ui":
                output += first_line_of_ui()
            elif command.startswith("vsi "):
                # This runs in the test's process, so that it uses the test's clock.
                result = vsi(shlex.split(command)[1:])
                assert result.status == 0, f"{command}\n{result.out}{result.err}"
                output += result.out
            else:
                output += subprocess.check_output(["bash", "-c", command], text=True)
        return output

    return run


def first_line_of_ui():
    """Starts and stops `vsi ui`. It gets a free port, since the default may be in use."""
    port = str(free_port())
    with subprocess.Popen(["vsi", "ui", "--port", port], stdout=subprocess.PIPE, text=True) as process:
        line = process.stdout.readline()
        process.terminate()
    return line.replace(port, "3000")


def assert_shows(output, documented):
    """Asserts that the output is the documented text, in which a line of `...` stands for any lines."""
    pattern = ".*".join(re.escape(part) for part in documented.split("...\n"))
    assert re.fullmatch(pattern, output, re.DOTALL), f"The docs show:\n{documented}\nThe output is:\n{output}"


@pytest.mark.slow
def test_the_tutorial_works_from_start_to_end(shell, mirror, clock):
    clock.set("2026-12-23")
    serve_as_the_real_hosts_do(mirror, date(2026, 11, 1), stalls=False)
    steps = STEP.findall(read_page("docs/tutorial.md"))
    assert len(steps) == 8
    for commands, documented in steps:
        assert not mirror.seen, "Only the last step may download anything."
        output = shell(commands)
        if documented:
            assert_shows(output, documented)


def test_the_readmes_commands_for_reading_results_work(shell, starter_template, tmp_path):
    shutil.copytree(starter_template.root, tmp_path / "vsi-data")
    commands = re.findall(r"^\| .* \| `(vsi (?:afford|show|explain|export) .*)` \|$", read_page("README.md"), re.M)
    assert len(commands) == 8
    for command in commands:
        assert shell(command)


def test_the_documented_backup_restores_everything(shell, starter_template, tmp_path):
    data_dir = DataDirectory(tmp_path / "vsi-data")
    shutil.copytree(starter_template.root, data_dir.root)
    shell(code_block("docs/operations.md", "sh", "mkdir -p backup"))
    shutil.rmtree(data_dir.root)
    shell(code_block("docs/operations.md", "sh", "vsi verify"))
    assert all_views(data_dir) == all_views(starter_template)
    assert data_dir.report.exists()
