"""The credits and legal notices that the report and the exports must show with the figures."""

from collections.abc import Iterable

from pipeline.catalog import Catalog
from pipeline.model.markets import Market
from pipeline.outputs.formatting import join_words

VSI_CREDIT = (
    "The Vancouver Special Index (VSI) was defined by Bronson Job (bronsonjob.com) and is used under CC BY 4.0."
)
TRADEMARKS = (
    "MLS®, Multiple Listing Service® and the MLS® Home Price Index are trademarks of The Canadian Real Estate "
    "Association (CREA), which also controls the REALTOR® marks. They appear only to name the source; this project "
    "holds no licence from CREA."
)


def data_credit(catalog: Catalog, markets: Iterable[Market]) -> str:
    """Names the publishers behind the figures of these markets."""
    markets = list(markets)
    boards = [board.credit or board.organization for market in markets for board in market.boards.values()]
    tax_publishers = dict.fromkeys(tax_publisher(catalog, market) for market in markets)
    taxes = "".join(f", tax rates from the {publisher}" for publisher in tax_publishers if publisher)
    return (
        f"Prices come from {join_words(boards)}, rates from the Bank of Canada{taxes} and resale prices from the BIS. "
        "Incomes, asking rents and census figures are adapted from Statistics Canada, and average rents from Canada "
        "Mortgage and Housing Corporation. Each keeps its publisher's terms, and no publisher endorses these results."
    )


def all_credits(catalog: Catalog, markets: Iterable[Market]) -> str:
    return f"{VSI_CREDIT} {data_credit(catalog, markets)} {TRADEMARKS}"


def tax_publisher(catalog: Catalog, market: Market) -> str | None:
    return catalog.sources[market.property_tax.source].org if market.property_tax.source else None


def places_covered(markets: Iterable[Market]) -> list[str]:
    """Returns the name of each board's territory, as it is written in a sentence."""
    return [board.name_in_a_sentence or board.name for market in markets for board in market.boards.values()]
