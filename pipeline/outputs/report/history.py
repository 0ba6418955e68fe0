"""The data behind the chart over time. A series is the months of one scenario, area and property type.

The chart has two versions of each measure: one at the prices as first published, and one at linked prices.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from pipeline.indices.vsi_inputs import ObservedInputs
from pipeline.model import breaks
from pipeline.model.facts import ACTIVITY_COUNTS
from pipeline.model.markets import Market
from pipeline.outputs import phrases
from pipeline.outputs.caveats import sql_condition
from pipeline.outputs.formatting import dollars, number, percent, rough_dollars
from pipeline.outputs.report import wording
from pipeline.storage.warehouse import Record, Warehouse, sql_list

# The page gets whole numbers. Each measure is multiplied by its scale and then truncated. If it were rounded here and
# again in the page, 137.46 would be shown as 138.
_SCALES = {
    "price": 1,
    "share": 10,
    "vsi": 10,
    "needed": 0.01,
    "income": 0.01,
    "qualifying_index": 10,
    "households": 100,
}
_MISSING = -1

# The notes that a month can have, each with the SQL condition under which it applies.
_CAVEATS = ("income_projected", "rate_carried", "rate_estimated", "share_extrapolated", "withdrawn", "crea_price")
_MONTH_NOTES = {caveat: sql_condition(caveat) for caveat in _CAVEATS} | {
    kind: f"list_contains(string_split(break_kinds, ','), '{kind}')" for kind in breaks.LENDER_KINDS
}

_PRINTED_CHANGES = {
    "1 year": "change_1y_pct",
    "3 years": "change_3y_pct",
    "5 years": "change_5y_pct",
    "10 years": "change_10y_pct",
}


# The document that each price is from, on each basis.
_PRICE_DOCUMENTS = """
    SELECT unnest(['published', 'linked']) AS price_basis, board, area, property_type, month, retrieval_id
    FROM benchmarks
    UNION ALL SELECT 'restated', board, area, property_type, month, retrieval_id FROM restated_benchmarks"""


def _in_order(market: Market) -> str:
    """Returns the end of a query that keeps a market's rows, and sorts them by series."""
    position = f"list_position({sql_list(market.boards)}, board)"
    return f"WHERE {position} > 0 ORDER BY {position}, area <> board, area, property_type, scenario"


def latest_rows(warehouse: Warehouse, market: Market, tax_publisher: str | None) -> list[Record]:
    """Returns the latest VSI row of each series, with its printed price changes and what the page says about it."""
    rows = warehouse.records(
        f"""WITH series AS (
            SELECT scenario, board, area, property_type, max(month) AS month, count(*) AS month_count,
                min(fixed_from) AS fixed_from, count(linked_price) < count(*) AS is_cut_off
            FROM derived.vsi GROUP BY ALL
        ), printed AS (
            SELECT board, area, property_type, month, {", ".join(_PRINTED_CHANGES.values())} FROM benchmarks
        )
        SELECT * FROM main.vsi
        JOIN ({_PRICE_DOCUMENTS}) USING (price_basis, board, area, property_type, month)
        JOIN series USING (scenario, board, area, property_type, month)
        LEFT JOIN printed USING (board, area, property_type, month)
        {_in_order(market)}"""
    )
    long_runs = phrases.long_runs(warehouse, rows)
    for row in rows:
        board = market.boards[row["board"]]
        row["long_runs"] = long_runs[row["row_id"]]
        row["rent_name"] = row["rent_source"] and phrases.rent_name(market, row)
        row["is_shared_area"] = row["area"] in board.shared_areas
        row["is_combined_area"] = board.is_combined(row["area"])
        row["publishers"] = wording.publishers(row, board, tax_publisher)
    return rows


def area_choices(rows: Sequence[Record], market: Market) -> dict[str, dict[str, str]]:
    """Returns the label of each area by its key in the page's address, grouped by the name of its board."""
    choices: dict[str, dict[str, str]] = {}
    for row in rows:
        board = market.boards[row["board"]]
        areas = choices.setdefault(board.name, {})
        areas[wording.area_key(row)] = wording.area_label(row, board)
    return choices


