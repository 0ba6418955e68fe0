"""Checks that every month-to-month step in the stored VSI is either the market's move or a listed break.

The check compares the stored rows with the one-month change that the board printed, and with CREA's workbook.
The check is in SQL and shares no logic with the computation, so that a bug in one shows in the other.

Do not reword the messages that the queries return. A user acknowledges a finding by a hash of its text.
"""

from pipeline.model import breaks
from pipeline.model.facts import CHANGE_COLUMNS, CHANGE_MONTHS, RESTATEMENT_THRESHOLD_POINTS
from pipeline.storage.warehouse import Warehouse

# Names a row in a message.
_ROW_LABEL = "concat_ws(' ', board, strftime(month, '%Y-%m'), area, property_type)"
_SERIES_AND_MONTH = "board, month, area, property_type"
# Suppose that an area's printed change is 1.0%, its board's is 0.5%, and the workbook moved by 0.7%. The area's linked
# price then moves by about 1.2%. That is made from three rounded figures, so it gets three times the tolerance.
_AREA_TOLERANCE_POINTS = 3 * RESTATEMENT_THRESHOLD_POINTS

_PRINTS_LONGER_CHANGES = (
    f"NOT withdrawn AND change_1m_pct IS NOT NULL AND coalesce({', '.join(CHANGE_COLUMNS[1:])}) IS NOT NULL"
)

# What the publishers say about each step between two consecutive months. A move is a ratio, such as 1.02.
_PUBLISHER_STEPS = f"""
    WITH prices AS (
        SELECT
            {_SERIES_AND_MONTH},
            published.benchmark_price AS price,
            published.price_source = 'crea' AS is_crea,
            change_1m_pct,
            max(month) FILTER ({_PRINTS_LONGER_CHANGES}) OVER (PARTITION BY board, area, property_type) >= month
                AS is_corrected,
            workbook.benchmark_price AS workbook_price
        FROM benchmarks published LEFT JOIN restated_benchmarks workbook USING ({_SERIES_AND_MONTH})
    )
    SELECT
        {_SERIES_AND_MONTH},
        is_crea,
        is_corrected,
        is_crea <> lag(is_crea) OVER series AS changes_source,
        1 + change_1m_pct / 100 AS printed_move,
        workbook_price / lag(workbook_price) OVER series AS workbook_move,
        -- The workbook's move divided by the board's. It is 1 if they agree.
        workbook_move / coalesce(printed_move, price / lag(price) OVER series) AS workbook_drift
    FROM prices
    WINDOW series AS (PARTITION BY board, area, property_type ORDER BY month)
    QUALIFY lag(month) OVER series + INTERVAL 1 MONTH = month"""

# How far the stored price moved between two consecutive months on each basis, and whether its row names a price break.
_STORED_STEPS = f"""
    WITH prices AS (
        SELECT DISTINCT
            price_basis,
            {_SERIES_AND_MONTH},
            benchmark_price AS price,
            coalesce(list_has_any(string_split(break_kinds, ','), {list(breaks.PRICE_KINDS)}), false) AS is_marked
        FROM derived.vsi
        UNION
        -- The long-run averages are based on linked prices, even if no scenario is.
        SELECT 'linked (long run)', {_SERIES_AND_MONTH}, linked_price, false
        FROM derived.vsi
        WHERE area = board AND property_type = 'composite'
    )
    SELECT price_basis, {_SERIES_AND_MONTH}, is_marked, price / lag(price) OVER series AS stored_move
    FROM prices
    WINDOW series AS (PARTITION BY price_basis, board, area, property_type ORDER BY month)
    QUALIFY lag(month) OVER series + INTERVAL 1 MONTH = month"""

