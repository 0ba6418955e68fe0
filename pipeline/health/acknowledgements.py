"""Records and revokes acknowledgements.

Both are appended to the archive's log.
"""

from collections.abc import Sequence
from datetime import date
from typing import Literal

from pipeline.health.checks import Check, all_checks
from pipeline.health.failure_groups import failure_groups
from pipeline.health.findings import ID_LENGTH, CheckContext, Finding, failed_download_finding
from pipeline.ingest.workspace import Workspace
from pipeline.model import periods
from pipeline.model.errors import UsageError
from pipeline.model.names import storable
from pipeline.storage.archive import LogEntry


def expand_groups(workspace: Workspace, ids: Sequence[str], undo: bool) -> list[str]:
    """Returns the ids, with that of a group of failed downloads replaced by those of its members that would change."""
    context = _check_context(workspace)
    groups = failure_groups(context.attempts.values())
    expanded = []
    for given_id in ids:
        members = [failed_download_finding(attempt, context.catalog) for attempt in groups.get(given_id.lower(), [])]
        expanded += [member.id for member in members if (member.sha256 in context.acknowledged) == undo] or [given_id]
    return expanded


def acknowledge(workspace: Workspace, ids: Sequence[str], reason: str) -> list[str]:
    """Acknowledges the findings with these ids, and returns their texts. If any id is wrong, nothing is recorded."""
    current_findings = _current_findings(workspace)
    text_by_hash = {}
    for finding_id in map(str.lower, ids):
        if finding_id not in current_findings:
            raise UsageError(f"'{finding_id}' is not the id of a finding. `vsi status` shows each id in brackets.")
        check, finding = current_findings[finding_id]
        if check.kind == "blocking":
            raise UsageError(
                f"{check} found a number that cannot be true, so the finding cannot be acknowledged. "
                "Withdraw the number's document with `vsi retract`."
            )
        text_by_hash[finding.sha256] = finding.text
    _append_to_log(workspace, "acknowledgement", text_by_hash, reason)
    return list(text_by_hash.values())


def revoke(workspace: Workspace, ids: Sequence[str], reason: str) -> list[str]:
    """Undoes the acknowledgements with these ids, and returns their texts. If any id is wrong, nothing is recorded."""
    acknowledged = _check_context(workspace).acknowledged
    hash_by_id = {sha256[:ID_LENGTH]: sha256 for sha256 in acknowledged}
    text_by_hash = {}
    for finding_id in ids:
        sha256 = hash_by_id.get(finding_id.lower())
        if sha256 is None:
            raise UsageError(f"'{finding_id}' is not acknowledged. `vsi status` lists the findings that are.")
        text_by_hash[sha256] = acknowledged[sha256]["finding"]
    _append_to_log(workspace, "revocation", text_by_hash, reason)
    return list(text_by_hash.values())


def affected_by(workspace: Workspace, ids: Sequence[str]) -> tuple[set[str], list[date]]:
    """Returns the assets whose checks have these findings, and the months of the reports that they are about."""
    context = _check_context(workspace)
    wanted_ids = set(map(str.lower, ids))
    assets = set()
    months: list[date] = []
    for check in all_checks(context.catalog):
        for finding in check.findings(context):
            if wanted_ids & {sha256[:ID_LENGTH] for sha256 in finding.hashes}:
                assets.add(check.asset)
                months.extend(month for _board, month in finding.reports)
    return assets, months


def _check_context(workspace: Workspace) -> CheckContext:
    return CheckContext.gather(workspace.warehouse, workspace.data_dir, workspace.settings)


def _current_findings(workspace: Workspace) -> dict[str, tuple[Check, Finding]]:
    """Runs every check, and maps the id of each finding to its check and the finding."""
    context = _check_context(workspace)
    findings = {}
    for check in all_checks(context.catalog):
        for finding in check.findings(context):
            findings[finding.id] = (check, finding)
    return findings


def _append_to_log(
    workspace: Workspace, kind: Literal["acknowledgement", "revocation"], text_by_hash: dict[str, str], reason: str
) -> None:
    now = periods.now()
    for sha256, text in text_by_hash.items():
        entry = LogEntry(
            kind=kind,
            retrieved_at=now,
            logged_at=now,
            origin="operator",
            source="operator",
            sha256=sha256,
            expected=text,
            reason=storable(reason),
        )
        workspace.record(entry)
    workspace.loader.flush()
