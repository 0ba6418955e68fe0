"""Asset checks. Their rules are in `pipeline/health/checks.py`, because `vsi status` runs the same ones."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import dagster as dg

from assets.names import Names
from assets.resources import StepContext, Store, step_failure, store_of
from pipeline.catalog import Catalog
from pipeline.health.checks import Check, Failure, all_checks
from pipeline.health.findings import CheckContext, Finding
from pipeline.health.freshness import has_only_starter_figures
from pipeline.ingest.workspace import Workspace
from pipeline.outputs.publication import publishing_blocked_error, record_blocked_publishing

_MAX_FINDINGS_SHOWN = 200


@dataclass
class CheckResults:
    results: list[dg.AssetCheckResult] = field(default_factory=list)
    blocking_failure: dg.Failure | None = None
    """Set if a blocking check failed. Raise it after yielding the results: it tells the operator what to do."""


def check_specs(names: Names, catalog: Catalog, asset: str) -> list[dg.AssetCheckSpec]:
    return [
        dg.AssetCheckSpec(
            check.name, asset=names.key(asset), description=check.description, blocking=check.stops_publishing
        )
        for check in all_checks(catalog)
        if check.asset == asset
    ]


def checks_for(names: Names, catalog: Catalog, asset: str) -> dg.AssetsDefinition:
    """Returns one step that runs all the checks of a derived asset."""

    @dg.multi_asset_check(
        name=names.step(f"{asset}_checks"),
        specs=check_specs(names, catalog, asset),
        can_subset=True,
        required_resource_keys={names.store},
    )
    def checks(context: dg.AssetCheckExecutionContext) -> Iterator[dg.AssetCheckResult]:
        store = store_of(context, names)
        with store.open(context) as workspace:
            checked = run_selected_checks(context, store, workspace)
        yield from checked.results
        if checked.blocking_failure:
            raise checked.blocking_failure

    return checks


def run_selected_checks(context: StepContext, store: Store, workspace: Workspace) -> CheckResults:
    """Runs the checks that the step was asked for."""
    data = store.check_context(workspace)
    selected = {(key.asset_key.path[-1], key.name): key for key in context.selected_asset_check_keys}
    checked = CheckResults()
    blockers = []
    for check in all_checks(workspace.catalog):
        if (check.asset, check.name) not in selected:
            continue
        findings = check.findings(data)
        result = _check_result(check, findings, data, selected[check.asset, check.name])
        checked.results.append(result)
        if check.stops_publishing and not result.passed:
            blockers.append(Failure(check, data.unacknowledged(findings)))
    if blockers:
        error = publishing_blocked_error(blockers)
        # Dagster will skip `published`, so the reason is saved here for `vsi status`. Publishing again clears it.
        record_blocked_publishing(workspace.data_dir, error)
        checked.blocking_failure = step_failure(error)
    return checked


def _check_result(
    check: Check, findings: list[Finding], data: CheckContext, key: dg.AssetCheckKey
) -> dg.AssetCheckResult:
    unresolved = data.unacknowledged(findings)
    acknowledged = [
        f"{finding.text} (acknowledged: {acknowledgement['reason']})"
        for finding in findings
        if (acknowledgement := data.acknowledgement(finding))
    ]
    shown = unresolved[:_MAX_FINDINGS_SHOWN]
    metadata: dict[str, Any] = {"offending_rows": len(unresolved), "rows": [finding.text for finding in shown]}
    description = None
    if acknowledged:
        metadata["acknowledged"] = acknowledged[:_MAX_FINDINGS_SHOWN]
        description = "; ".join(acknowledged[:3])
    if unresolved:
        metadata["ids"] = [finding.id for finding in shown]
        description = str(Failure(check, unresolved))
    months = {f"{month:%Y-%m}" for finding in unresolved for _, month in finding.reports}
    if months:
        metadata["months"] = ", ".join(sorted(months))

    is_warning = check.kind == "content"
    if check.kind == "freshness" and check.source and findings:
        # The starter figures grow old by themselves, so that is only a warning.
        is_warning = has_only_starter_figures(data.catalog.sources[check.source], data)
    return dg.AssetCheckResult(
        asset_key=key.asset_key,
        check_name=key.name,
        passed=not unresolved,
        severity=dg.AssetCheckSeverity.WARN if is_warning else dg.AssetCheckSeverity.ERROR,
        description=description,
        metadata=metadata,
    )
