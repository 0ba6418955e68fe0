-- The views over the warehouse. Those in the `store` schema are internal. The others are published, and
-- dictionary.toml describes their columns.
--
-- Facts are stored by the hash of their document (sha256), and these views decide which document's value is current.
-- A run reads the slowest of them many times, so it reads copies in `derived`. `schema.update_current_values` renews
-- those in the same transaction as any change that affects them.
--
-- Views hold no data, so they are replaced whenever this file changes and need no migration. Readers run them in their
-- own DuckDB clients, so they may use only SQL that DuckDB 1.0 understands.

CREATE OR REPLACE VIEW store.retractions AS
SELECT *, release IS NOT NULL AND retrieved_at > logged_at + INTERVAL 1 DAY AS is_dated_ahead
FROM store.log WHERE kind = 'retraction';

-- Every retrieval that is in use, once for each time that it was logged. A retrieval is left out if its document was
-- rejected, if its source is not in the catalog, or if it was retracted. Only a later import of the same file undoes
-- a retraction. Retracting a retrieval that is dated in the future withdraws only the times that are in the future.
CREATE OR REPLACE VIEW store.events AS
SELECT e.* EXCLUDE (retracted, redated, redated_at), d.period_end, d.report_month, d.is_partial
FROM (
    FROM store.log LEFT JOIN (
        SELECT
            retrieval_id, max(seq) FILTER (NOT is_dated_ahead) AS retracted,
            max(seq) FILTER (is_dated_ahead) AS redated, max(logged_at) FILTER (is_dated_ahead) AS redated_at
        FROM store.retractions GROUP BY retrieval_id
    ) USING (retrieval_id)
) e
JOIN store.documents d USING (sha256)
WHERE kind = 'retrieval'
    AND problem IS NULL
    AND d.source IN (SELECT source FROM derived.sources)
    AND (retracted IS NULL OR (origin = 'imported' AND seq > retracted))
    AND (redated IS NULL OR seq > redated OR retrieved_at <= redated_at);

-- One row for each retrieval in use, with the first and the last time that it was logged.
CREATE OR REPLACE VIEW store.citations AS
SELECT
    e.retrieval_id, d.source, d.org,
    d.title || CASE WHEN starts_with(e.url, 'https://web.archive.org/') THEN ' (a copy from the Wayback Machine)' ELSE '' END
        AS title,
    coalesce(e.url, d.landing_page) AS url,
    min(e.retrieved_at) AS retrieved_at, max(e.retrieved_at) AS last_confirmed_at, e.sha256, e.origin,
    d.licence, d.licence_url, d.period_start, d.period_end, min(e.file_name) AS file_name,
    'archive/documents/' || left(e.sha256, 2) || '/' || e.sha256 AS archived_file,
    max(e.request_url) AS request_url, max(e.request_body) AS request_body
FROM store.events e JOIN store.documents d USING (sha256)
GROUP BY ALL;

CREATE TABLE derived.citations AS FROM store.citations;
CREATE OR REPLACE VIEW citations AS FROM derived.citations;

-- The retrievals that a user has withdrawn, and why.
CREATE OR REPLACE VIEW retractions AS
SELECT x.retrieval_id, x.source, d.title, x.sha256, x.logged_at AS retracted_at, x.reason
FROM store.log x LEFT JOIN store.documents d USING (sha256)
WHERE x.kind = 'retraction';

-- The retrievals that make their document the latest. Downloading a stored document again does not, unless the
-- publisher served another version in between. A report is one document at any address. Other downloads can have
-- several pages, so their versions are compared by address.
CREATE OR REPLACE VIEW store.arrivals AS
SELECT sha256, retrieval_id, origin, url, retrieved_at, period_end FROM store.events
QUALIFY origin <> 'fetched'
    OR row_number() OVER (PARTITION BY sha256 ORDER BY retrieved_at, seq) = 1
    OR sha256 <> lag(sha256) OVER (
        PARTITION BY origin, source, expected, if(report_month IS NULL, coalesce(request_url, url), NULL)
        ORDER BY retrieved_at, seq
    );

CREATE TABLE derived.arrivals AS FROM store.arrivals;

-- Ranks the documents in use. Where several give the same value, the one with the lowest rank is used. The latest
-- arrival comes first, and the starter figures come last. The other sort keys only break ties. The order of loading is
-- not among them, so it cannot change an answer. A document is cited by its latest retrieval.
CREATE OR REPLACE VIEW store.ranked AS
WITH ranks AS (
    SELECT sha256, row_number() OVER (
        ORDER BY bool_and(origin = 'starter'), max(retrieved_at) DESC, any_value(period_end) DESC, sha256
    ) AS rank
    FROM derived.arrivals GROUP BY sha256
)
SELECT sha256, retrieval_id, rank FROM ranks JOIN store.events USING (sha256)
QUALIFY row_number() OVER (
    PARTITION BY sha256 ORDER BY origin = 'starter', retrieved_at DESC, url IS NULL, retrieval_id
) = 1;

