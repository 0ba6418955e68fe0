"""Canadian housing affordability indices, traceable to their sources. The public Python API is `pipeline.api`.

A price takes this route from a board's PDF to a reader:

1. The board's reader, in `markets/`, parses the PDF into `Price` facts.
2. `ingest/` archives the PDF, and inserts the facts into the table `store.prices`.
3. The view `benchmarks`, in `storage/views.sql`, picks the best stored version of each price.
4. `publish/computation.py` passes that view to `indices/vsi.py`, and writes the result to the table `derived.vsi`.
5. `outputs/publication.py` copies the database to `published/vsi.duckdb`, where readers query the view `vsi`.
"""

__version__ = "0.4.0"
