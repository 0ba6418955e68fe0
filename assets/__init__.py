"""The Dagster layer. It is thin: the work is done in `pipeline`."""
