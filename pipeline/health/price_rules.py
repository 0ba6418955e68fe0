"""The rules that check the real estate boards' benchmark prices. Each one returns the problems that it finds."""

from datetime import date

from pipeline.health import identities
from pipeline.health.findings import CheckContext, Finding
from pipeline.model.facts import RESTATEMENT_THRESHOLD_POINTS
from pipeline.model.periods import consecutive_months, format_month_ranges, months_between
from pipeline.model.scenarios import DEFAULT_SCENARIO
from pipeline.storage.warehouse import Record

_MAX_ROWS_NAMED = 6

# These limits are in percentage points. They bound the gap between a price's actual change and its printed change.
_JUMP_LIMITS = {
    # The boards round prices to $100, and revise single areas a little from month to month.
    "usual_limit": 2,
    "limit_without_printed_change": 10,
    "limit_in_restated_month": 40,
    # A month counts as restated if its gaps are above the first of these, unless the headline's is above the second.
    "restatement_threshold": RESTATEMENT_THRESHOLD_POINTS,
    "largest_headline_restatement": 15,
}

# A board sometimes restates its index, which moves many prices at once. That shows in the headline price (the whole
# board's composite) or, as in 2023-05, in most areas while the headline price holds.
_UNEXPLAINED_JUMPS = """
    WITH prices AS MATERIALIZED (FROM benchmarks),
    changes AS (
        SELECT cur.board, cur.month, cur.area, cur.property_type, cur.benchmark_price, cur.change_1m_pct,
            cur.retrieval_id, prev.benchmark_price AS previous_price, prev.retrieval_id AS previous_retrieval_id,
            100 * (cur.benchmark_price / prev.benchmark_price - 1) AS actual_change_pct,
            abs(actual_change_pct - cur.change_1m_pct) AS gap,
            -- Prices from different kinds of source, or from a table that the board withdrew, are expected to differ.
            'crea' NOT IN (cur.price_source, prev.price_source)
                AND (cur.price_source = 'starter') = (prev.price_source = 'starter')
                AND NOT cur.withdrawn AND NOT prev.withdrawn AS is_comparable
        FROM prices cur
        JOIN prices prev ON (cur.board, cur.area, cur.property_type, cur.month)
            = (prev.board, prev.area, prev.property_type, (prev.month + INTERVAL 1 MONTH)::DATE)
    ),
    restated_months AS (
        SELECT board, month, true AS is_restated,
            max(gap) FILTER (area = board AND property_type = 'composite') AS headline_gap
        FROM changes
        GROUP BY board, month
        HAVING headline_gap <= $largest_headline_restatement
            AND greatest(headline_gap, median(gap)) > $restatement_threshold
    )
    SELECT changes.*
    FROM changes LEFT JOIN restated_months USING (board, month)
    WHERE is_comparable AND abs(actual_change_pct - coalesce(change_1m_pct, 0)) > CASE
        WHEN is_restated THEN $limit_in_restated_month
        WHEN change_1m_pct IS NULL THEN $limit_without_printed_change
        ELSE $usual_limit
    END
    ORDER BY board, month, area, property_type"""

_RELEASE_DISAGREEMENTS = """
    SELECT board, month, area, property_type, release_price, benchmark_price
    FROM derived.current_prices
    WHERE release_price <> benchmark_price AND NOT withdrawn
    ORDER BY board, month, area, property_type"""

_BOARD_DISAGREEMENTS = """
    SELECT area, month, property_type, list((board, benchmark_price) ORDER BY board) AS board_prices
    FROM benchmarks
    WHERE list_contains(?, area) AND price_source <> 'crea' AND NOT withdrawn
    GROUP BY area, month, property_type
    HAVING count(DISTINCT benchmark_price) > 1
    ORDER BY area, month, property_type"""

# For each month in which a board has a report, this lists the areas and property types that have a price.
_ROWS_OF_EACH_REPORT = """
    SELECT month, list((area, property_type)) AS priced_rows
    FROM benchmarks
    WHERE board = ?
    GROUP BY month
    HAVING bool_or(
        price_source IN ('report', 'release_sentence')
        AND retrieval_id IN (SELECT retrieval_id FROM citations WHERE source = ?)
    )
    ORDER BY month"""

_MONTHS_WITHOUT_VSI = """
    SELECT board, list(month) AS months
    FROM (
        SELECT board, month FROM benchmarks WHERE price_source <> 'crea'
        EXCEPT SELECT board, month FROM main.vsi WHERE scenario = ?
    )
    GROUP BY board
    ORDER BY board"""


def missing_months(context: CheckContext) -> list[Finding]:
    """Finds each run of months that has no prices, between a board's first report and its last."""
    findings = []
    for board in context.catalog.markets.boards:
        for months in consecutive_months(_months_without_prices(context, board)):
            text = f"{board} has no price for {format_month_ranges(months)}, although it has earlier and later prices"
            findings.append(Finding(text, identities.missing_months(board, months)))
    return findings