CREATE TABLE derived.ranked AS FROM store.ranked;

-- The monthly reports. A partial one has no table. A report is "served" if it was downloaded from its publisher, and
-- not imported or copied from the Wayback Machine.
CREATE OR REPLACE VIEW store.reports AS
SELECT
    sha256, source, report_month AS month, is_partial,
    min(retrieved_at) AS first_retrieved_at,
    min(retrieved_at) FILTER (is_served) AS first_served_at,
    max(retrieved_at) FILTER (is_served) AS last_served_at
FROM (SELECT *, origin = 'fetched' AND NOT starts_with(url, 'https://web.archive.org/') AS is_served FROM store.events)
WHERE report_month IS NOT NULL
GROUP BY ALL;

-- Only the board can withdraw a table, by later serving that month's report without it. For a table that was not served,
-- the partial report must have first appeared after the table was obtained, or the source must declare the month as
-- withdrawn. A partial report is replaced by any table of its month that is not withdrawn. Of a month's full reports,
-- all but the best are superseded as a whole, so that a row which a reissue drops or renames does not stay.
CREATE OR REPLACE VIEW store.report_states AS
SELECT
    sha256, is_withdrawn,
    is_partial AND bool_or(NOT is_partial AND NOT is_withdrawn) OVER (PARTITION BY source, month) AS is_replaced,
    NOT is_partial AND row_number() OVER (PARTITION BY source, month, is_partial ORDER BY is_withdrawn, rank) > 1
        AS is_superseded
FROM (
    SELECT *, NOT is_partial AND coalesce(
        CASE
            WHEN last_served_at IS NOT NULL THEN last_served_at < max(last_served_at) FILTER (is_partial) OVER same_month
            ELSE is_declared OR first_retrieved_at < max(first_served_at) FILTER (is_partial) OVER same_month
        END,
        false
    ) AS is_withdrawn
    FROM store.reports JOIN derived.ranked USING (sha256)
    LEFT JOIN (SELECT *, true AS is_declared FROM derived.withdrawn_reports) USING (source, month)
    WINDOW same_month AS (PARTITION BY source, month)
);

CREATE TABLE derived.report_states AS FROM store.report_states;

-- The ranks of the documents whose facts can be current.
CREATE OR REPLACE VIEW store.candidates AS
FROM derived.ranked WHERE sha256 NOT IN (SELECT sha256 FROM derived.report_states WHERE is_superseded);

-- The best published price and the best restated price for each board, month, area and property type. A price from a
-- replaced partial report or a withdrawn table is used only if there is no other, and a starter figure comes last.
-- A month that has a full report uses no starter figure.
-- Restated prices come from CREA's workbook. Each workbook restates the whole history, so two of them cannot be mixed,
-- and only the best-ranked one is used.
CREATE OR REPLACE VIEW store.current_prices AS
SELECT * EXCLUDE (rank, is_withdrawn, is_replaced, is_superseded), coalesce(is_withdrawn, false) AS withdrawn
FROM store.prices JOIN store.candidates USING (sha256)
LEFT JOIN derived.report_states USING (sha256)
WHERE board IN (SELECT board FROM derived.boards)
    AND NOT (price_source = 'starter' AND (board, month) IN (
        SELECT (board, month) FROM store.prices SEMI JOIN derived.report_states USING (sha256)
        WHERE price_source = 'report'
    ))
QUALIFY (NOT restated OR rank = min(rank) OVER (PARTITION BY restated))
    AND row_number() OVER (
        PARTITION BY restated, board, month, area, property_type
        ORDER BY price_source = 'starter', withdrawn, coalesce(is_replaced, false), rank
    ) = 1;

CREATE TABLE derived.current_prices AS FROM store.current_prices;

-- The price as the board published it or, if there is none, the restated price.
CREATE OR REPLACE VIEW benchmarks AS
SELECT
    board, month, area, area_name, property_type, benchmark_price, price_index, change_1m_pct, change_3m_pct,
    change_6m_pct, change_1y_pct, change_3y_pct, change_5y_pct, change_10y_pct, price_source, retrieval_id, place,
    withdrawn
FROM derived.current_prices
QUALIFY row_number() OVER (PARTITION BY board, month, area, property_type ORDER BY restated) = 1;

CREATE OR REPLACE VIEW restated_benchmarks AS
SELECT board, month, area, area_name, property_type, benchmark_price, price_index, price_source, retrieval_id, place
FROM derived.current_prices WHERE restated;

