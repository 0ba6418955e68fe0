"""The rules that check the real estate boards' benchmark prices. Each one returns the problems that it finds."""

from collections import defaultdict
from datetime import date

from pipeline.health import identities
from pipeline.health.findings import CheckContext, Finding
from pipeline.model.facts import RESTATEMENT_THRESHOLD_POINTS
from pipeline.model.periods import format_month_ranges
from pipeline.model.scenarios import DEFAULT_SCENARIO
from pipeline.storage.warehouse import Record

_MAX_ROWS_NAMED = 6
_Row = tuple[str, str]
"""An area and a property type."""

# These limits are in percentage points. They bound the gap between a price's actual change and its printed change.
_JUMP_LIMITS = {
    # The boards round prices to $100, and revise single areas a little from month to month.
    "usual_limit": 2,
    "limit_without_printed_change": 10,
    # In a restated month, the limit grows with the size of the restatement. In 2023-05, most areas moved by under 1
    # point and one moved by 7.
    "limit_in_restated_month": 12,
    "limit_per_restated_point": 3.5,
    "highest_limit": 40,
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
            max(gap) FILTER (area = board AND property_type = 'composite') AS headline_gap,
            greatest(headline_gap, median(gap)) AS restated_points,
            -- If a report has lost its minus signs, the prices that fell print the opposite change.
            count(*) FILTER (actual_change_pct < -0.2 AND abs(actual_change_pct + change_1m_pct) < 0.1) AS mirrored
        FROM changes
        GROUP BY board, month
        HAVING headline_gap <= $largest_headline_restatement
            AND restated_points > $restatement_threshold
            AND NOT (mirrored >= 3 AND min(change_1m_pct) >= 0)
    )
    SELECT changes.*
    FROM changes LEFT JOIN restated_months USING (board, month)
    WHERE NOT (list_contains($thin_boards, board) AND area <> board)
        AND NOT list_contains($restatements, board || ' ' || month)
        AND is_comparable AND abs(actual_change_pct - coalesce(change_1m_pct, 0)) > CASE
        WHEN is_restated
            THEN least($limit_in_restated_month + $limit_per_restated_point * restated_points, $highest_limit)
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

_TYPED_PRICES_THAT_DIFFER = """
    SELECT
        board, month, area, property_type,
        arg_min(benchmark_price, rank) FILTER (price_source = 'user') AS typed_price,
        arg_min(retrieval_id, rank) FILTER (price_source = 'user') AS typed_id,
        arg_min(benchmark_price, rank) FILTER (price_source <> 'user') AS reported_price,
        arg_min(retrieval_id, rank) FILTER (price_source <> 'user') AS reported_id,
        arg_min(price_source, rank) = 'user' AS typed_is_used
    FROM store.prices JOIN store.candidates USING (sha256) LEFT JOIN derived.report_states USING (sha256)
    WHERE (price_source = 'user' OR NOT (is_withdrawn OR is_replaced)) AND board IN (SELECT board FROM derived.boards)
    GROUP BY board, month, area, property_type
    HAVING typed_price <> reported_price
    ORDER BY board, month, area, property_type"""

# For each month in which a board has a report, this lists the areas and property types that have a price.
_ROWS_OF_EACH_REPORT = """
    SELECT month, list((area, property_type)) AS priced_rows, NOT bool_or(price_source = 'report') AS lacks_table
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
        for months in context.gaps(context.priced_months[board], context.catalog.board_sources.get(board)):
            text = f"{board} has no price for {format_month_ranges(months)}, although it has earlier and later prices"
            findings.append(Finding(text, identities.missing_months(board, months)))
    return findings


def missing_areas(context: CheckContext) -> list[Finding]:
    """Finds the rows that reports lack. Rows that go missing together are one finding, for as long as they stay away.

    Old reports had fewer areas, so a row is needed only once a report has had it, or if no report has it at all.
    """
    findings = []
    for board, source in context.catalog.board_sources.items():
        reports = context.warehouse.records(_ROWS_OF_EACH_REPORT, [board, source.key])
        reports = [report for report in reports if report["month"] not in source.withdrawn]
        all_rows = set(context.catalog.markets.boards[board].expected_rows())
        needed = all_rows.difference(*(report["priced_rows"] for report in reports))
        seen: set[_Row] = set()
        missing_since: dict[_Row, date] = {}
        gaps: dict[date, dict[date, set[_Row]]] = defaultdict(lambda: defaultdict(set))
        other_identities: dict[date, list[str]] = {}
        for report in reports:
            month: date = report["month"]
            lacking = all_rows - set(report["priced_rows"])
            missing = lacking & (needed | seen)
            # Which rows count as missing depends on which other reports are stored.
            variants = (missing, lacking, lacking & seen)
            other_identities[month] = [identities.missing_areas(board, month, list(rows)) for rows in variants]
            seen |= all_rows - lacking
            if report["lacks_table"]:
                if rows := lacking if report is reports[-1] else lacking & seen:
                    gaps[month][month] = rows
                continue
            missing_since = {row: missing_since.get(row, month) for row in missing}
            for row, first_month in missing_since.items():
                gaps[first_month][month].add(row)
        findings += [_missing_rows_finding(board, gaps[month], other_identities) for month in sorted(gaps)]
    return findings


def _missing_rows_finding(
    board: str, rows_by_month: dict[date, set[_Row]], other_identities: dict[date, list[str]]
) -> Finding:
    first, *later = rows_by_month
    rows = sorted(rows_by_month[first])
    names = ", ".join(f"{area} {property_type}" for area, property_type in rows[:_MAX_ROWS_NAMED])
    if len(rows) > _MAX_ROWS_NAMED:
        names += f" and {len(rows) - _MAX_ROWS_NAMED} more"
    text = f"{board} {first:%Y-%m}: the report has no price for {names}"
    if later:
        text += f", and the gap goes on to {later[-1]:%Y-%m}"
    own_identities = [identities.missing_areas(board, month, list(rows_by_month[month])) for month in rows_by_month]
    others = [identity for month in rows_by_month for identity in other_identities[month]]
    reports = tuple((board, month) for month in rows_by_month)
    return Finding(text, own_identities[0], reports, (*own_identities[1:], *others))


def unexplained_jumps(context: CheckContext) -> list[Finding]:
    """Finds each price whose change from the month before is far from the change that its report prints."""
    findings = []
    boards = context.catalog.markets.boards.values()
    exempt = {
        "thin_boards": [board.key for board in boards if board.has_thin_areas],
        "restatements": [f"{board.key} {month}" for board in boards for month in board.restatements],
    }
    for row in context.warehouse.records(_UNEXPLAINED_JUMPS, _JUMP_LIMITS | exempt):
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


def typed_prices_differ(context: CheckContext) -> list[Finding]:
    """Finds each price for which a user's table and the board's report give different figures."""
    findings = []
    for row in context.warehouse.records(_TYPED_PRICES_THAT_DIFFER):
        problem = (
            f"your price is ${row['typed_price']:,.0f} (retrieval {row['typed_id']}), and the board's report has "
            f"${row['reported_price']:,.0f} (retrieval {row['reported_id']}). "
            f"{'Yours' if row['typed_is_used'] else 'The report'} is used, because it arrived later"
        )
        findings.append(_finding_about_price(row, problem, identities.typed_price_differs(row)))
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
