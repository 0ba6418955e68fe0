"""A name from earlier releases, kept for the sources that users wrote."""

from pipeline.catalog import default_catalog

read_report = next(iter(default_catalog().board_sources.values())).read