# A message for each stored step that differs from the market's, unless a break is both marked on the row and listed in
# the `breaks` view.
_UNLISTED_PRICE_STEPS = f"""
    WITH publisher_steps AS MATERIALIZED ({_PUBLISHER_STEPS}),
    board_steps AS (FROM publisher_steps WHERE area = board),
    steps AS (
        SELECT
            stored.*,
            own.* EXCLUDE ({_SERIES_AND_MONTH}),
            list_distinct([same_type.workbook_drift, composite.workbook_drift]) AS board_drifts,
            -- An area's linked price may move by its printed change alone (a drift of 1), or by that change multiplied
            -- by the drift of one of its board's series.
            [own.printed_move * drift FOR drift IN list_append(board_drifts, 1)] AS allowed_area_moves,
            list_min([100 * abs(stored_move - move) FOR move IN allowed_area_moves]) AS points_from_allowed_move
        FROM ({_STORED_STEPS}) stored
        JOIN publisher_steps own USING ({_SERIES_AND_MONTH})
        LEFT JOIN board_steps same_type USING (board, month, property_type)
        LEFT JOIN (FROM board_steps WHERE property_type = 'composite') composite USING (board, month)
    ),
    compared AS (
        SELECT
            *,
            -- Published prices should follow the printed change. On the other bases the workbook comes first.
            CASE
                WHEN price_basis = 'published' THEN coalesce(printed_move, workbook_move)
                ELSE coalesce(workbook_move, printed_move)
            END AS market_move,
            100 * abs(stored_move - market_move) AS points_from_market,
            CASE
                -- A change between the board's price and the workbook's is always a break.
                WHEN price_basis = 'published' AND changes_source THEN false
                -- With no printed change, the board's price can only be compared loosely with the workbook.
                WHEN price_basis = 'published' AND printed_move IS NULL AND NOT is_crea
                    THEN points_from_market <= {breaks.CREA_TOLERANCE_POINTS}
                -- Longer printed changes override the one-month change. `_DISAGREEING_LINKS` checks those prices.
                WHEN price_basis LIKE 'linked%' AND workbook_move IS NULL AND is_corrected THEN true
                -- The workbook has no areas, so an area is compared with the moves that its board allows.
                WHEN price_basis = 'linked' AND workbook_move IS NULL AND len(board_drifts) > 0
                    THEN points_from_allowed_move <= {_AREA_TOLERANCE_POINTS}
                -- The 1e-9 allows for floating-point error.
                ELSE points_from_market <= {RESTATEMENT_THRESHOLD_POINTS} + 1e-9
            END AS follows_market
        FROM steps
    )
    SELECT format(
        '{{}}: the {{}} price moved {{:.2f}}%, the market {{}}, and no break is {{}}',
        {_ROW_LABEL},
        price_basis,
        100 * (stored_move - 1),
        coalesce(format('{{:.2f}}%', 100 * (market_move - 1)), 'is unknown'),
        if(is_marked, 'listed', 'marked on the row')
    )
    FROM compared
    -- `follows_market` is NULL if no publisher says how far the market moved. Such a step passes.
    WHERE NOT follows_market AND NOT (
        is_marked AND (board, month) IN (SELECT (board, month) FROM breaks WHERE kind IN {breaks.PRICE_KINDS})
    )"""

# A message for each of a series' newest printed changes that its linked prices do not give. The workbook comes first.
_DISAGREEING_LINKS = f"""
    WITH newest AS (
        FROM benchmarks WHERE {_PRINTS_LONGER_CHANGES}
        QUALIFY month = max(month) OVER (PARTITION BY board, area, property_type)
    ), printed AS (
        SELECT {_SERIES_AND_MONTH}, unnest([{", ".join(CHANGE_COLUMNS)}]) AS change_pct,
            unnest({list(CHANGE_MONTHS.values())}) AS months_back
        FROM newest
    ), linked AS MATERIALIZED (
        SELECT DISTINCT {_SERIES_AND_MONTH}, linked_price FROM derived.vsi WHERE price_source <> 'what_if'
    ), earlier AS (
        SELECT board, area, property_type, month AS earlier_month, linked_price AS earlier_price
        FROM linked ANTI JOIN restated_benchmarks USING ({_SERIES_AND_MONTH})
    )
    SELECT format('{{}}: the linked prices do not give the printed {{}}-month change', {_ROW_LABEL}, months_back)
    FROM printed JOIN linked USING ({_SERIES_AND_MONTH}) JOIN earlier USING (board, area, property_type)
    WHERE earlier_month = month - to_months(months_back) AND change_pct > -100
        AND abs(100 * (linked_price / earlier_price - 1) - change_pct) > {RESTATEMENT_THRESHOLD_POINTS}"""

# A message for each row whose tax, contract rate or rent has another source than in the row before, unless that break
# is both marked and listed. Each of the three comparisons is a column named after its kind of break. A value that only
# starts or stops is not a step, so a comparison with NULL passes.
_UNLISTED_SOURCE_CHANGES = f"""
    WITH steps AS (
        SELECT
            {_SERIES_AND_MONTH},
            break_kinds,
            (tax_status = 'assumed') <> (lag(tax_status) OVER series = 'assumed') AS {breaks.TAX},
            (contract_rate_status = 'estimated') <> (lag(contract_rate_status) OVER series = 'estimated')
                AS {breaks.CONTRACT_RATE},
            rent_source <> lag(rent_source) OVER series AS {breaks.RENT}
        FROM derived.vsi
        WINDOW series AS (PARTITION BY scenario, board, area, property_type ORDER BY month)
        QUALIFY {breaks.TAX} OR {breaks.CONTRACT_RATE} OR {breaks.RENT}
    )
    SELECT format('{{}}: the {{}} changed its source, and no break is listed', {_ROW_LABEL}, replace(kind, '_', ' '))
    FROM steps UNPIVOT (changed FOR kind IN ({breaks.TAX}, {breaks.CONTRACT_RATE}, {breaks.RENT}))
    WHERE changed AND NOT (
        list_contains(string_split(coalesce(break_kinds, ''), ','), kind)
        AND (board, month, kind) IN (SELECT (board, month, kind) FROM breaks)
    )"""


def find_unlisted_steps(warehouse: Warehouse) -> list[str]:
    """Returns a message for each step that is neither the market's move nor a listed break.

    If no publisher says how far the market moved, a step between two of the board's own prices passes.
    """
    queries = (_UNLISTED_PRICE_STEPS, _DISAGREEING_LINKS, _UNLISTED_SOURCE_CHANGES)
    return warehouse.column(" UNION ".join(f"({query})" for query in queries) + " ORDER BY 1")
