"""Gathers the report's sections and writes the page."""

from datetime import date
from functools import cache
from pathlib import Path

import jinja2

from pipeline.indices import affordability, buyer
from pipeline.model.periods import month_label
from pipeline.outputs import credits, formatting
from pipeline.outputs.provenance import by_document
from pipeline.outputs.report import (
    areas,
    calculator,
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


def write_report(data_dir: DataDirectory, settings: Settings, target: Path, as_of: date | None = None) -> None:
    """Writes the report to `target`. With `as_of`, it uses only the data retrieved by the end of that day."""
    catalog = settings.catalog
    market = catalog.markets.default
    with open_snapshot(data_dir, settings, as_of=as_of, include_crea=settings.include_crea) as warehouse:
        # These views are slow, and most sections read them. A temporary table hides the view of the same name.
        for view in ("benchmarks", "restated_benchmarks"):
            warehouse.execute(f"CREATE TEMP TABLE {view} AS FROM {view}")
        observed = observed_inputs(warehouse, catalog.markets)
        latest_rows = history.latest_rows(warehouse, market, credits.tax_publisher(catalog, market))
        scenarios_with_rows = {row["scenario"] for row in latest_rows}
        scenarios = {name: terms for name, terms in settings.all_scenarios.items() if name in scenarios_with_rows}
        cards = headline.board_cards(warehouse, market)
        page = _load_template().render(
            as_of=as_of,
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
            datasets=neighbourhoods.datasets(warehouse),
            national=national.section(warehouse),
            sources=sources.section(warehouse, catalog, market, cards),
        )
    write_text(target, page)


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
        "home_types": wording.HOME_TYPES,
        "bands": affordability.BANDS,
        "lender_limit_pct": 100 * affordability.DEBT_SERVICE_LIMIT,
        "lender_vsi": affordability.LENDER_VSI,
        "saving_rate_pct": buyer.SAVING_RATE_PCT,
    }
    return environment.get_template("report.html")
