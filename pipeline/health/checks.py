"""The list of data checks, each with the asset that it belongs to. Dagster and `vsi status` both run these."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial
from typing import Literal, NamedTuple

from pipeline.catalog import Catalog
from pipeline.health import archive_rules, blocking_rules, holding_rules, price_rules
from pipeline.health.continuity import find_unlisted_steps
from pipeline.health.findings import CheckContext, Finding, Rule, failed_download_finding
from pipeline.health.freshness import missing_reports, overdue
from pipeline.publish.index_records import INDICES
from pipeline.storage.attempts import LOST_RECORD
from pipeline.storage.schema import CURRENT_VALUES
from pipeline.storage.warehouse import Warehouse

_MAX_ROWS_IN_MESSAGE = 3


@dataclass(frozen=True)
class Check:
    """One check on one asset. It passes if its rule has no findings, or if all of them are acknowledged."""

    asset: str
    name: str
    description: str
    """What the check verifies. Dagster shows this."""
    rule: Rule
    kind: Literal["content", "blocking", "holding", "freshness", "download"] = "content"
    """A "blocking" or "holding" check stops publishing. Only a blocking one's findings cannot be acknowledged."""
    source: str | None = None
    """For a freshness check, the key of the source that it checks."""
    duplicates_other_check: bool = False
    """Whether it repeats another check's findings on a second asset. Alerts and `vsi status` leave such a check out."""
    reads: str | None = None
    """The entry of `store.state` that changes whenever its findings can, if there is one."""

    @property
    def stops_publishing(self) -> bool:
        return self.kind in ("blocking", "holding")

    def findings(self, context: CheckContext) -> list[Finding]:
        """Returns all of its findings, including those that are acknowledged."""
        if self.reads is None:
            return self.rule(context)
        key = (str(self), context.warehouse.state(self.reads))
        if key not in context.findings_cache:
            context.findings_cache[key] = self.rule(context)
        return context.findings_cache[key]

    def __str__(self) -> str:
        return f"{self.asset}.{self.name}"


class Failure(NamedTuple):
    """A check, with the unacknowledged findings that make it fail."""

    check: Check
    findings: list[Finding]

    @property
    def rows(self) -> list[str]:
        """The text of each finding."""
        return [finding.text for finding in self.findings]

    def __str__(self) -> str:
        message = f"{self.check} fails: {'; '.join(self.rows[:_MAX_ROWS_IN_MESSAGE])}"
        if len(self.rows) > _MAX_ROWS_IN_MESSAGE:
            message += f"; and {len(self.rows) - _MAX_ROWS_IN_MESSAGE} more"
        return message


def run_checks(context: CheckContext, checks: Iterable[Check]) -> list[Failure]:
    """Runs the checks, and returns a failure for each one that has unacknowledged findings."""
    failures = []
    for check in checks:
        findings = context.unacknowledged(check.findings(context))
        if findings:
            failures.append(Failure(check, findings))
    return failures


def all_checks(catalog: Catalog) -> list[Check]:
    """Returns every check on every asset."""
    return [
        *_blocking_checks(catalog),
        *_holding_checks(catalog),
        *_content_checks(),
        *_month_checks(catalog),
        *_gap_checks(catalog),
        *_freshness_checks(catalog),
        *_download_checks(catalog),
    ]


def _report_findings(board: str, context: CheckContext) -> list[Finding]:
    """Returns the findings about the content of a board's monthly reports, including the acknowledged ones."""
    findings = []
    for check in _report_checks():
        for finding in check.findings(context):
            if any(report_board == board for report_board, _month in finding.reports):
                findings.append(finding)
    return findings


def _blocking_checks(catalog: Catalog) -> list[Check]:
    """Returns a range check for each asset that holds numbers, and a citation check for each index."""

    def check(asset: str, name: str, description: str, find_rows: Callable[[Warehouse], list[str]]) -> Check:
        description += " If this check fails, nothing is published."
        reads = f"{asset} inputs" if asset in INDICES else CURRENT_VALUES
        return Check(asset, name, description, partial(_row_findings, find_rows), "blocking", reads=reads)

    ranges: dict[str, Callable[[Warehouse], list[str]]] = {
        "benchmarks": blocking_rules.impossible_prices,
        "market_activity": blocking_rules.impossible_activity,
    }
    for source in catalog.sources.values():
        if source.series:
            ranges[source.asset] = partial(blocking_rules.impossible_observations, source)
        elif source.view == "tax_rates":
            ranges[source.asset] = blocking_rules.impossible_tax_rates
    ranges |= {name: partial(blocking_rules.impossible_index_values, index) for name, index in INDICES.items()}
    in_range = "Every value is within its plausible range."
    cited = "Every input is a cited retrieval or a stated assumption."
    return [
        *(check(asset, "in_range", in_range, find_rows) for asset, find_rows in ranges.items()),
        *(check(name, "citations_complete", cited, partial(blocking_rules.uncited_rows, name)) for name in INDICES),
    ]


def _holding_checks(catalog: Catalog) -> list[Check]:
    rules: dict[str, Rule] = {"benchmarks": holding_rules.doubtful_prices}
    for source in catalog.sources.values():
        if any(series.largest_move or series.is_mortgage_rate for series in source.series.values()):
            rules[source.asset] = partial(holding_rules.doubtful_observations, source)
    description = (
        "No rate, income or board-wide price moves far more than it ever has. "
        "If this check fails, nothing is published until the finding is settled."
    )
    return [
        Check(asset, "moves_plausible", description, rule, "holding", reads=CURRENT_VALUES)
        for asset, rule in rules.items()
    ]