def yearly_rows(warehouse: Warehouse, latest: Record) -> list[Record]:
    """Returns the last month of each year in one series, at linked prices, for a reader with no scripts."""
    return warehouse.records(
        """SELECT month, linked_price AS price, linked_vsi AS vsi, 100 * 100 / linked_vsi AS cost_share_pct
        FROM derived.vsi WHERE scenario = ? AND area = ? AND property_type = 'composite' AND linked_price > 0
        QUALIFY month = max(month) OVER (PARTITION BY year(month)) ORDER BY month DESC""",
        [latest["scenario"], latest["area"]],
    )


class _ColumnStore:
    """Holds each distinct column of numbers once. Scenarios share most of theirs, such as the months and the prices."""

    def __init__(self) -> None:
        self.columns: list[list[int]] = []
        self._positions: dict[bytes, int] = {}

    def add(self, values: NDArray[np.int64]) -> int:
        """Returns the column's position. It is stored as the change from each value to the next, which is shorter."""
        key = values.tobytes()
        if key not in self._positions:
            self._positions[key] = len(self.columns)
            changes = values[1:] - values[:-1]
            self.columns.append([int(values[0]), *changes.tolist()])
        return self._positions[key]


def script_data(
    warehouse: Warehouse, market: Market, rows: Sequence[Record], observed: ObservedInputs
) -> dict[str, Any]:
    """Returns what `history-data.js` reads. `rows` is the result of `latest_rows`."""
    months = _read_months(warehouse, market)
    boards = np.repeat([row["board"] for row in rows], [row["month_count"] for row in rows])
    months["document"], documents = pd.factorize(months["retrieval_id"])
    columns_by_group = {
        "common": {name: months[name].to_numpy(np.int64) for name in ("month", "notes", "document")},
        "published": _to_whole_numbers(_published_measures(months)),
        "linked": _to_whole_numbers(_linked_measures(months, boards, observed)),
    }

    store = _ColumnStore()
    all_series = []
    start = 0
    for row in rows:
        end = start + row["month_count"]
        series = _describe_series(row)
        for group, columns in columns_by_group.items():
            series[group] = {name: store.add(values[start:end]) for name, values in columns.items()}
        all_series.append(series)
        start = end

    return {
        "series": all_series,
        "documents": documents.tolist(),
        "columns": store.columns,
        "activity": _activity(warehouse, market, rows),
        "latestMonth": max((wording.month_number(row["month"]) for row in rows), default=None),
        "firstProjectedYear": phrases.first_projected_year(warehouse, [market.income_series]),
        "scales": _SCALES,
        "missing": _MISSING,
        "notes": list(_MONTH_NOTES),
        "breakKinds": {"price": breaks.PRICE_KINDS, "cost": breaks.VSI_KINDS, "lender": breaks.LENDER_KINDS},
    }


def _activity(warehouse: Warehouse, market: Market, rows: Sequence[Record]) -> list[Record]:
    """Returns the sales and listings of each area and home type that the chart offers, as a list for each measure."""
    charted = {(wording.area_key(row), row["property_type"]) for row in rows}
    lists = ", ".join(f"list({name} ORDER BY month) AS {name}" for name in ACTIVITY_COUNTS)
    found = warehouse.records(
        f"""SELECT board || '/' || area AS area, property_type AS type, any_value(board) AS board,
            list(12 * year(month) + month(month) - 1 ORDER BY month) AS months,
            list(retrieval_id ORDER BY month) AS documents, {lists}
        FROM market_activity GROUP BY 1, 2 ORDER BY 1, 2"""
    )
    return [
        series | {"publisher": market.boards[series["board"]].organization}
        for series in found
        if (series["area"], series["type"]) in charted
    ]


