"""The Dagster layer: assets, checks, jobs, schedules and one sensor. Start with `graph.py`.

A source's "report" is what a real estate board publishes each month. The `report` asset is the web page that we make.

The work itself is done by the `pipeline` package. An asset opens the data directory, calls `pipeline`, and reports
what happened. Data passes from asset to asset through DuckDB, so the assets are linked by plain `deps`.
"""
