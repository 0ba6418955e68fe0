import subprocess
import sys

import yaml

from assets.definitions import defs
from assets.instance import CONFIG, WORKSPACE
from tests.support.shared import ROOT

GRAPH = {
    "sources": dict.fromkeys(
        [
            "gvr_reports", "fvreb_reports", "mortgage_rates", "statcan_series", "bis_prices", "tax_rates",
            "census_profiles", "fsa_boundaries", "restated_benchmarks", "user_prices", "fsa_records",
        ],
        "",
    ),
    "prices": {"benchmarks": "fvreb_reports gvr_reports restated_benchmarks user_prices"},
    "indices": {
        "vsi": "benchmarks mortgage_rates statcan_series tax_rates",
        "boc_hai": "bis_prices mortgage_rates statcan_series",
        "fsa_indices": "benchmarks census_profiles fsa_records",
        **dict.fromkeys(["hot_growth", "new_homeowner", "housing_affordability"], "fsa_indices"),
    },
    "outputs": {
        "published": "boc_hai fsa_boundaries hot_growth housing_affordability new_homeowner vsi",
        "exports": "published",
        "report": "exports published",
    },
}  # fmt: skip
SPECS = {spec.key.to_user_string(): spec for spec in defs.resolve_all_asset_specs()}


def test_the_graph_keeps_its_keys_groups_and_edges():
    found = {}
    for name, spec in SPECS.items():
        found.setdefault(spec.group_name, {})[name] = " ".join(sorted(d.asset_key.to_user_string() for d in spec.deps))
    assert found == GRAPH


def test_assets_are_described_and_publishers_have_a_freshness_policy():
    assert all(spec.description for spec in SPECS.values())
    assert {name for name, spec in SPECS.items() if "dagster/column_schema" not in spec.metadata} == set(
        GRAPH["outputs"]
    )
    assert {name for name, spec in SPECS.items() if spec.partitions_def} == {"gvr_reports", "fvreb_reports", "vsi"}
    assert {name for name in GRAPH["sources"] if not SPECS[name].freshness_policy} == {"user_prices", "fsa_records"}


def test_the_checkouts_dagster_files_equal_those_that_an_install_writes():
    assert yaml.safe_load((ROOT / "dagster.yaml").read_text()) == CONFIG
    assert yaml.safe_load((ROOT / "workspace.yaml").read_text()) == WORKSPACE


def test_dagsters_own_command_loads_the_workspace(tmp_path, monkeypatch):
    (tmp_path / "dagster.yaml").write_bytes((ROOT / "dagster.yaml").read_bytes())
    monkeypatch.setenv("DAGSTER_HOME", str(tmp_path))
    command = [sys.executable, "-m", "dagster", "job", "list", "--workspace", ROOT / "workspace.yaml"]
    assert "Job: refresh" in subprocess.run(command, capture_output=True, text=True, check=True).stdout
