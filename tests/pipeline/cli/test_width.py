"""Tests that at 80 columns no command prints a wider line, except for a URL or a path.

Each command has a test that is named after it, and each test also checks that the command printed what it should.
"""

import re
import socket
from datetime import date

import pytest
import typer

from pipeline.cli.main import app
from pipeline.storage.archive import Archive
from tests.support import reports
from tests.support.documents import prices
from tests.support.stored import query, saved, store

WIDTH = 80
COMMANDS = typer.main.get_command(app).commands
# A line may be wider only if it is one URL or path, with at most a label such as "Report:" before it.
ONLY_A_URL_OR_PATH = re.compile(r" *(\w+: )?\(?(\w+://|/)\S+")
NOVEMBER = date(2026, 11, 1)


@pytest.fixture
def narrow(vsi, monkeypatch):
    """Runs a command at 80 columns, and checks its exit status and the width of all that it prints."""
    monkeypatch.setenv("COLUMNS", str(WIDTH))

    def run(*parts, status=0):
        result = vsi(*parts)
        assert result.status == status, result.err
        lines = (result.out + result.err).splitlines()
        assert lines
        assert [line for line in lines if len(line) > WIDTH and not ONLY_A_URL_OR_PATH.fullmatch(line)] == []
        return result

    return run


@pytest.fixture
def without_dagster(monkeypatch):
    """Leaves out the slow Dagster run that ends some commands. `test_run` covers what such a run prints."""
    for command in ("acknowledge", "import_", "retract"):
        monkeypatch.setattr(f"pipeline.cli.commands.{command}.materialize", lambda *_, **__: [])


def test_every_command_has_a_test():
    untested = [name for name in COMMANDS if f"test_{name.replace('-', '_')}" not in globals()]
    assert untested == []


@pytest.mark.parametrize("name", COMMANDS)
def test_help_cuts_nothing_short(narrow, name):
    command = COMMANDS[name]
    summary = command.help.partition("\n\n")[0]
    assert " ".join([name, *summary.split()]) in " ".join(narrow("--help").out.split())

    # Typer may break a line after a hyphen, so the texts are compared without their spaces.
    printed = "".join(narrow(name, "--help").out.split())
    for text in [command.help, *(parameter.help for parameter in command.params)]:
        assert "".join(text.split()) in printed


def test_help_groups_the_commands(narrow):
    printed = narrow("--help").out
    assert re.findall(r"^(\w.*):$", printed, re.MULTILINE) == ["Options", "Look at results", "Update data", "Operate"]
    assert narrow(status=2).err == printed


@pytest.mark.parametrize("arguments", ["show --index nothing", "run --frm 2026-01", "retrieval", "retract"])
def test_a_mistake_in_the_arguments_points_to_the_help(narrow, arguments):
    assert "--help`" in narrow(arguments, status=2).err


def test_show(narrow, starter_data_dir):
    for options in ("", "--area all --type all", "--month all --scenario all", "--price 900000 --down-payment 10"):
        assert "$" in narrow("show", options).out
    for index in ("boc-hai --quarter all", "hot-growth", "new-homeowner", "housing-affordability --fsa V5K"):
        narrow("show --index", index)
    for flag in flags_of("show"):
        narrow("show --as-of 2026-12-31", flag)


def test_afford(narrow, starter_data_dir):
    assert "$" in narrow("afford --income 140k --savings 120k").out
    narrow("afford --income 20k --savings 5k")
    for flag in flags_of("afford"):
        narrow("afford --income 140k --savings 120k --as-of 2026-12-31", flag)


def test_explain(narrow, starter_data_dir):
    printed = narrow("explain").out
    assert printed.startswith("VSI of Greater Vancouver, all home types, October 2026, posted bank rate")
    assert "starter" not in printed.lower().replace(str(starter_data_dir.root).lower(), "")
    for options in ("--area north-vancouver --type apartment", "--index boc-hai", "--index new-homeowner"):
        assert "SHA-256" in narrow("explain", options).out


def test_report(narrow, starter_data_dir):
    assert narrow("report").out == f"{starter_data_dir.report}\n"


def test_export(narrow, starter_data_dir):
    assert str(starter_data_dir.exports) in narrow("export").out


def test_summary(narrow, starter_data_dir):
    assert re.search(r"Homes for sale +15,149 +13,245", narrow("summary --month 2025-11").out)


def test_breaks(narrow, starter_data_dir):
    assert re.search(r"Greater Vancouver +2022-05 +restatement +1 +-8.25% +-0.3%", narrow("breaks").out)


