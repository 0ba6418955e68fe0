"""The graph with the Lower Mainland, Toronto and Calgary, against the mirror."""

from datetime import date

import pytest

from assets.definitions import definitions, defs
from tests.support import cities
from tests.support.graph import months_shown, take_down
from tests.support.live import serve_as_the_real_hosts_do
from tests.support.reports import pdf
from tests.support.stored import configure, query

OCTOBER, NOVEMBER = date(2026, 10, 1), date(2026, 11, 1)


def asset_names(graph):
    return {spec.key.to_user_string() for spec in graph.resolve_all_asset_specs()}


def newest_months(data_dir):
    return dict(query(data_dir, "SELECT board, max(month) FROM vsi WHERE area <> board GROUP BY 1"))


def findings(vsi):
    return vsi("status --json").json["findings"]


def test_the_markets_add_three_assets_only_when_they_are_on(data_dir):
    configure(data_dir, cities.SETTING)
    assert asset_names(definitions()) - asset_names(defs) == {"trreb_reports", "creb_reports", "alberta_tax_rates"}


@pytest.mark.slow
def test_a_backfill_a_refresh_and_the_refresh_after_an_outage_end_green(
    instance, data_dir, mirror, vsi, clock, monkeypatch
):
    monkeypatch.delenv("VSI_STARTER_FIGURES")
    configure(data_dir, cities.SETTING)
    clock.set("2026-11-20")
    serve_as_the_real_hosts_do(mirror, OCTOBER, stalls=False)
    cities.serve(mirror, OCTOBER)
    cities.serve_real_files(mirror)
    backfill = vsi("run --from 2005-01")
    assert (backfill.status, findings(vsi)) == (0, []), backfill.err
    assert len(mirror.asked(cities.ALBERTA_LISTING)) == 1
    assert months_shown(instance, "trreb_reports", date(2018, 12, 1), date(2019, 1, 1)) == ["MATERIALIZED"] * 2
    assert months_shown(instance, "creb_reports", date(2024, 7, 1), OCTOBER) == ["MATERIALIZED"] * 2
    assert set(newest_months(data_dir).values()) == {OCTOBER}
    for name in ("report.html", "report-toronto.html", "report-calgary.html"):
        assert data_dir.report.with_name(name).stat().st_size < 6e6

    # Calgary's site is down, and Toronto has only its separate price tables.
    clock.set("2026-12-20")
    serve_as_the_real_hosts_do(mirror, NOVEMBER, stalls=False)
    take_down(mirror, "creb.com")
    mirror.routes["www.creb.com"] = 503
    mirror.routes[cities.price_tables_url(NOVEMBER)] = pdf(cities.toronto_price_pages(NOVEMBER))
    outage = vsi("run")
    assert outage.status == 3
    assert "creb" in outage.err
    assert newest_months(data_dir) == {
        "greater-vancouver": NOVEMBER,
        "fraser-valley": NOVEMBER,
        "toronto": NOVEMBER,
        "calgary": OCTOBER,
    }

    cities.serve(mirror, NOVEMBER, first=date(2026, 1, 1))
    recovery = vsi("run")
    assert (recovery.status, findings(vsi)) == (0, []), recovery.err
    assert set(newest_months(data_dir).values()) == {NOVEMBER}
    assert vsi("doctor").status == 0


def test_the_price_tables_are_the_fallback_for_a_market_watch_that_cannot_be_read(instance, data_dir, mirror, vsi):
    configure(data_dir, 'markets = ["toronto"]')
    unclear = {("ajax", "detached"): ["$900,000", "300.1", "1.00%"]}
    mirror.routes[cities.market_watch_url(NOVEMBER)] = cities.market_watch(NOVEMBER, cells=unclear)
    mirror.routes[cities.price_tables_url(NOVEMBER)] = pdf(cities.toronto_price_pages(NOVEMBER))
    vsi("run --from 2026-11 --to 2026-11")
    assert months_shown(instance, "trreb_reports", NOVEMBER) == ["MATERIALIZED"]
    assert query(data_dir, "SELECT DISTINCT url FROM benchmarks JOIN citations USING (retrieval_id)") == [
        (cities.price_tables_url(NOVEMBER),)
    ]
