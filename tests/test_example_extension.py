"""The extension in docs/examples/, through the installed `vsi` command and with nothing patched."""

import json
import os
import shutil
import subprocess
from datetime import UTC, date, datetime

import duckdb
import pytest

from pipeline.model.periods import add_months
from tests.support.docs import code_block
from tests.support.servers import BIN
from tests.support.shared import ROOT

pytestmark = pytest.mark.slow

SITE = "https://data.acme.example"
OURS = "gvr,fvreb,boc,statcan,census,boundaries,bc_tax,bis"


def test_its_sources_are_imported_downloaded_rebuilt_and_read_in_sql(tmp_path, data_dir, mirror):
    shutil.copy(ROOT / "docs/examples/acme_housing.py", tmp_path)
    environment = os.environ | {"PATH": f"{BIN}{os.pathsep}{os.environ['PATH']}", "VSI_SKIP_SOURCES": OURS}

    def vsi(*arguments, status=0, extensions="acme_housing"):
        variables = environment | {"PYTHONPATH": str(tmp_path), "VSI_EXTENSIONS": extensions}
        result = subprocess.run([BIN / "vsi", *arguments], env=variables, capture_output=True, text=True)
        assert result.returncode == status, result.stdout + result.stderr
        return result

    def select(sql=None):
        with duckdb.connect(data_dir.published, read_only=True) as client:
            return client.sql(sql or code_block("docs/extensions.md", "sql", "acme-vacancies")).fetchall()

    script = code_block("docs/extensions.md", "sh", "vsi import")
    subprocess.run(["sh", "-ec", script], env=environment, cwd=tmp_path, check=True, capture_output=True)
    assert select() == [
        (date(2026, 1, 1), 1.5, "Acme Research", "Rental vacancy rates", "row 2"),
        (date(2026, 2, 1), 1.7, "Acme Research", "Rental vacancy rates", "row 3"),
    ]

    months = [add_months(datetime.now(UTC).date(), -age) for age in (4, 3, 2, 1)]
    mirror.routes[f"{SITE}/vacancies.csv"] = f"month,vacancy_rate\n2026-02,1.8\n{months[-1]:%Y-%m},2\n".encode()
    for month in months:
        survey = f"survey_month,harbourside_apartment\n{month:%Y-%m},812000\n"
        mirror.routes[f"{SITE}/survey/{month:%Y-%m}.csv"] = survey.encode()
    vsi("run")
    downloaded = select()
    assert [row[1] for row in downloaded] == [1.5, 1.8, 2]
    assert select("SELECT count(*) FROM vsi WHERE area = 'harbourside' AND scenario = 'fixed'") == [(3,)]
    status = json.loads(vsi("status", "--json").stdout)
    assert [source["fresh"] for source in status["sources"][-2:]] == [True, True]
    assert list(status["coverage"]["acme_survey"].values()).count("report") == 3
    assert "Harbourside prices" in vsi("doctor").stdout

    assert "the extension 'acme_housing'" in vsi("rebuild", status=1, extensions="").stderr
    data_dir.warehouse.unlink()
    vsi("rebuild")
    assert select() == downloaded
