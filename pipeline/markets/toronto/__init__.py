"""Greater Toronto, which the Toronto Regional Real Estate Board (TRREB) covers."""

from pipeline.markets import read_market

BOARD = read_market("toronto").boards["toronto"]