def _read_months(warehouse: Warehouse, market: Market) -> pd.DataFrame:
    """Returns every month of every series, in the order of `latest_rows`. A month's notes are the bits of a number."""
    bits = [f"if({condition}, {1 << bit}, 0)" for bit, condition in enumerate(_MONTH_NOTES.values())]
    return warehouse.frame(
        f"""SELECT 12 * year(month) + month(month) - 1 AS month, {" + ".join(bits)} AS notes,
            benchmark_price, vsi, qualifying_income, qualifying_index, households_qualifying_pct, median_income,
            linked_price, linked_vsi, linked_qualifying_index, region_income, retrieval_id
        FROM derived.vsi JOIN ({_PRICE_DOCUMENTS}) USING (price_basis, board, area, property_type, month)
        {_in_order(market)}, month"""
    )


def _published_measures(months: pd.DataFrame) -> dict[str, pd.Series]:
    return {
        "price": months["benchmark_price"].round(),
        "share": 100 * 100 / months["vsi"],
        "vsi": months["vsi"],
        "needed": months["qualifying_income"],
        "income": months["median_income"],
        "qualifying_index": months["qualifying_index"],
        "households": months["households_qualifying_pct"],
    }


def _linked_measures(months: pd.DataFrame, boards: NDArray[np.str_], observed: ObservedInputs) -> dict[str, pd.Series]:
    """Returns the measures at linked prices. The income needed and the share of households are not stored for them."""
    needed = 100 * months["median_income"] / months["linked_qualifying_index"]
    # A buyer with no loan needs no income, and has no qualifying index to work it back from.
    needed = needed.mask(months["qualifying_income"] == 0, 0)

    income_ratio = (needed / months["region_income"]).to_numpy(float)
    households = np.full(len(months), np.nan)
    for board in set(boards.tolist()):
        distribution = observed.incomes.distribution(board)
        if distribution is not None:
            in_board = boards == board
            households[in_board] = distribution.share_pct(income_ratio[in_board])

    return {
        "price": months["linked_price"].round(),
        "share": 100 * 100 / months["linked_vsi"],
        "vsi": months["linked_vsi"],
        "needed": needed,
        "income": months["median_income"],
        "qualifying_index": months["linked_qualifying_index"],
        "households": pd.Series(households),
    }


def _to_whole_numbers(measures: dict[str, pd.Series]) -> dict[str, NDArray[np.int64]]:
    columns = {}
    for name, values in measures.items():
        truncated = np.floor(values.to_numpy(float) * _SCALES[name])
        columns[name] = np.nan_to_num(truncated, nan=_MISSING).astype(np.int64)
    return columns


def _describe_series(row: Record) -> dict[str, Any]:
    changes = [[label, row[column]] for label, column in _PRINTED_CHANGES.items() if row[column] is not None]
    return {
        "area": wording.area_key(row),
        "type": row["property_type"],
        "scenario": row["scenario"],
        "name": row["area_name"],
        "publishers": row["publishers"],
        "isIncomeAssumed": row["income_status"] == "assumed",
        "printedChanges": changes,
        "isCutOff": row["is_cut_off"],
        "fixedFrom": wording.month_number(row["fixed_from"]) if row["fixed_from"] else None,
        "againstHistory": wording.against_history(row, row["long_runs"]),
        "facts": _facts(row),
    }


def _facts(row: Record) -> str:
    """Returns a few sentences with the latest month's figures that the chart does not draw."""
    sentences = [f"The board’s price was {dollars(row['benchmark_price'])}."]
    if row["cash_needed"] is not None:
        sentences += [
            f"A buyer needed {rough_dollars(row['cash_needed'])} in cash.",
            f"The down payment and the closing costs take {wording.time_to_save(row['months_to_save'])} to save.",
        ]
    if row["affordable_price"]:
        sentences.append(f"The income was enough for a price of {rough_dollars(row['affordable_price'])}.")
    if row["own_to_rent_at_contract_rate"]:
        sentences.append(
            f"At a mortgage rate of {percent(row['contract_rate_pct'], 2)}, owning cost "
            f"{number(row['own_to_rent_at_contract_rate'], 1)} times the two-bedroom rent of "
            f"{dollars(row['rent_monthly'])} a month ({row['rent_name']})."
        )
    return " ".join(sentences)
