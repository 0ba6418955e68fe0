"""The section "This month", which is `vsi summary` for each board."""

from collections.abc import Sequence
from typing import NamedTuple

from pipeline.model.markets import Market
from pipeline.outputs.report.headline import Card
from pipeline.outputs.summary import summarize_month
from pipeline.outputs.summary_text import SummaryText, describe
from pipeline.storage.warehouse import Warehouse


class RatioScale(NamedTuple):
    """The ratio of sales to homes for sale, on a scale that is marked at the board's thresholds. All are per cents."""

    ratio: float
    low: float
    high: float
    end: float


class BoardMonth(NamedTuple):
    name: str
    text: SummaryText
    scale: RatioScale | None


def section(warehouse: Warehouse, market: Market, cards: Sequence[Card]) -> list[BoardMonth]:
    months = []
    for card in cards:
        board = market.boards[card.row["board"]]
        summary = summarize_month(warehouse, board, card.row, is_latest=True)
        ratio = (summary["activity"] or {}).get("sales_to_active_pct")
        scale = None
        if ratio is not None and board.balanced_ratio_pct:
            low, high = board.balanced_ratio_pct
            scale = RatioScale(ratio, low, high, end=max(low + high, 1.1 * ratio))
        months.append(BoardMonth(card.name, describe(summary), scale))
    return months
