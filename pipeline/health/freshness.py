"""Checks that each source's data is as recent as its publisher's release calendar says it should be."""

from datetime import date

from pipeline.health import identities
from pipeline.health.findings import CheckContext, Finding
from pipeline.model.periods import TAX_CARRY_YEARS, add_months, format_month_ranges
from pipeline.sources.base import Source


def overdue(source: Source, context: CheckContext) -> list[Finding]:
    """Returns a finding for each of a source's series or documents that is late. A skipped source is never late."""
    if source.key in context.settings.unfetched_sources:
        return []
    findings = _overdue_series(source, context) + _overdue_document(source, context)
    return findings or _overdue_municipalities(source, context)


def missing_reports(source: Source, context: CheckContext) -> list[Finding]:
    """Returns a finding for each run of months that is missing between a source's first report and its last."""
    return [
        Finding(
            f"{source.key} has no report for {format_month_ranges(gap)}", identities.missing_months(source.key, gap)
        )
        for gap in context.gaps(context.stored_months(source), source)
    ]


def has_only_starter_figures(source: Source, context: CheckContext) -> bool:
    """Returns whether all of a source's data is starter figures. They get old by themselves, which is no fault."""
    query = "SELECT bool_and(origin = 'starter') FROM citations WHERE source = ?"
    return bool(context.warehouse.value(query, [source.key]))


def _overdue_series(source: Source, context: CheckContext) -> list[Finding]:
    """Finds each time series whose last observation is older than its `stale_after_months` allows."""
    findings = []
    for series in source.series.values():
        if not series.stale_after_months:
            continue
        latest = context.latest_observation_dates.get(series.id)
        due = add_months(context.today, -series.stale_after_months)
        if latest is None or latest < due:
            text = _overdue_text(series.name, latest, due, is_monthly=True)
            findings.append(Finding(text, identities.overdue_series(series.id, latest)))
    return findings


def _overdue_document(source: Source, context: CheckContext) -> list[Finding]:
    """Returns one finding if the newest monthly or yearly document that should be out by now is not stored."""
    if source.due is None:
        return []
    due = source.due(context.today)
    if source.report:
        # A report that is known to be unavailable is not late, so the one before it is due instead.
        while due > context.first_report(source) and context.known_gap_reason(source, due):
            due = add_months(due, -1)
        latest = max((month for month, stored in context.stored_months(source).items() if stored.is_own), default=None)
    else:
        latest = context.warehouse.value("SELECT max(period_end) FROM citations WHERE source = ?", [source.key])
    if latest and latest >= due:
        return []

    name = source.board or source.title
    is_monthly = source.report is not None
    text = _overdue_text(name, latest, due, is_monthly=is_monthly)
    return [Finding(text, identities.overdue_document(name, latest, due, is_monthly=is_monthly))]


def _overdue_municipalities(source: Source, context: CheckContext) -> list[Finding]:
    """Finds each municipality that has been left out of the tax schedules for as long as its rate can be carried."""
    markets = context.catalog.markets.taxed_by(source.key)
    in_use = [name for market in markets for board in market.boards for name in market.municipalities_of(board, board)]
    if not in_use:
        return []
    rows = context.warehouse.records(
        f"""SELECT municipality, max(year) AS latest FROM tax_rates WHERE list_contains(?, municipality)
        GROUP BY municipality QUALIFY latest + {TAX_CARRY_YEARS} <= max(latest) OVER () ORDER BY municipality""",
        [in_use],
    )
    findings = []
    for row in rows:
        name = row["municipality"]
        text = (
            f"{name}: the stored tax rates end at {row['latest']}, "
            f"so an assumed rate is used after {row['latest'] + TAX_CARRY_YEARS}"
        )
        findings.append(Finding(text, identities.overdue_tax_rate(name, row["latest"])))
    return findings


def _overdue_text(name: str, latest: date | None, due: date, *, is_monthly: bool) -> str:
    period_format = "%Y-%m" if is_monthly else "%Y"
    stored = f"the stored data ends at {latest:{period_format}}" if latest else "no data is stored"
    return f"{name}: {stored}, but data for {due:{period_format}} should be available by now"
