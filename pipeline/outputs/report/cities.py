"""The comparison of the markets, in the section on Canada."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from pipeline.model.markets import Markets
from pipeline.model.scenarios import DEFAULT_SCENARIO
from pipeline.outputs.formatting import number
from pipeline.outputs.provenance import inputs_of
from pipeline.storage.warehouse import Warehouse, sql_list


class Link(NamedTuple):
    """A market's name, and the relative address of its report."""

    name: str
    address: str


def section(warehouse: Warehouse, markets: Markets, links: Mapping[str, Link]) -> dict[str, Any] | None:
    """Returns a row for each market's first board, in the latest month that all have. It is None with under two."""
    boards = {next(iter(market.boards)): market for market in markets if market.key in links}
    rows = warehouse.records(
        f"""WITH headlines AS (
            FROM main.vsi WHERE scenario = ? AND area = board AND property_type = 'composite' AND qualifying_income > 0
                AND list_contains({sql_list(boards)}, board)
        ), shared AS (
            SELECT month FROM headlines GROUP BY month HAVING count(*) = (SELECT count(DISTINCT board) FROM headlines)
        )
        FROM headlines WHERE month = (SELECT max(month) FROM shared) ORDER BY qualifying_index, board""",
        [DEFAULT_SCENARIO],
    )
    if len(rows) < 2:
        return None
    for row in rows:
        row["address"] = links[boards[row["board"]].key].address
        multiple = row["qualifying_income"] / row["median_income"]
        # A household that falls just short must not seem to earn what it needs.
        row["multiple"] = number(max(multiple, 1.01), 2) if 1 < multiple < 1.05 else number(multiple, 1)
    hardest = rows[0]
    easiest = rows[-1]
    inputs = inputs_of(warehouse, "vsi", [row["row_id"] for row in rows])
    return {
        "title": f"A typical home needs {hardest['multiple']} times the median income in {hardest['area_name']}, "
        f"and {easiest['multiple']} times in {easiest['area_name']}",
        "rows": rows,
        "highest": max(max(row["qualifying_income"], row["median_income"]) for row in rows),
        "is_projected": any(row["income_status"] == "projected" for row in rows),
        "publishers": list(dict.fromkeys(item["org"] for item in inputs if item["org"] and item["role"] != "rent")),
    }