-- Sales and listings as each report prints them. As with prices, a month that has a full report uses no starter figure.
-- One document stands for each report. It may be a superseded one, because a board's price tables alone have no sales.
CREATE OR REPLACE VIEW store.reported_activity AS
SELECT * EXCLUDE (sha256, rank, is_withdrawn, is_replaced, is_superseded, is_starter), coalesce(is_withdrawn, false) AS withdrawn
FROM store.activity JOIN derived.ranked USING (sha256) LEFT JOIN derived.report_states USING (sha256)
JOIN (SELECT retrieval_id, origin = 'starter' AS is_starter FROM citations) USING (retrieval_id)
WHERE board IN (SELECT board FROM derived.boards)
    AND NOT (is_starter AND (board, report_month) IN (
        SELECT (board, month) FROM derived.current_prices WHERE price_source = 'report'
    ))
QUALIFY dense_rank() OVER (PARTITION BY board, report_month ORDER BY withdrawn, coalesce(is_replaced, false), rank) = 1;

-- A month's own report comes first, unless the board withdrew it, and then the newest report that prints the month.
CREATE OR REPLACE VIEW market_activity AS
SELECT
    board, month, area, area_name, property_type, sales, new_listings, active_listings, median_price,
    sales_to_active_pct, retrieval_id, place
FROM store.reported_activity
QUALIFY row_number() OVER (
    PARTITION BY board, month, area, property_type ORDER BY withdrawn, report_month <> month, report_month DESC
) = 1;

-- This view, like the other views of facts below, keeps each value from its best-ranked document. Each reply from a
-- publisher repeats a series' whole history, so this one has millions of rows to choose from, and avoids sorting them.
CREATE OR REPLACE VIEW store.current_observations AS
WITH versions AS NOT MATERIALIZED (FROM store.observations JOIN store.candidates USING (sha256))
SELECT series, date, value, retrieval_id, place
FROM versions SEMI JOIN (SELECT series, date, min(rank) AS rank FROM versions GROUP BY ALL) USING (series, date, rank)
WHERE series IN (SELECT series FROM derived.series);

CREATE TABLE derived.current_observations AS FROM store.current_observations;
CREATE OR REPLACE VIEW observations AS FROM derived.current_observations;

CREATE OR REPLACE VIEW series AS SELECT series, source, name, unit, frequency FROM derived.series;

CREATE OR REPLACE VIEW mortgage_rates AS
SELECT series, date, value AS rate_pct, retrieval_id, place FROM main.observations
WHERE series IN (SELECT series FROM derived.series WHERE is_mortgage_rate);

CREATE OR REPLACE VIEW tax_rates AS
SELECT year, municipality, rate_per_1000, retrieval_id, place FROM store.tax_rates JOIN store.candidates USING (sha256)
QUALIFY row_number() OVER (PARTITION BY year, municipality ORDER BY rank) = 1;

CREATE OR REPLACE VIEW census_profiles AS
SELECT census_year, fsa, measure, value, retrieval_id, place FROM store.census_values JOIN derived.ranked USING (sha256)
QUALIFY row_number() OVER (PARTITION BY census_year, fsa, measure ORDER BY rank) = 1;

CREATE OR REPLACE VIEW census_places AS
SELECT census_year, geography, measure, value, retrieval_id, place
FROM store.place_values JOIN derived.ranked USING (sha256)
QUALIFY row_number() OVER (PARTITION BY census_year, geography, measure ORDER BY rank) = 1;

CREATE OR REPLACE VIEW fsa_records AS
SELECT base_year, fsa, measure, value, retrieval_id, place FROM store.fsa_values JOIN derived.ranked USING (sha256)
QUALIFY row_number() OVER (PARTITION BY base_year, fsa, measure ORDER BY rank) = 1;

CREATE OR REPLACE VIEW fsa_boundaries AS
SELECT fsa, rings, retrieval_id, place FROM store.boundaries JOIN derived.ranked USING (sha256)
QUALIFY row_number() OVER (PARTITION BY fsa ORDER BY rank) = 1;

-- Every vintage of every value, in one long table. A vintage is a value as one document gave it.
CREATE OR REPLACE VIEW store.vintages AS
SELECT
    sha256, CASE WHEN restated THEN 'restated_benchmarks' ELSE 'benchmarks' END AS dataset,
    concat_ws('/', board, area, property_type) AS item, month AS period, field, value
FROM store.prices UNPIVOT (value FOR field IN (benchmark_price, price_index, change_1m_pct))
UNION ALL
SELECT sha256, 'market_activity', concat_ws('/', board, area, property_type), month, field, value
FROM store.activity UNPIVOT (value FOR field IN (sales, new_listings, active_listings, median_price, sales_to_active_pct))
WHERE month = report_month
UNION ALL
SELECT sha256, 'observations', series, date, 'value', value FROM store.observations
UNION ALL
SELECT sha256, 'tax_rates', municipality, make_date(year, 1, 1), 'rate_per_1000', rate_per_1000 FROM store.tax_rates
UNION ALL
SELECT sha256, 'census_profiles', fsa, make_date(census_year, 1, 1), measure, value FROM store.census_values
UNION ALL
SELECT sha256, 'census_places', geography, make_date(census_year, 1, 1), measure, value FROM store.place_values
UNION ALL
SELECT sha256, 'fsa_records', fsa, make_date(base_year, 1, 1), measure, value FROM store.fsa_values
WHERE value IS NOT NULL;

