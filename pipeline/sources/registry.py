"""The sources that belong to no single market. Those that read a market's places are built from the markets."""

from pipeline.model.markets import Markets
from pipeline.sources import alberta_tax, bc_tax, bis, boc, boundaries, census, crea, statcan, user_fsa, user_prices
from pipeline.sources.base import Source


def shared_sources(markets: Markets) -> list[Source]:
    """Returns the sources in the order in which an import tries their readers.

    Statistics Canada's must come last, because it rejects each of its tables that is not in use, such as the census.
    """
    return [
        boundaries.SOURCE,
        boc.SOURCE,
        *census.sources(markets),
        bis.SOURCE,
        *bc_tax.sources(markets),
        *alberta_tax.sources(markets),
        crea.source(markets),
        user_prices.source(markets),
        user_fsa.SOURCE,
        *statcan.sources(markets),
    ]