def _months_without_prices(context: CheckContext, board: str) -> list[date]:
    """Returns the gaps between a board's own prices, except for the known gaps that nobody can repair."""
    priced_months = context.priced_months[board]
    own_months = [month for month, stored in priced_months.items() if stored.was_retrieved]
    if not own_months:
        return []
    source = context.catalog.board_sources.get(board)
    return [
        month
        for month in months_between(min(own_months), max(own_months))
        if month not in priced_months and not (source and context.known_gap_reason(source, month))
    ]


def missing_areas(context: CheckContext) -> list[Finding]:
    """Finds each report that has no price for some of its areas and property types.

    Old reports had fewer areas, so a report needs only the rows that an earlier report had. The newest report needs
    every row, which catches an area that is never read.
    """
    findings = []
    for board, source in context.catalog.board_sources.items():
        reports = context.warehouse.records(_ROWS_OF_EACH_REPORT, [board, source.key])
        all_rows = set(context.catalog.markets.boards[board].expected_rows())
        earlier_rows: set[tuple[str, str]] = set()
        for report in reports:
            if report["month"] in source.withdrawn:
                continue
            is_newest = report is reports[-1]
            required_rows = all_rows if is_newest else all_rows & earlier_rows
            missing_rows = required_rows - set(report["priced_rows"])
            if missing_rows:
                findings.append(_missing_areas_finding(board, report["month"], sorted(missing_rows)))
            earlier_rows.update(report["priced_rows"])
    return findings


def _missing_areas_finding(board: str, month: date, missing_rows: list[tuple[str, str]]) -> Finding:
    names = ", ".join(f"{area} {property_type}" for area, property_type in missing_rows[:_MAX_ROWS_NAMED])
    if len(missing_rows) > _MAX_ROWS_NAMED:
        names += f" and {len(missing_rows) - _MAX_ROWS_NAMED} more"
    text = f"{board} {month:%Y-%m}: the report has no price for {names}"
    return Finding(text, identities.missing_areas(board, month, missing_rows), reports=((board, month),))


def unexplained_jumps(context: CheckContext) -> list[Finding]:
    """Finds each price whose change from the month before is far from the change that its report prints."""
    findings = []
    for row in context.warehouse.records(_UNEXPLAINED_JUMPS, _JUMP_LIMITS):
        if row["change_1m_pct"] is None:
            printed_change = "and no printed change confirms that"
        else:
            printed_change = f"but the printed change is {row['change_1m_pct']}%"
        problem = (
            f"the price changed by {row['actual_change_pct']:.1f}%, "
            f"from ${row['previous_price']:,.0f} to ${row['benchmark_price']:,.0f}, {printed_change} "
            f"(retrievals {row['previous_retrieval_id']} and {row['retrieval_id']})"
        )
        findings.append(_finding_about_price(row, problem, identities.unexplained_jump(row)))
    return findings


def release_disagrees(context: CheckContext) -> list[Finding]:
    """Finds each price that a report's news release gives differently from the report's table."""
    findings = []
    for row in context.warehouse.records(_RELEASE_DISAGREEMENTS):
        problem = (
            f"the report's news release says ${row['release_price']:,.0f}, "
            f"but its table says ${row['benchmark_price']:,.0f}"
        )
        findings.append(_finding_about_price(row, problem, identities.release_disagrees(row)))
    return findings


def _finding_about_price(row: Record, problem: str, identity: str) -> Finding:
    text = f"{row['board']} {row['month']:%Y-%m} {row['area']} {row['property_type']}: {problem}"
    return Finding(text, identity, reports=((row["board"], row["month"]),))


def boards_disagree(context: CheckContext) -> list[Finding]:
    """Finds each price on which boards that share an area differ."""
    findings = []
    for row in context.warehouse.records(_BOARD_DISAGREEMENTS, [sorted(context.catalog.markets.shared_areas)]):
        month = row["month"]
        price_by_board = dict(row["board_prices"])
        prices = " and ".join(f"${price:,.0f} from {board}" for board, price in price_by_board.items())
        text = f"{row['area']} {month:%Y-%m} {row['property_type']}: the boards give different prices, {prices}"
        identity = identities.boards_disagree(row["area"], month, row["property_type"], price_by_board)
        findings.append(Finding(text, identity, reports=tuple((board, month) for board in price_by_board)))
    return findings


def months_without_vsi(context: CheckContext) -> list[Finding]:
    """Finds the months in which a board has prices, but the VSI could not be computed."""
    findings = []
    for row in context.warehouse.records(_MONTHS_WITHOUT_VSI, [DEFAULT_SCENARIO]):
        months = format_month_ranges(row["months"])
        text = f"{row['board']} has prices but no VSI for {months}, because a mortgage rate or an income is missing"
        findings.append(Finding(text, identities.months_without_vsi(row["board"], row["months"])))
    return findings