-- Each time that a later retrieval changed a value. `contested` keeps the values on which documents disagree.
-- `timeline` puts the retrievals of each value in the reverse order of their ranks, each beside the one before.
CREATE OR REPLACE VIEW revisions AS
WITH contested AS (
    SELECT * FROM store.vintages SEMI JOIN (
        SELECT dataset, item, period, field FROM store.vintages GROUP BY ALL HAVING min(value) < max(value)
    ) USING (dataset, item, period, field)
), timeline AS (
    SELECT
        dataset, item, period, field,
        lag(value) OVER same AS old_value, value AS new_value, retrieved_at AS new_retrieved_at,
        lag(retrieval_id) OVER same AS old_retrieval_id, retrieval_id AS new_retrieval_id
    FROM contested JOIN derived.arrivals USING (sha256)
    WINDOW same AS (
        PARTITION BY dataset, item, period, field
        ORDER BY origin <> 'starter', retrieved_at, period_end, sha256 DESC, url IS NOT NULL, retrieval_id DESC
    )
)
SELECT
    dataset, item, period, field, old_value, new_value, old.retrieved_at AS old_retrieved_at, new_retrieved_at,
    old_retrieval_id, new_retrieval_id
FROM timeline JOIN citations old ON old.retrieval_id = old_retrieval_id
WHERE old_value <> new_value AND old.retrieved_at <= new_retrieved_at;

-- The computed indices and their breaks, without the columns that are only for internal use. `schema.py` creates
-- the `derived` tables from the columns that `dictionary.toml` lists.
CREATE OR REPLACE VIEW breaks AS SELECT * FROM derived.breaks;

CREATE OR REPLACE VIEW vsi AS
SELECT * EXCLUDE (inputs, linked_price, linked_vsi, linked_qualifying_index, break_factor, region_income, fixed_from)
FROM derived.vsi;

CREATE OR REPLACE VIEW boc_hai AS SELECT * EXCLUDE (inputs) FROM derived.boc_hai;

CREATE OR REPLACE VIEW fsa_indices AS SELECT * EXCLUDE (inputs) FROM derived.fsa_indices;

-- Each month's VSI and qualifying index beside the average, lowest and highest of its series. Both use linked prices,
-- which remove the steps that restatements cause. The qualifying index starts in 2013, as the rates charged do.
-- The months before `fixed_from` have rows, but count for nothing.
CREATE OR REPLACE VIEW long_run AS
WITH measured AS (
    SELECT row_id, scenario, board, area, property_type, month, 'vsi' AS measure, linked_vsi AS value, fixed_from
    FROM derived.vsi WHERE linked_vsi IS NOT NULL
    UNION ALL
    SELECT row_id, scenario, board, area, property_type, month, 'qualifying_index', linked_qualifying_index, fixed_from
    FROM derived.vsi WHERE month >= DATE '2013-01-01' AND linked_qualifying_index IS NOT NULL
), runs AS (
    SELECT
        scenario, board, area, property_type, measure, avg(value) AS average, min(value) AS lowest,
        max(value) AS highest, count(*)::INTEGER AS months, min(month) AS first_month, max(month) AS last_month
    FROM measured WHERE month >= coalesce(fixed_from, month) GROUP BY ALL
)
SELECT
    scenario, board, month, area, property_type, measure, value, average, lowest, highest, months, first_month,
    last_month, row_id, fixed_from
FROM measured JOIN runs USING (scenario, board, area, property_type, measure);

-- Every index row, with the keys of its inputs separated by semicolons. An input that thousands of rows share is stored
-- only once, under its key, in derived.inputs.
CREATE OR REPLACE VIEW store.index_rows AS
SELECT 'vsi' AS index_name, row_id, inputs FROM derived.vsi
UNION ALL SELECT 'boc_hai', row_id, inputs FROM derived.boc_hai
UNION ALL SELECT 'fsa_indices', row_id, inputs FROM derived.fsa_indices;

-- One row for each input of each index row.
CREATE OR REPLACE VIEW lineage AS
SELECT index_name, row_id, role, item, period, value, status, note, retrieval_id, place
FROM (SELECT index_name, row_id, unnest(string_split(inputs, ';')) AS key FROM store.index_rows)
JOIN derived.inputs USING (index_name, key);