def test_revisions(narrow, starter_data_dir):
    store(starter_data_dir, prices(("gvr", "2024-01", 1_234_500)))
    printed = narrow("revisions").out
    assert "Greater Vancouver" in printed
    assert "1,234,500" in printed


def test_run(narrow, vsi, starter_data_dir, mirror):
    mirror.serve_reports(NOVEMBER, NOVEMBER)
    mirror.routes[reports.address(reports.FVREB, NOVEMBER)] = reports.report(reports.FVREB, NOVEMBER)[:2000]

    result = narrow("run --from 2026-11", status=3)

    assert re.search(r"^gvr +Greater Vancouver prices +1 new$", result.out, re.MULTILINE)
    assert re.search(r"^fvreb +Fraser Valley prices +1 FAILED$", result.out, re.MULTILINE)
    assert "November 2026" in result.out
    assert result.out.endswith(f"Report: {starter_data_dir.report}\n")
    assert "truncated" in result.err

    # This is the one test with failed downloads, so it also covers how `vsi status` lists them.
    printed = narrow("status", status=1).out
    health = vsi("status --json").json
    grouped = {text for group in health["failure_groups"] for text in group["failed"]}
    listed = [finding for finding in health["findings"] if finding["finding"] not in grouped]
    assert finding_ids_in(printed) == {entry["id"] for entry in [*listed, *health["failure_groups"]]}
    assert "Fraser Valley report for November 2026" in printed


def test_import(narrow, starter_data_dir, tmp_path, without_dagster):
    report = saved(tmp_path, reports.report(reports.GVR, NOVEMBER), "report.pdf")
    cut_short = saved(tmp_path, report.read_bytes()[:2000], "cut.pdf")
    printed = narrow("import", report, cut_short, status=2).out
    retrieval_id = Archive(starter_data_dir.archive).entries()[-1].retrieval_id
    assert f"retrieval {retrieval_id}" in printed


def test_retrievals(narrow, starter_data_dir):
    printed = narrow("retrievals").out
    ids = [retrieval_id for (retrieval_id,) in query(starter_data_dir, "SELECT retrieval_id FROM citations")]
    assert sorted(re.findall(r"^[0-9a-f]{16}\b", printed, re.MULTILINE)) == sorted(ids)


def test_retract(narrow, starter_data_dir, without_dagster):
    ((retrieval_id,),) = query(starter_data_dir, "SELECT retrieval_id FROM citations WHERE file_name = 'boc.json'")
    assert f"Retracted {retrieval_id}" in narrow("retract", retrieval_id, "--reason wrong").out


def test_status(narrow, vsi, starter_data_dir):
    printed = narrow("status", status=1).out
    assert re.search(r"^gvr +Greater Vancouver prices +2016-01 to 2026-10 +bundled +OVERDUE$", printed, re.MULTILINE)
    assert finding_ids_in(printed) == finding_ids(vsi)


def test_acknowledge(narrow, vsi, starter_data_dir, without_dagster):
    ids = finding_ids(vsi)
    assert narrow("acknowledge", *ids, "--reason offline").out.count("Acknowledged:") == len(ids)
    assert finding_ids_in(narrow("status", status=1).out) == ids


def test_doctor(narrow):
    assert "Connection" in narrow("doctor", status=3).out


def test_test_alert(narrow, mirror, monkeypatch):
    monkeypatch.setenv("VSI_WEBHOOK_URL", f"{mirror.url}/hook")
    assert "NOT SENT" in narrow("test-alert", status=1).out


def test_verify(narrow, starter_data_dir):
    assert "intact" in narrow("verify").out
    ((name,),) = query(starter_data_dir, "SELECT archived_file FROM citations WHERE file_name = 'boc.json'")
    (starter_data_dir.root / name).unlink()
    assert name in narrow("verify", status=1).err


def test_rebuild(narrow, starter_data_dir):
    assert "Rebuilt" in narrow("rebuild").out


def test_sync(narrow, starter_data_dir, tmp_path, monkeypatch):
    (tmp_path / "remote").mkdir()
    monkeypatch.setenv("VSI_REMOTE_URL", (tmp_path / "remote").as_uri())
    assert "is in sync with" in " ".join(narrow("sync").out.split())


def test_ui(narrow):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        assert "--port" in narrow(f"ui --port {taken.getsockname()[1]}", status=1).err


def flags_of(name):
    """Returns the options of a command that take no value, such as --verbose."""
    return [option.opts[0] for option in COMMANDS[name].params if option.is_flag]


def finding_ids(vsi):
    return {finding["id"] for finding in vsi("status --json").json["findings"]}


def finding_ids_in(printed):
    return set(re.findall(r"\[([0-9a-f]{8})\]", printed))
