"""Turns the options of `vsi show` and `vsi explain` into rows of an index."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict, dataclass, replace
from datetime import date

from pipeline.cli import parsing
from pipeline.cli.options import Calibration, Dataset, Index, PriceBasis
from pipeline.model.errors import UsageError, VsiError
from pipeline.model.names import parse_fsa
from pipeline.model.scenarios import (
    DEFAULT_SCENARIO,
    INCOME_BOUNDS,
    MONTHLY_STRATA_BOUNDS,
    STRATA_TYPES,
    WHAT_IF_PRICE_BOUNDS,
    WHAT_IF_SUFFIX,
    Scenario,
    WhatIf,
)
from pipeline.model.series import Bounds
from pipeline.publish import selection
from pipeline.publish.selection import ALL, VsiSelection
from pipeline.publish.snapshot import ScenarioVariant, open_snapshot
from pipeline.settings import Settings, load_settings
from pipeline.storage.data_directory import DataDirectory
from pipeline.storage.warehouse import Record, Warehouse

_DOWN_PAYMENT_BOUNDS = Bounds(0, WHAT_IF_PRICE_BOUNDS.high, whole=True)
_MIN_DOWN_PAYMENT_DOLLARS = 1_000

# In the classes below, each field holds the option of the same name, or None if the option was left out.


@dataclass(frozen=True)
class VsiOptions:
    """The options that choose rows of the VSI."""

    board: str | None
    month: str | None
    area: str | None
    type: str | None
    scenario: str | None

    def parse(self, settings: Settings) -> VsiSelection:
        """Returns the selection that the options describe, with defaults for those that were left out."""
        markets = settings.catalog.markets
        boards = parsing.parse_boards(self.board, markets)
        month = parsing.parse_period("--month", self.month)
        area = self.area
        if area:
            # An unknown name is kept, because users can import prices for areas of their own.
            keys = [markets.boards[board].parse_area(area) for board in boards]
            known = [key for key, board in zip(keys, boards, strict=True) if key in markets.boards[board].area_names]
            area = known[0] if known else markets.parse_area(area) or area
            owner = markets.board_of_area(area)
            if owner and self.board is None:
                boards = [owner]
        property_type = parsing.parse_property_type(self.type or "composite")
        scenario = ALL if self.scenario == ALL else parsing.parse_scenario(self.scenario or DEFAULT_SCENARIO, settings)
        return VsiSelection(boards, month, area, property_type, scenario)


@dataclass(frozen=True)
class WhatIfOptions:
    """The options that change the assumptions of a VSI scenario, for this one command."""

    price_basis: PriceBasis | None = None
    price: str | None = None
    rate: str | None = None
    income: str | None = None
    down_payment: str | None = None
    years: int | None = None
    first_time_buyer: bool | None = None
    strata: str | None = None
    rate_change: str | None = None

    def apply_to(self, scenario_name: str, settings: Settings) -> ScenarioVariant | None:
        """Returns the named scenario with these changes, or None if none of the options was given."""
        given = {name for name, value in asdict(self).items() if value is not None}
        if not given:
            return None
        if scenario_name == ALL:
            raise UsageError("A what-if or a price basis applies to one scenario, not all. Name one with --scenario.")

        down_payment_pct, down_payment_dollars = _parse_down_payment(self.down_payment)
        price = parsing.parse_dollars("--price", self.price, WHAT_IF_PRICE_BOUNDS)
        if price and down_payment_dollars and down_payment_dollars > price:
            raise UsageError("--down-payment is more than --price. Lower it.")
        scenario = settings.all_scenarios[scenario_name].with_options(
            rate=parsing.parse_rate(self.rate),
            income=parsing.parse_dollars("--income", self.income, INCOME_BOUNDS),
            down_payment_pct=down_payment_pct,
            years=self.years,
            price_basis=self.price_basis.value if self.price_basis else None,
            first_time_buyer=self.first_time_buyer,
        )
        # Another price basis alone assumes nothing new, so the result is not labelled as a what-if.
        label = scenario_name if given == {"price_basis"} else scenario_name + WHAT_IF_SUFFIX
        strata_monthly = parsing.parse_dollars("--strata", self.strata, MONTHLY_STRATA_BOUNDS)
        rate_change = parsing.parse_rate_change(self.rate_change, self.rate)
        return ScenarioVariant(label, scenario, WhatIf(price, down_payment_dollars, strata_monthly, rate_change))


def _parse_down_payment(text: str | None) -> tuple[float | None, float | None]:
    """Returns the --down-payment option as (percentage, None) or as (None, dollars), depending on its size."""
    amount = parsing.parse_dollars("--down-payment", text, _DOWN_PAYMENT_BOUNDS)
    if text is None or amount is None:
        return None, None
    if 1 <= amount <= 100 and "$" not in text:
        return amount, None
    if amount >= _MIN_DOWN_PAYMENT_DOLLARS and "%" not in text:
        return None, amount
    raise UsageError(f"--down-payment takes a percentage from 1 to 100, or dollars from {_MIN_DOWN_PAYMENT_DOLLARS}.")


@dataclass(frozen=True)
class RankingOptions:
    """The options that choose rows of an index that ranks FSAs."""

    fsa: str | None
    dataset: Dataset | None
    calibration: Calibration | None


@dataclass(frozen=True)
class IndexQuery:
    """All the options that together say which rows of which index the user wants."""

    index: Index
    as_of: str | None
    vsi: VsiOptions
    what_if: WhatIfOptions
    quarter: str | None
    ranking: RankingOptions
    include_retracted: bool

    def usual_rows(self) -> list[Record]:
        """Returns the rows that a what-if replaces. There are none if the query has no what-if."""
        usual = replace(self, what_if=WhatIfOptions(self.what_if.price_basis))
        if usual == self:
            return []
        try:
            with usual.execute(quiet=True) as (_warehouse, rows):
                return rows
        except VsiError:
            return []  # The what-if supplies a rate or an income that is not stored.

    @contextmanager
    def execute(self, quiet: bool = False) -> Iterator[tuple[Warehouse, list[Record]]]:
        """Yields the open warehouse and the matching rows. If no row matches, it raises an error that says why."""
        self._reject_options_of_other_indices()
        data_dir = DataDirectory.at()
        settings = load_settings(data_dir.settings)
        as_of = parsing.parse_day("--as-of", self.as_of)
        vsi_selection = self.vsi.parse(settings)
        if self.what_if.strata is not None and vsi_selection.property_type not in (*STRATA_TYPES, ALL):
            raise UsageError("--strata applies to apartments and townhouses. Add --type apartment or --type townhouse.")
        variant = self.what_if.apply_to(vsi_selection.scenario, settings)

        with open_snapshot(
            data_dir,
            settings,
            as_of=as_of,
            include_retracted=self.include_retracted,
            quiet=quiet,
            variant=variant,
            indices=[self._view],
        ) as warehouse:
            if self.index == Index.vsi:
                rows = _vsi_rows(warehouse, vsi_selection, variant, settings, as_of)
            elif self.index == Index.boc_hai:
                rows = selection.national_rows(warehouse, parsing.parse_period("--quarter", self.quarter))
            else:
                rows = _ranking_rows(warehouse, self.index, self.ranking)
            yield warehouse, rows

    @property
    def _view(self) -> str:
        """The name of the warehouse view that holds the index."""
        if self.index == Index.vsi:
            return "vsi"
        if self.index == Index.boc_hai:
            return "boc_hai"
        return "fsa_indices"

    def _reject_options_of_other_indices(self) -> None:
        """Raises `UsageError` for an option that would otherwise be ignored, such as --fsa with the VSI."""
        options_by_view = {
            "vsi": asdict(self.vsi) | asdict(self.what_if),
            "boc_hai": {"quarter": self.quarter},
            "fsa_indices": asdict(self.ranking),
        }
        del options_by_view[self._view]
        for other_options in options_by_view.values():
            for name, value in other_options.items():
                if value is not None:
                    option = "--" + name.replace("_", "-")
                    raise UsageError(
                        f"{option} does not apply to {self.index}. Leave it out, or choose another index with --index."
                    )


def _vsi_rows(
    warehouse: Warehouse,
    vsi_selection: VsiSelection,
    variant: ScenarioVariant | None,
    settings: Settings,
    as_of: date | None,
) -> list[Record]:
    """Returns the selected VSI rows: those of the changed scenario if there is one, and otherwise the stored ones."""
    if variant:
        scenario = variant.scenario
        rows = selection.vsi_rows(warehouse, replace(vsi_selection, scenario=variant.name))
    else:
        # With "--scenario all" there is no single scenario, so the default assumptions are used to explain a miss.
        scenario = settings.all_scenarios.get(vsi_selection.scenario, Scenario())
        rows = selection.vsi_rows(warehouse, vsi_selection)
    if not rows:
        raise selection.no_vsi_rows_error(warehouse, settings.catalog.markets, vsi_selection, scenario, as_of)
    return rows


def _ranking_rows(warehouse: Warehouse, index: Index, ranking: RankingOptions) -> list[Record]:
    fsa = ranking.fsa
    if fsa:
        # Text that is not an FSA is kept, so that the error message can quote it.
        fsa = parse_fsa(fsa) or fsa
    calibration = ranking.calibration or Calibration.regional
    return selection.fsa_rows(warehouse, index.name, ranking.dataset, calibration, fsa)
