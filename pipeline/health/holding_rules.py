"""The rules that hold back publishing when a key input moves far more than it ever really has.

Unlike a blocking check's, such a value could be true, so an operator may acknowledge it. The rules look only at what
the archive holds, so a rebuild agrees. A value from a trusted document is never the reason for a finding.
"""

from collections.abc import Iterator
from dataclasses import replace

from pipeline.health import identities
from pipeline.health.findings import CheckContext, Finding
from pipeline.model.series import Series
from pipeline.sources.base import Source
from pipeline.storage.warehouse import Record, sql_list

LARGEST_PRICE_MOVE_PCT = 15
"""For a board-wide price, in one month. The largest real move, with a restatement in it, is about 8%."""
# A board's price and CREA's for the same month have differed by 21%. A step between them counts as this much longer.
_EXTRA_MONTHS_AT_A_SPLICE = 3
# However long the gap between two rates is, no real rate has changed by this factor within ten years.
_LARGEST_RATE_FACTOR = 4
_DAYS_PER_PERIOD = {"weekly": 7, "monthly": 30.4, "quarterly": 91.3, "annual": 365.25}
# A history has changed if more than the first number of its values have, or most of them and at least the second.
_MANY_VALUES = 24
_FEW_VALUES = 6
_HISTORY_HAS_CHANGED = f"changed > {_MANY_VALUES} OR (changed >= {_FEW_VALUES} AND changed > count(*) / 2)"
_SMALL_REVISION_POINTS = 0.05

# An upgrade must not stop publishing, so the documents that an earlier release logged are trusted, as are ours.
_TRUSTED = "SELECT sha256 FROM store.events WHERE release IS NULL"

# Over a gap of several periods, the limit grows with the square root of their number, as a random walk does.
_SERIES_STEPS = f"""
    WITH steps AS (
        SELECT
            series, date, value, retrieval_id, lag(date) OVER by_date AS previous_date,
            lag(value) OVER by_date AS previous_value, lag(retrieval_id) OVER by_date AS previous_retrieval_id,
            sqrt(greatest(round((date - previous_date) / $days), 1)) AS widening
        FROM observations WHERE series = $series WINDOW by_date AS (ORDER BY date)
    )
    FROM steps
    WHERE if(
        $in_points,
        abs(value - previous_value) > $limit * widening + 1e-9
            OR greatest(value, previous_value) > {_LARGEST_RATE_FACTOR} * least(value, previous_value),
        value / previous_value NOT BETWEEN pow(1 - $limit / 100, widening) AND pow(1 + $limit / 100, widening)
    )
    ORDER BY date"""
_TRUSTED_VALUES = f"""
    SELECT count(DISTINCT date) FROM store.observations
    WHERE series = $series AND sha256 IN ({_TRUSTED})
        AND ((date = $date AND value = $value) OR (date = $previous_date AND value = $previous_value))"""

# CREA's workbook is compared with itself too, because a board's own price hides it in `benchmarks`.
_PRICE_STEPS = f"""
    WITH prices AS (
        SELECT *, sha256 IN ({_TRUSTED}) AS is_trusted FROM derived.current_prices
        WHERE area = board OR list_contains($shared_areas, area)
    ), series AS (
        SELECT *, false AS in_workbook FROM prices
        QUALIFY row_number() OVER (PARTITION BY board, month, area, property_type ORDER BY restated) = 1
        UNION ALL SELECT *, true FROM prices WHERE restated
    )
    SELECT DISTINCT
        board, area, property_type, month AS date, benchmark_price AS value, retrieval_id,
        lag(month) OVER by_month AS previous_date, lag(benchmark_price) OVER by_month AS previous_value,
        lag(retrieval_id) OVER by_month AS previous_retrieval_id,
        sqrt(
            date_diff('month', previous_date, month)
            + if(restated <> lag(restated) OVER by_month, {_EXTRA_MONTHS_AT_A_SPLICE}, 0)
        ) AS widening
    FROM series
    WINDOW by_month AS (PARTITION BY in_workbook, board, area, property_type ORDER BY month)
    QUALIFY NOT (is_trusted AND lag(is_trusted) OVER by_month)
        AND value / previous_value NOT BETWEEN pow(1 - $limit / 100, widening) AND pow(1 + $limit / 100, widening)
    ORDER BY board, date, area, property_type"""

