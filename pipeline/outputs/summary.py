"""Gathers the figures of a board's month, for `vsi summary` and the report. `summary_text.py` puts them into words."""

from datetime import date

from pipeline.model.facts import ACTIVITY_COUNTS
from pipeline.model.markets import Board
from pipeline.model.periods import add_months
from pipeline.outputs import phrases
from pipeline.outputs.changes import explain_changes
from pipeline.outputs.provenance import by_document, inputs_of
from pipeline.storage.warehouse import Record, Warehouse

PERIODS = {"last_month": 1, "last_year": 12}
_PRINTED_CHANGES = {"last_month": "change_1m_pct", "last_year": "change_1y_pct"}
_FIGURES = ("month", "benchmark_price", "qualifying_income", "median_income", "vsi", "contract_rate_pct")
_MOVERS_AT_EACH_END = 3
_CITED_ROLES = ("price", "link", "rate", "contract_rate", "stress_test_floor", "tax", "income", "income_base")
_NOTES = {
    "income_projected": "the household income is projected",
    "withdrawn": "the board later withdrew this price",
    "crea_price": "the price is from CREA's workbook",
    "tax_unknown": "the property tax is assumed",
}
_BOARD_WIDE = "board = $board AND area = $board AND property_type = 'composite'"


def summarize_month(warehouse: Warehouse, board: Board, row: Record, *, is_latest: bool) -> Record:
    """Returns the summary of the board-wide `vsi` row. A part whose figures are not stored is None.

    If `is_latest`, the sales and the areas' changes may be from an earlier month, and each says which.
    """
    month = row["month"]
    first_month = date.min if is_latest else month
    changes = explain_changes(warehouse, row)
    (printed,) = warehouse.records(
        f"FROM benchmarks WHERE {_BOARD_WIDE} AND month = $month", {"board": board.key, "month": month}
    )
    summary: Record = {"board": board.key, "board_name": board.name, "organization": board.credit or board.organization}
    summary |= {name: row[name] for name in (*_FIGURES, "scenario", "mortgage_rate_pct", "cost_share_pct")}
    summary["printed_changes_pct"] = {name.split("_")[1]: printed[name] for name in printed if "change_" in name}

    row_ids = [row["row_id"]]
    for period, change in changes.items():
        summary[period] = None
        if change:
            query = f"FROM main.vsi WHERE {_BOARD_WIDE} AND scenario = $scenario AND month = $month"
            (before,) = warehouse.records(
                query, {"board": board.key, "scenario": row["scenario"], "month": change["month"]}
            )
            row_ids.append(before["row_id"])
            income = (change["price_is_comparable"] and change["qualifying_income"]) or {}
            summary[period] = {name: before[name] for name in _FIGURES} | {
                "printed_change_pct": printed[_PRINTED_CHANGES[period]],
                "is_comparable": change["price_is_comparable"],
                "income_change": income.get("change"),
                "causes": income.get("causes"),
            }

    uses: list[Record] = []
    summary["activity"] = _activity(warehouse, board, first_month, month, uses)
    summary["areas"] = _largest_moves(warehouse, board, first_month, month, uses)
    summary["notes"] = phrases.words_for(row, _NOTES) + phrases.rate_notes(row)
    inputs = [item for item in inputs_of(warehouse, "vsi", row_ids) if item["role"] in _CITED_ROLES]
    summary["sources"] = _sources(warehouse, [*inputs, *uses])
    return summary


def _activity(warehouse: Warehouse, board: Board, first: date, last: date, uses: list[Record]) -> Record | None:
    """Returns the board's totals. Earlier ones come from the same report if it has them, as it may revise them."""
    parameters = {"board": board.key}
    by_month = {row["month"]: row for row in warehouse.records(f"FROM market_activity WHERE {_BOARD_WIDE}", parameters)}
    month = max((month for month in by_month if first <= month <= last), default=None)
    if month is None:
        return None
    now = by_month[month]
    query = f"FROM store.reported_activity WHERE {_BOARD_WIDE} AND report_month = $month AND month < $month"
    by_month |= {row["month"]: row for row in warehouse.records(query, parameters | {"month": month})}

    activity = {name: now[name] for name in ("month", *ACTIVITY_COUNTS, "sales_to_active_pct")}
    has_supply = now["sales"] and now["active_listings"] is not None
    activity["months_of_supply"] = now["active_listings"] / now["sales"] if has_supply else None
    activity["balanced_ratio_pct"] = board.balanced_ratio_pct
    uses.append({"role": "sales_and_listings", "retrieval_id": now["retrieval_id"]})
    for period, months_back in PERIODS.items():
        activity[period] = None
        if before := by_month.get(add_months(month, -months_back)):
            activity[period] = {name: before[name] for name in ("month", *ACTIVITY_COUNTS)}
            uses.append({"role": "sales_and_listings", "retrieval_id": before["retrieval_id"]})
    return activity


def _largest_moves(warehouse: Warehouse, board: Board, first: date, last: date, uses: list[Record]) -> Record | None:
    """Returns the areas with the highest and lowest printed changes. Single types stand in for a missing composite."""
    rows = warehouse.records(
        """FROM benchmarks
        WHERE board = ? AND month BETWEEN ? AND ? AND coalesce(change_1m_pct, change_1y_pct) IS NOT NULL
            AND NOT list_contains(?, area)
        QUALIFY month = max(month) OVER () ORDER BY area, property_type""",
        [board.key, first, last, [area for area in (board.key, *board.areas) if board.is_combined(area)]],
    )
    rows = [row for row in rows if row["property_type"] == "composite"] or rows
    if len(rows) < 2:
        return None
    uses += [{"role": "areas", "retrieval_id": row["retrieval_id"]} for row in rows]
    moves: Record = {"month": rows[0]["month"]}
    for period, column in _PRINTED_CHANGES.items():
        ranked = sorted((row for row in rows if row[column] is not None), key=lambda row: -row[column])
        del ranked[_MOVERS_AT_EACH_END:-_MOVERS_AT_EACH_END]
        names = ("area", "area_name", "property_type")
        moves[period] = [{name: row[name] for name in names} | {"change_pct": row[column]} for row in ranked]
    return moves


def _sources(warehouse: Warehouse, uses: list[Record]) -> list[Record]:
    columns = "retrieval_id, org, title, url, retrieved_at, origin, sha256"
    citations = {row["retrieval_id"]: row for row in warehouse.records(f"SELECT {columns} FROM citations")}
    return [citations[use["retrieval_id"]] | {"used_for": roles} for use, roles in by_document(uses)]
