"""The identity of each kind of finding. DO NOT CHANGE THE STRINGS THAT THESE FUNCTIONS RETURN.

When an operator acknowledges a finding, the SHA-256 of its identity is stored in
their archive. If an identity changed by one character, that acknowledgement would stop applying and the check would
fail again. The strings read like messages, but nobody sees them. To reword a message, edit the finding's text instead.

For the same reason, this module formats its own months and prices, and uses none of the shared formatting functions.

Two more things are part of identities, and must not change either: the `code` of each error in `fetching/errors.py`,
and the strings that `continuity.find_unlisted_steps` returns.
"""

from collections.abc import Mapping, Sequence
from datetime import date

from pipeline.model.periods import consecutive_months
from pipeline.storage.attempts import Attempt
from pipeline.storage.warehouse import Record


def failed_download(attempt: Attempt) -> str:
    """The attempt's `cause` holds the error's code, and the time at which the document was last retrieved."""
    return f"({attempt.source!r}, {attempt.subject!r}) {attempt.cause}"


def overdue_series(series_id: str, latest: date | None) -> str:
    return f"{series_id} ends at {latest}"


def overdue_document(name: str, latest: date | None, due: date, *, is_monthly: bool) -> str:
    """`name` is the key of the source's board, or the source's title if it has no board."""
    period = "%Y-%m" if is_monthly else "%Y"
    stored = f"ends at {latest:{period}}" if latest else "is empty"
    return f"{name} {stored}, but should reach {due:{period}} or later by now"


def overdue_tax_rate(municipality: str, latest_year: int) -> str:
    return f"the tax rates of {municipality} end at {latest_year}"


def missing_months(board: str, months: list[date]) -> str:
    return f"{board} has no price for {_month_ranges(months)}"


def missing_areas(board: str, month: date, missing_rows: Sequence[tuple[str, str]]) -> str:
    """Each missing row is an area and a property type."""
    rows = sorted(missing_rows)
    names = ", ".join(f"{area} {property_type}" for area, property_type in rows[:6])
    return f"{board} {month:%Y-%m} lacks {len(rows)} rows: {names} {rows}"


def unexplained_jump(row: Record) -> str:
    """The row holds one price beside the price of the month before."""
    prices = f"{row['previous_price']:.0f} to {row['benchmark_price']:.0f}"
    retrievals = f"retrievals {row['previous_retrieval_id']} and {row['retrieval_id']}"
    if row["change_1m_pct"] is None:
        printed_change = "with no printed change"
    else:
        printed_change = f"but the printed change is {row['change_1m_pct']}%"
    return f"{_price_key(row)}: {prices} ({retrievals}), {printed_change}"


def release_disagrees(row: Record) -> str:
    """The row holds one price as a report's news release gives it, and as the report's table gives it."""
    return f"{_price_key(row)}: the release says {row['release_price']:.0f}, the table {row['benchmark_price']:.0f}"


def boards_disagree(area: str, month: date, property_type: str, price_by_board: Mapping[str, float]) -> str:
    prices = ", ".join(f"{board} has {price:.0f}" for board, price in sorted(price_by_board.items()))
    return f"{area} {month:%Y-%m} {property_type}: {prices}"


def months_without_vsi(board: str, months: list[date]) -> str:
    return f"{board} has prices but no rate or income for {_month_ranges(months)}"


def unreadable_document(retrieval_id: str) -> str:
    return f"{retrieval_id} is rejected by a newer reader"


def table_left_out(sha256: str, part: str) -> str:
    return f"{sha256} lacks its {part}"


def doubtful_step(name: str, step: Record) -> str:
    return f"{name} {step['previous_date']} {step['previous_value']!r} to {step['date']} {step['value']!r}"


def changed_history(series_id: str, digest: str) -> str:
    """`digest` is a hash of the changed values and their dates."""
    return f"{series_id} changed wholesale: {digest}"


def typed_price_differs(row: Record) -> str:
    return f"{_price_key(row)}: typed {row['typed_price']:.0f}, reported {row['reported_price']:.0f}"


def future_retrieval(retrieval_id: str, day: date) -> str:
    return f"{retrieval_id} is dated {day}"


def _price_key(row: Record) -> str:
    return f"{row['board']} {row['month']:%Y-%m} {row['area']} {row['property_type']}"


def _month_ranges(months: list[date]) -> str:
    ranges = []
    for run in consecutive_months(months):
        if len(run) == 1:
            ranges.append(f"{run[0]:%Y-%m}")
        else:
            ranges.append(f"{run[0]:%Y-%m} to {run[-1]:%Y-%m}")
    return ", ".join(ranges)
