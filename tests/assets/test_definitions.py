import subprocess
import sys

import dagster as dg
import yaml

from assets.definitions import definitions, defs
from assets.instance import CONFIG, WORKSPACE
from pipeline.storage.dictionary import VIEWS
from tests.support.graph import QUIET
from tests.support.shared import ROOT

GRAPH = {
    "sources": dict.fromkeys(
        [
            "gvr_reports", "fvreb_reports", "mortgage_rates", "statcan_series", "bis_prices", "tax_rates",
            "census_profiles", "fsa_boundaries", "restated_benchmarks", "user_prices", "fsa_records",
            "census_places", "cmhc_rents", "asking_rents",
        ],
        "",
    ),
    "prices": {
        "benchmarks": "fvreb_reports gvr_reports restated_benchmarks user_prices",
        "market_activity": "gvr_reports",
    },
    "indices": {
        "vsi": "asking_rents benchmarks census_places cmhc_rents fvreb_reports gvr_reports mortgage_rates "
        "restated_benchmarks statcan_series tax_rates",
        "boc_hai": "bis_prices mortgage_rates statcan_series",
        "fsa_indices": "benchmarks census_profiles fsa_records restated_benchmarks",
        **dict.fromkeys(["hot_growth", "new_homeowner", "housing_affordability"], "fsa_indices"),
    },
    "outputs": {
        "published": "boc_hai fsa_boundaries hot_growth housing_affordability market_activity new_homeowner vsi",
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


def test_assets_are_described_and_only_published_has_a_freshness_policy():
    assert all(spec.description for spec in SPECS.values())
    assert {name for name, spec in SPECS.items() if "dagster/column_schema" not in spec.metadata} == set(
        GRAPH["outputs"]
    )
    assert {name for name, spec in SPECS.items() if spec.partitions_def} == {"gvr_reports", "fvreb_reports", "vsi"}
    assert {name for name, spec in SPECS.items() if spec.freshness_policy} == {"published"}
    assert "Vancouver Special Index" in SPECS["vsi"].description


def test_an_asset_that_is_named_for_a_view_describes_that_view():
    for name in SPECS.keys() & VIEWS.keys():
        columns = SPECS[name].metadata["dagster/column_schema"].columns
        assert [column.name for column in columns] == [column.name for column in VIEWS[name].columns]


def test_the_vsis_column_lineage_names_real_columns_of_its_upstream_assets():
    lineage = SPECS["vsi"].metadata["dagster/column_lineage"].deps_by_column
    assert {"vsi", "qualifying_income", "own_to_rent"} <= lineage.keys() <= {c.name for c in VIEWS["vsi"].columns}
    for dep in (dep for deps in lineage.values() for dep in deps):
        name = dep.asset_key.to_user_string()
        assert name in GRAPH["indices"]["vsi"].split()
        assert dep.column_name in [column.name for column in SPECS[name].metadata["dagster/column_schema"].columns]


def test_only_the_checks_that_stop_publishing_block():
    specs = [spec for asset in defs.assets for spec in asset.check_specs]
    assert {spec.name for spec in specs if spec.blocking} == {"in_range", "citations_complete", "moves_plausible"}
    assert [spec.key for spec in specs if spec.partitions_def] == []


def test_only_dagsters_public_modules_are_imported():
    assert [file.name for file in (ROOT / "assets").glob("*.py") if "dagster._" in file.read_text()] == []


def test_two_prefixed_copies_merge_with_a_teams_own_definitions(empty_data_dir):
    @dg.asset(name="report", partitions_def=dg.DailyPartitionsDefinition("2026-01-01"))
    def daily(): ...

    team = dg.Definitions(
        [daily],
        jobs=[dg.define_asset_job("refresh", [daily])],
        resources={"store": 1},
        executor=dg.multiprocess_executor,
    )
    merged = dg.Definitions.merge(team, definitions(key_prefix="housing"), definitions(key_prefix=["a", "b"]))
    dg.Definitions.validate_loadable(merged)
    job = merged.resolve_job_def("housing_refresh")
    assert job.asset_layer.executable_asset_keys == {dg.AssetKey(["housing", name]) for name in SPECS}
    assert merged.resolve_job_def("refresh").executor_def.name == "multiprocess"
    ours = [dg.AssetKey(["housing", name]) for name in ("user_prices", "benchmarks", "published")]
    assert job.execute_in_process(QUIET, asset_selection=ours).success
    assert empty_data_dir.published.exists()


def test_the_checkouts_dagster_files_equal_those_that_an_install_writes():
    assert yaml.safe_load((ROOT / "dagster.yaml").read_text()) == CONFIG
    assert yaml.safe_load((ROOT / "workspace.yaml").read_text()) == WORKSPACE


def test_dagsters_own_command_loads_the_workspace(tmp_path, monkeypatch):
    (tmp_path / "dagster.yaml").write_bytes((ROOT / "dagster.yaml").read_bytes())
    monkeypatch.setenv("DAGSTER_HOME", str(tmp_path))
    command = [sys.executable, "-m", "dagster", "job", "list", "--workspace", ROOT / "workspace.yaml"]
    assert "Job: refresh" in subprocess.run(command, capture_output=True, text=True, check=True).stdout
