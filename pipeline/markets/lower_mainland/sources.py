"""The sources that this market adds to the catalog."""

from pipeline.markets.lower_mainland import fvreb, gvr

SOURCES = [gvr.SOURCE, fvreb.SOURCE]
