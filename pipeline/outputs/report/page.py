"""Gathers the report's sections and writes the page."""

from datetime import date
from functools import cache
from pathlib import Path
from urllib.parse import quote

import jinja2

from pipeline.indices import affordability, buyer
from pipeline.indices.vsi_inputs import ObservedInputs
from pipeline.markets.lower_mainland import LOWER_MAINLAND
from pipeline.model.lender_limits import DEBT_SERVICE_LIMIT, LENDER_VSI
from pipeline.model.markets import Market
from pipeline.model.periods import month_label
from pipeline.outputs import credits, formatting
from pipeline.outputs.provenance import by_document
from pipeline.outputs.report import (
    areas,
    calculator,
    cities,
    headline,
    history,
    month,
    national,
    neighbourhoods,
    sources,
    wording,
)
from pipeline.publish.computation import observed_inputs
from pipeline.publish.snapshot import open_snapshot
from pipeline.settings import Settings
from pipeline.storage.data_directory import DataDirectory
from pipeline.storage.files import write_text
from pipeline.storage.warehouse import Warehouse


def write_report(
    data_dir: DataDirectory,
    settings: Settings,
    target: Path,
    as_of: date | None = None,
    include_retracted: bool = False,
) -> list[Path]:
    """Writes the first market's report to `target` and each other's beside it, and returns their paths.

    With `as_of`, it uses only the data retrieved by the end of that day. Another market with no figures gets no report.
    """
    markets = settings.catalog.markets
    with open_snapshot(
        data_dir, settings, as_of=as_of, include_retracted=include_retracted, include_crea=settings.include_crea
    ) as warehouse:
        # These views are slow, and most sections read them. A temporary table hides the view of the same name.
        for view in ("benchmarks", "restated_benchmarks", "market_activity"):
            warehouse.execute(f"CREATE TEMP TABLE {view} AS FROM {view}")
        observed = observed_inputs(warehouse, markets)
        with_figures = {markets.of(board).key for board in warehouse.column("SELECT DISTINCT board FROM main.vsi")}
        reported = [market for market in markets if market is markets.default or market.key in with_figures]
        paths = [target if market is markets.default else path_beside(target, market.key) for market in reported]
        reports = list(zip(reported, paths, strict=True))
        links = {market.key: cities.Link(market.name, quote(path.name)) for market, path in reports}
        for market, path in reports:
            write_text(path, _render(warehouse, settings, market, observed, links, as_of))
    return paths


def path_beside(target: Path, market: str) -> Path:
    return target.with_stem(f"{target.stem}-{market}")


def _render(
    warehouse: Warehouse,
    settings: Settings,
    market: Market,
    observed: ObservedInputs,
    links: dict[str, cities.Link],
    as_of: date | None,
) -> str:
    catalog = settings.catalog
    latest_rows = history.latest_rows(warehouse, market, credits.tax_publisher(catalog, market))
    scenarios_with_rows = {row["scenario"] for row in latest_rows}
    scenarios = {name: terms for name, terms in settings.all_scenarios.items() if name in scenarios_with_rows}
    types = {name for board in market.boards.values() for name in board.home_types} | {
        row["property_type"] for row in latest_rows
    }
    cards = headline.board_cards(warehouse, market)
    has_postal_areas = market.key == LOWER_MAINLAND
    return _load_template().render(
        as_of=as_of,
        market=market,
        links=links,
        home_types={name: home for name, home in wording.HOME_TYPES.items() if name in types},
        places=formatting.join_words(credits.places_covered([market])),
        data_credit=credits.data_credit(catalog, [market]),
        scenarios=list(scenarios),
        cards=cards,
        headline=headline.summarize(warehouse, cards[0]) if cards else None,
        months=month.section(warehouse, market, cards),
        calculator=calculator.section(warehouse, market, scenarios, as_of, observed),
        area_choices=history.area_choices(latest_rows, market),
        history=history.script_data(warehouse, market, latest_rows, observed),
        yearly_rows=history.yearly_rows(warehouse, cards[0].row) if cards else [],
        area_tables=areas.tables(latest_rows, list(scenarios)),
        has_postal_areas=has_postal_areas,
        datasets=neighbourhoods.datasets(warehouse) if has_postal_areas else [],
        cities=cities.section(warehouse, catalog.markets, links),
        national=national.section(warehouse),
        sources=sources.section(warehouse, catalog, market, cards),
    )


@cache
def _load_template() -> jinja2.Template:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("pipeline.outputs"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    environment.filters |= {
        "number": formatting.number,
        "signed": formatting.signed,
        "dollars": formatting.dollars,
        "percent": formatting.percent,
        "humanize": formatting.humanize,
        "month_label": month_label,
        "by_document": by_document,
        "rough_dollars": formatting.rough_dollars,
        "price_limit": formatting.price_limit,
        "day_label": wording.day_label,
        "scenario_label": wording.scenario_label,
        "households_share": wording.households_share,
    }
    environment.globals |= {
        "credits": credits,
        "bands": affordability.BANDS,
        "lender_limit_pct": 100 * DEBT_SERVICE_LIMIT,
        "lender_vsi": LENDER_VSI,
        "saving_rate_pct": buyer.SAVING_RATE_PCT,
    }
    return environment.get_template("report.html")
