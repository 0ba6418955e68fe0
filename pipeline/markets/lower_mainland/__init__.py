"""The Lower Mainland, which the real estate boards of Greater Vancouver and the Fraser Valley cover together."""

from pipeline.markets import read_market
from pipeline.model.markets import Markets

MARKET = read_market("lower-mainland")
GREATER_VANCOUVER, FRASER_VALLEY = MARKET.boards.values()
LOWER_MAINLAND = MARKET.key
"""The key of the area whose prices both boards print."""
BOTH_BOARDS = Markets(MARKET)
"""Looks up an area at either board. No two of their areas have the same name."""
