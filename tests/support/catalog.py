"""The default catalog, for tests that need one of its parts by name."""

from pipeline.catalog import default_catalog

CATALOG = default_catalog()
SOURCES = CATALOG.sources
MARKETS = CATALOG.markets
MARKET = MARKETS.default

FAMILY_INCOME = "11100009-vancouver"
FAMILY_INCOME_ABBOTSFORD = "11100009-abbotsford-mission"
AVERAGE_RENT = "v3823105"
AVERAGE_RENT_ABBOTSFORD = "v3823125"
ASKING_RENT = "46100092-vancouver"
CMA_ID = "2021S0503933"
MUNICIPALITY_IDS = {name: municipality.census_id for name, municipality in MARKET.municipalities.items()}
