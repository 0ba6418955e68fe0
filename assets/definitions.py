"""The definitions that Dagster loads. `definitions` builds them with other options."""

from assets.graph import definitions

__all__ = ["definitions", "defs"]

defs = definitions()