def _row_findings(find_rows: Callable[[Warehouse], list[str]], context: CheckContext) -> list[Finding]:
    """Each row's text is also its identity, so the texts must never be reworded."""
    return [Finding(text=row, identity=row) for row in find_rows(context.warehouse)]


def _content_checks() -> list[Check]:
    return [
        Check(
            "benchmarks",
            "no_missing_months",
            "Every month between a board's first report and its last has prices, unless it is a known gap.",
            price_rules.missing_months,
        ),
        *_report_checks(),
        Check(
            "market_activity",
            "tables_read",
            "No table of sales or listings was left out of a report because it was unclear or did not add up.",
            archive_rules.tables_left_out,
            reads=CURRENT_VALUES,
        ),
        Check(
            "vsi",
            "covers_every_price",
            "Every month for which a board published prices has a VSI in the default scenario.",
            price_rules.months_without_vsi,
        ),
        Check(
            "vsi",
            "steps_explained",
            "Every change from one month to the next either matches the publishers' own figures, or is listed by "
            "`vsi breaks` as a change of source or method.",
            partial(_row_findings, find_unlisted_steps),
            reads="vsi inputs",
        ),
        Check(
            "published",
            "documents_still_readable",
            "Every document in use is accepted by the current version of its reader.",
            archive_rules.unreadable_documents,
        ),
        Check(
            "published", "no_future_retrievals", "No retrieval is dated in the future.", archive_rules.future_retrievals
        ),
    ]


def _report_checks() -> list[Check]:
    """Returns the checks whose findings are each about one month's report."""
    return [
        Check(
            "benchmarks",
            "no_missing_areas",
            "Every monthly report has a price for each of its areas and property types.",
            price_rules.missing_areas,
            reads=CURRENT_VALUES,
        ),
        Check(
            "benchmarks",
            "jumps_explained",
            "Every price changed from the month before by about the percentage that its report prints. "
            "A larger difference is allowed in a month in which the board restated its prices.",
            price_rules.unexplained_jumps,
            reads=CURRENT_VALUES,
        ),
        Check(
            "benchmarks",
            "release_agrees",
            "The news release at the start of each report gives the same composite price as the report's table.",
            price_rules.release_disagrees,
            reads=CURRENT_VALUES,
        ),
        Check(
            "benchmarks",
            "typed_prices_agree",
            "No price from your own tables or sources differs from the board's report.",
            price_rules.typed_prices_differ,
            reads=CURRENT_VALUES,
        ),
        Check(
            "benchmarks",
            "boards_agree",
            "Real estate boards that share an area report the same prices for it.",
            price_rules.boards_disagree,
            reads=CURRENT_VALUES,
        ),
    ]


def _month_checks(catalog: Catalog) -> list[Check]:
    """Returns a check for each board's asset that repeats the findings about its reports, with the months at fault."""
    description = (
        "No monthly report lacks rows, or disagrees with its own news release, the month before or the other board."
    )
    return [
        Check(
            source.asset,
            "month_is_sound",
            description,
            partial(_report_findings, key),
            duplicates_other_check=True,
        )
        for key, source in catalog.board_sources.items()
    ]


def _gap_checks(catalog: Catalog) -> list[Check]:
    """Returns a check for each monthly source that is not a board. The boards' gaps are checked on `benchmarks`."""
    description = "Every month between the first report and the last is stored, unless it is a known gap."
    monthly = [source for source in catalog.sources.values() if source.report and not source.board]
    return [
        Check(source.asset, "no_missing_months", description, partial(missing_reports, source)) for source in monthly
    ]


def _freshness_checks(catalog: Catalog) -> list[Check]:
    """Returns a check for each source that has a release calendar. A board's also appears on `benchmarks`."""
    description = "The stored data includes the newest period that the publisher should have released by now."
    checks = []
    for key, source in catalog.sources.items():
        check = partial(Check, description=description, rule=partial(overdue, source), kind="freshness", source=key)
        if source.has_calendar:
            checks.append(check(source.asset, "is_fresh", duplicates_other_check=source.board is not None))
        if source.board:
            checks.append(check("benchmarks", f"{key}_is_fresh"))
    return checks


def _download_checks(catalog: Catalog) -> list[Check]:
    """Returns a check for each source that is downloaded, and two that repeat their findings further downstream."""
    fetched_keys = [key for key, source in catalog.sources.items() if source.is_fetched]
    board_keys = [source.key for source in catalog.board_sources.values()]
    checks = [_download_check(catalog.sources[key].asset, "retrieved", [key]) for key in fetched_keys]
    checks.append(_download_check("benchmarks", "retrieved", board_keys, duplicates_other_check=True))
    checks.append(
        _download_check(
            "published", "all_sources_retrieved", [*fetched_keys, LOST_RECORD.source], duplicates_other_check=True
        )
    )
    return checks


def _download_check(asset: str, name: str, source_keys: list[str], *, duplicates_other_check: bool = False) -> Check:
    def failed_downloads(context: CheckContext) -> list[Finding]:
        attempts = context.failed_attempts
        return [
            failed_download_finding(attempt, context.catalog) for attempt in attempts if attempt.source in source_keys
        ]

    description = "No document failed to download, or was rejected as unreadable, the last time that it was tried."
    return Check(asset, name, description, failed_downloads, "download", duplicates_other_check=duplicates_other_check)
