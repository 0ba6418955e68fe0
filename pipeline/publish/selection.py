"""Finds the index rows that a user asked for, or explains why there are none."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from typing import Literal

from pipeline.model.errors import UsageError, VsiError
from pipeline.model.home_types import PROPERTY_TYPES
from pipeline.model.markets import Markets
from pipeline.model.names import did_you_mean
from pipeline.model.periods import quarter_label, quarter_of
from pipeline.model.scenarios import DEFAULT_SCENARIO, MARKET_OF_SCENARIO, WHAT_IF_SUFFIX, Scenario
from pipeline.storage.warehouse import Record, Warehouse, sql_list, sql_literal

ALL: Literal["all"] = "all"
Period = date | Literal["all"] | None
"""One month or quarter, every one of them (`ALL`), or the latest (None)."""

# Sorts property types in the order in which PROPERTY_TYPES lists them.
_PROPERTY_TYPE_ORDER = f"list_position({list(PROPERTY_TYPES)}, property_type)"


@dataclass(frozen=True)
class VsiSelection:
    """A filter on the rows of the `vsi` view. A field that is `ALL` matches every value."""

    boards: Sequence[str]
    """The boards to match, in the order in which their rows are listed."""
    month: Period = None
    area: str | None = None
    """None matches the row for a board's whole territory."""
    property_type: str = "composite"
    scenario: str = DEFAULT_SCENARIO

    def where(self) -> str:
        """Returns the filter as an SQL condition. It leaves out the scenario, so it also applies to the price views."""
        filters = {"month": self.month, "area": self.area, "property_type": self.property_type}
        conditions = [f"list_contains({sql_list(self.boards)}, board)"]
        for column, value in filters.items():
            if value and value != ALL:
                conditions.append(f"{column} = {sql_literal(value)}")
        if not self.area:
            conditions.append("area = board")
        return " AND ".join(conditions)


def boards_in_scenario(scenario: str, markets: Markets) -> list[str]:
    only_market = MARKET_OF_SCENARIO.get(scenario.removesuffix(WHAT_IF_SUFFIX))
    return [board for board in markets.boards if only_market in (None, markets.of(board).key)]


def require_scenario_applies(scenario: str, markets: Markets, board: str) -> None:
    if board not in boards_in_scenario(scenario, markets):
        raise VsiError(f"The scenario '{scenario}' has another market's figures, and not {board}'s. Choose another.")


def vsi_rows(warehouse: Warehouse, selection: VsiSelection) -> list[Record]:
    """Returns the selected VSI rows. If no month is selected, these are the latest of each board and scenario."""
    query = f"SELECT * FROM main.vsi WHERE {selection.where()}"
    if selection.scenario != ALL:
        query += f" AND scenario = {sql_literal(selection.scenario)}"
    if not selection.month:
        query += " QUALIFY month = max(month) OVER (PARTITION BY board, scenario)"
    board_order = f"list_position({sql_list(selection.boards)}, board)"
    query += f" ORDER BY {board_order}, month, area <> board, area, {_PROPERTY_TYPE_ORDER}, scenario"
    return warehouse.records(query)


def no_vsi_rows_error(
    warehouse: Warehouse, markets: Markets, selection: VsiSelection, scenario: Scenario, as_of: date | None
) -> VsiError:
    """Returns an error that says why a selection has no rows: the area is unknown, or an input is not stored."""
    known_areas = {*markets.area_names, *warehouse.column("SELECT DISTINCT area FROM benchmarks"), ALL}
    if selection.area and selection.area not in known_areas:
        return UsageError(f"There is no area '{selection.area}'. {did_you_mean(selection.area, known_areas)}")

    require_scenario_applies(selection.scenario, markets, selection.boards[0])
    view = "restated_benchmarks" if scenario.price_basis == "restated" else "benchmarks"
    prices = warehouse.records(f"SELECT * FROM {view} WHERE {selection.where()} ORDER BY month DESC LIMIT 1")
    if prices:
        offers_fixed = prices[0]["board"] in boards_in_scenario("fixed", markets)
        return _missing_rate_or_income_error(prices[0], scenario, as_of, offers_fixed)
    return _missing_price_error(selection, scenario, as_of)


