import json
import subprocess
import sys
from datetime import date

import duckdb
import pytest

from pipeline.model.errors import StorageError
from pipeline.storage import archive, schema
from pipeline.storage.dictionary import VIEWS
from pipeline.storage.warehouse import Warehouse
from tests.support import realistic
from tests.support.documents import prices
from tests.support.reports import GVR
from tests.support.stored import all_views, files_under, query, saved, store

MAY = prices(("gvr", "2026-05", 1_234_500))


def test_every_view_has_the_dictionarys_columns_with_comments(starter_data_dir):
    with duckdb.connect(starter_data_dir.published, read_only=True) as client:
        listed = client.sql("SELECT table_name FROM duckdb_columns() WHERE schema_name = 'main' AND NOT internal")
        assert {name for (name,) in listed.fetchall()} == set(VIEWS)
        for name, view in VIEWS.items():
            described = "SELECT column_name, data_type, comment FROM duckdb_columns() WHERE schema_name = 'main'"
            assert client.execute(f"{described} AND table_name = ?", [name]).fetchall() == view.columns
            assert client.sql(f"FROM {name}").columns == [column.name for column in view.columns]


def test_a_damaged_database_is_not_called_locked_whatever_its_path(tmp_path):
    damaged = tmp_path / "sherlock.duckdb"
    damaged.write_bytes(b"not a database" * 1_000)
    with pytest.raises(StorageError, match=r"sherlock\.duckdb cannot be opened"):
        Warehouse(damaged)


def test_a_database_that_another_program_writes_is_called_locked(tmp_path):
    file = tmp_path / "busy.duckdb"
    script = "import duckdb, sys; client = duckdb.connect(sys.argv[1]); print(flush=True); sys.stdin.read()"
    with subprocess.Popen([sys.executable, "-c", script, file], stdin=subprocess.PIPE, stdout=subprocess.PIPE) as other:
        other.stdout.readline()
        with pytest.raises(StorageError, match=r"busy\.duckdb is locked by another program"):
            Warehouse(file)


def test_an_open_sql_client_blocks_nothing_and_keeps_a_consistent_view(starter_data_dir, vsi):
    ask = "print(client.execute('SELECT count(*) FROM citations').fetchone()[0], flush=True)"
    script = f"import duckdb, sys; client = duckdb.connect(sys.argv[1]); {ask}; input(); {ask}"
    command = [sys.executable, "-c", script, starter_data_dir.published]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as client:
        before = int(client.stdout.readline())
        store(starter_data_dir, prices(("gvr", "2026-11", 1_000_000)))
        assert "November 2026" in vsi("show").out
        assert int(client.communicate(b"\n")[0]) == before
    assert query(starter_data_dir, "SELECT count(*) FROM citations") == [(before + 1,)]


@pytest.mark.parametrize("newer", ["archive", "schema"])
def test_data_from_a_newer_release_is_rejected_and_left_unchanged(starter_data_dir, vsi, tmp_path, newer):
    if newer == "archive":
        (starter_data_dir.archive / "format.json").write_text('{"version": 99}')
    else:
        for file in (starter_data_dir.warehouse, starter_data_dir.published):
            with duckdb.connect(file) as database:
                database.execute("UPDATE store.state SET value = '99' WHERE name = 'format_version'")
    before = files_under(starter_data_dir.root)
    for command in (["show"], ["run --offline"], ["rebuild"], ["verify"], ["import", saved(tmp_path, MAY)]):
        result = vsi(*command)
        assert result.status == 1, command
        assert "format 99, from a newer release" in result.err, command
    assert files_under(starter_data_dir.root) == before


def test_migrations_run_once_and_keep_the_data(starter_data_dir, monkeypatch, tmp_path, vsi):
    before = all_views(starter_data_dir)
    migrated = []
    script = saved(tmp_path, b"ALTER TABLE store.log ADD COLUMN added VARCHAR", "002.sql")
    monkeypatch.setattr(schema, "MIGRATIONS", [*schema.MIGRATIONS, script])
    monkeypatch.setattr(archive, "MIGRATIONS", [*archive.MIGRATIONS, migrated.append])
    assert vsi("show").status == 0
    store(starter_data_dir)
    store(starter_data_dir)
    assert all_views(starter_data_dir) == before
    assert query(starter_data_dir, "SELECT DISTINCT added FROM store.log") == [(None,)]
    assert migrated == [starter_data_dir.archive]
    assert json.loads((starter_data_dir.archive / "format.json").read_text()) == {
        "version": len(archive.MIGRATIONS) + 1
    }


def test_a_failed_migration_changes_nothing(starter_data_dir, monkeypatch, tmp_path):
    before = all_views(starter_data_dir)
    with monkeypatch.context() as patch:
        script = saved(tmp_path, b"DELETE FROM store.prices; SELECT error('broken')", "002.sql")
        patch.setattr(schema, "MIGRATIONS", [*schema.MIGRATIONS, script])
        with pytest.raises(duckdb.Error, match="broken"):
            store(starter_data_dir)
    store(starter_data_dir)
    assert all_views(starter_data_dir) == before


@pytest.mark.usefixtures("without_indices")
def test_an_interrupted_line_of_the_log_is_dropped_but_an_altered_one_is_an_error(starter_data_dir):
    log = archive.Archive(starter_data_dir.archive)
    count = len(log.entries())
    log.log.write_bytes(log.log.read_bytes() + b'{"kind": "retri')
    store(starter_data_dir, MAY)
    assert len(log.entries()) == count + 1
    log.log.write_bytes(log.log.read_bytes().replace(b"2026-12-20", b"2026-12-19", 1))
    with pytest.raises(StorageError, match=r"line \d, is damaged"):
        log.entries()


@pytest.mark.slow
def test_the_oldest_supported_duckdb_reads_every_view(starter_data_dir, tmp_path):
    store(starter_data_dir, realistic.report(GVR, date(2025, 1, 1)))
    subprocess.run(
        [sys.executable, "-m", "pip", "install", "-q", "--target", tmp_path / "old", "duckdb==1.0.0"], check=True
    )
    script = """import duckdb, sys
client = duckdb.connect(sys.argv[1], read_only=True)
print(duckdb.__version__, *(len(client.sql(f"FROM {view}").fetchall()) for view in sys.argv[2:]))"""
    command = [sys.executable, "-c", script, starter_data_dir.published, *VIEWS]
    shown = subprocess.run(command, cwd=tmp_path / "old", capture_output=True, text=True)
    assert shown.stdout.split() == ["1.0.0", *(str(count) for count, _ in all_views(starter_data_dir).values())], (
        shown.stderr
    )