# Each current value is compared with its trusted version or, if it has none, its first. So a wrong history is still
# found after next week's reply has repeated it. A document that contradicts the trusted ones is nobody's first version.
_CHANGED_HISTORIES = f"""
    WITH versions AS NOT MATERIALIZED (
        SELECT series, date, value, sha256, rank FROM store.observations JOIN derived.ranked USING (sha256)
        WHERE list_contains({{series}}, series)
    ), trusted AS (
        SELECT series, date, arg_min(value, rank) AS trusted_value FROM versions
        WHERE sha256 IN ({_TRUSTED}) GROUP BY ALL
    ), contradicting AS (
        SELECT series, sha256, count(*) FILTER (abs(value - trusted_value) > {_SMALL_REVISION_POINTS}) AS changed
        FROM versions JOIN trusted USING (series, date) GROUP BY series, sha256
        HAVING {_HISTORY_HAS_CHANGED}
    ), first AS (
        SELECT series, date, arg_max(value, rank) AS first_value
        FROM versions ANTI JOIN contradicting USING (series, sha256) GROUP BY ALL
    ), compared AS (
        SELECT series, date, value, retrieval_id, coalesce(trusted_value, first_value) AS previous_value,
            abs(value - previous_value) > {_SMALL_REVISION_POINTS} AS has_changed
        FROM observations JOIN first USING (series, date) LEFT JOIN trusted USING (series, date)
    )
    SELECT
        series, count(*) FILTER (has_changed) AS changed, max(date) FILTER (has_changed) AS last_date,
        arg_max(value, date) FILTER (has_changed) AS last_value,
        arg_max(previous_value, date) FILTER (has_changed) AS last_previous_value,
        arg_max(retrieval_id, date) FILTER (has_changed) AS last_retrieval_id,
        md5(string_agg(date || ' ' || value, ',' ORDER BY date) FILTER (has_changed)) AS digest
    FROM compared GROUP BY series
    HAVING {_HISTORY_HAS_CHANGED}
    ORDER BY series"""


def doubtful_observations(source: Source, context: CheckContext) -> list[Finding]:
    """Finds each implausible step in a source's series, and each mortgage rate much of whose history has changed."""
    findings = list(_changed_histories(source, context))
    for series in source.series.values():
        if series.largest_move:
            findings += _series_steps(series, context)
    return findings


def doubtful_prices(context: CheckContext) -> list[Finding]:
    """Finds each implausible step in a board-wide price."""
    parameters = {"shared_areas": sorted(context.catalog.markets.shared_areas), "limit": LARGEST_PRICE_MOVE_PCT}
    findings = []
    for step in context.warehouse.records(_PRICE_STEPS, parameters):
        name = f"{step['board']} {step['area']} {step['property_type']}"
        move = (
            f"{name} goes from ${step['previous_value']:,.0f} in {step['previous_date']:%Y-%m} "
            f"to ${step['value']:,.0f} in {step['date']:%Y-%m}"
        )
        finding = Finding(move, identities.doubtful_step(name, step), reports=((step["board"], step["date"]),))
        findings.append(_with_next_steps(finding, _suspect(step, context)))
    return findings


def _series_steps(series: Series, context: CheckContext) -> Iterator[Finding]:
    parameters = {
        "series": series.id,
        "days": _DAYS_PER_PERIOD[series.frequency],
        "limit": series.largest_move,
        "in_points": series.unit == "%",
    }
    for step in context.warehouse.records(_SERIES_STEPS, parameters):
        values = {name: step[name] for name in ("series", "date", "value", "previous_date", "previous_value")}
        if context.warehouse.value(_TRUSTED_VALUES, values) < 2:
            move = (
                f"{series.name} goes from {step['previous_value']:,.15g} on {step['previous_date']} "
                f"to {step['value']:,.15g} on {step['date']}"
            )
            yield _with_next_steps(Finding(move, identities.doubtful_step(series.id, step)), _suspect(step, context))


def _changed_histories(source: Source, context: CheckContext) -> Iterator[Finding]:
    rates = [series.id for series in source.series.values() if series.is_mortgage_rate]
    if not rates:
        return
    for row in context.warehouse.records(_CHANGED_HISTORIES.format(series=sql_list(rates))):
        text = (
            f"{source.series[row['series']].name} has changed on {row['changed']:,} dates, such as "
            f"from {row['last_previous_value']:g} to {row['last_value']:g} on {row['last_date']}"
        )
        finding = Finding(text, identities.changed_history(row["series"], row["digest"]))
        yield _with_next_steps(finding, row["last_retrieval_id"])


def _suspect(step: Record, context: CheckContext) -> str:
    """Returns the retrieval that is more likely to be wrong, which is the one that arrived later."""
    query = "SELECT arg_min(retrieval_id, rank) FROM derived.ranked WHERE retrieval_id IN (?, ?)"
    return str(context.warehouse.value(query, [step["retrieval_id"], step["previous_retrieval_id"]]))


def _with_next_steps(finding: Finding, retrieval_id: str) -> Finding:
    commands = (
        f"If that is wrong, run `vsi retract {retrieval_id} --reason TEXT`. "
        f"If it is right, run `vsi acknowledge {finding.id} --reason TEXT`"
    )
    return replace(finding, text=f"{finding.text}. {commands}")
