"""The City of Calgary, as the Calgary Real Estate Board (CREB) reports it."""

from pipeline.markets import read_market

BOARD = read_market("calgary").boards["calgary"]
