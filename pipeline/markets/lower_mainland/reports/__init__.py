"""Reads the monthly PDF reports of both boards, which have much the same layout.

A report opens with a news release, and a later page has a table of benchmark prices. `reader.py` takes these steps:

1. `table.py` finds the table's rows on each page, and `rows.py` splits each row into an area and its figures.
2. `report_month.py` works out which month the report is for, with the help of `news_release.py`.
3. `blocks.py` groups the rows by property type, and checks that none was lost.
4. `activity.py` adds GVR's sales and listings, from `release_totals.py` and `activity_table.py`.
"""