def _missing_rate_or_income_error(
    price: Record, scenario: Scenario, as_of: date | None, offers_fixed: bool
) -> VsiError:
    as_of_text = f" as of {as_of}" if as_of else ""
    sentences = [
        f"{price['area_name']} has a price for {price['month']:%Y-%m}{as_of_text} ({price['benchmark_price']:,.0f}), "
        "but not the scenario's rate and income."
    ]
    if isinstance(scenario.income, str):
        sentences.append("The income needs table 11-10-0009, with the year before the census.")
    if scenario.income == "local":
        sentences.append("Local incomes need the census figures of the area's municipalities.")
    if scenario.price_basis == "linked":
        sentences.append("A price from before a restatement of unknown size cannot be linked, either.")
    next_step = "Give a later day" if as_of else "Fetch them with `vsi run`"
    sentences.append(f"{next_step}, or use `--scenario fixed`." if offers_fixed else f"{next_step}.")
    return VsiError(" ".join(sentences))


def _missing_price_error(selection: VsiSelection, scenario: Scenario, as_of: date | None) -> VsiError:
    place = " or ".join(selection.boards) if selection.area in (None, ALL) else selection.area
    price = "price" if selection.property_type == ALL else f"{selection.property_type} price"
    message = f"No {price} is stored for {place}"
    if isinstance(selection.month, date):
        message += f" for {selection.month:%Y-%m}"
    if as_of:
        message += f" as of {as_of}"
    if scenario.price_basis == "restated":
        next_step = "Restated prices are board-wide, and need CREA's workbook. An export also needs --include-crea."
    else:
        next_step = "`vsi status` shows the coverage."
    return VsiError(f"{message}. {next_step}")


def national_rows(warehouse: Warehouse, quarter: Period) -> list[Record]:
    """Returns the rows of the national index for the given period. Raises `VsiError` if there are none."""
    if isinstance(quarter, date):
        condition = f"quarter = {sql_literal(quarter_of(quarter))}"
    elif quarter == ALL:
        condition = "true"
    else:
        # This is the latest quarter for which the index could be computed or, failing that, the latest that has a row.
        condition = "quarter = (SELECT coalesce(max(quarter) FILTER (hai > 0), max(quarter)) FROM boc_hai)"
    rows = warehouse.records(f"SELECT * FROM boc_hai WHERE {condition} ORDER BY quarter")
    if not rows:
        for_quarter = f" for {quarter_label(quarter)}" if isinstance(quarter, date) else ""
        raise VsiError(f"The national index{for_quarter} lacks its inputs. Fetch them with `vsi run`.")
    return rows


def fsa_rows(warehouse: Warehouse, index: str, dataset: str | None, calibration: str, fsa: str | None) -> list[Record]:
    """Returns the FSAs ranked by one index, best first, or only the row of `fsa` if it is given.

    The default dataset is the user's own records if there are any, and otherwise the census. Raises `VsiError` if
    there are no rows.
    """
    # The name of the user's dataset sorts after "census".
    dataset = dataset or warehouse.value("SELECT max(dataset) FROM fsa_indices") or "census"
    rows = warehouse.records(
        f"SELECT * FROM fsa_indices WHERE dataset = ? AND calibration = ? ORDER BY {index}_rank, {index} DESC, fsa",
        [dataset, calibration],
    )
    if not rows:
        raise VsiError(f"The {dataset} dataset is empty. Fill it with `vsi run` or `vsi import`.")
    if fsa is None:
        return rows
    matching = [row for row in rows if row["fsa"] == fsa]
    if not matching:
        raise VsiError(
            f"{fsa} is not among the {len(rows)} FSAs of the {dataset} dataset. Leave out --fsa to list them."
        )
    return matching
