"""Size and time limits on downloads and documents.

They stop a damaged or hostile file from using up the machine. Each is well above what the real files need.
"""

MB = 1_000_000

# Limits on downloading.
DOWNLOAD_BYTES = 500 * MB
DOWNLOAD_SECONDS = 900
REDIRECTS = 5
PAGES = 200
"""The most pages of a paginated reply to follow."""
RETRY_AFTER_SECONDS = 30
"""The longest wait that a server can ask for in a Retry-After header."""

# Limits on reading a document.
UNPACKED_BYTES = 3_000 * MB
"""Applies to documents that are streamed: CSV files and zip members. The Labour Force Survey's table is the largest."""
IN_MEMORY_BYTES = 100 * MB
"""Applies to documents that are held in memory: PDFs, JSON, web pages and unpacked workbooks."""
LINE_CHARACTERS = 1_000_000
ZIP_MEMBERS = 1_000
WORKBOOK_CELLS = 5_000_000
WORKBOOK_SECONDS = 60
TABLE_ROWS = 300_000
"""The most rows that a reader takes from one table. The rows that it passes over do not count."""
PDF_PAGES = 200
PDF_UNPACKED_BYTES = 25 * MB
"""Applies to all of a PDF's content but its images and fonts."""
PDF_TEXT_OPERATIONS = 300_000
JSON_DEPTH = 32
