ALTER TABLE store.log ADD COLUMN extension VARCHAR;
ALTER TABLE store.log ADD COLUMN release VARCHAR;

-- The reader now says which month a report is for, and whether it lacks its table. Earlier releases inferred both.
ALTER TABLE store.documents ADD COLUMN report_month DATE;
ALTER TABLE store.documents ADD COLUMN is_partial BOOLEAN DEFAULT false;
UPDATE store.documents SET report_month = period_start, is_partial = fact_count = 1
WHERE source IN ('gvr', 'fvreb') AND sha256 NOT IN (SELECT sha256 FROM store.log WHERE origin = 'starter');

-- Which version of a source's reader last read each document, and the places that it knew, separated by "|".
-- NULL stands for the places of the default market. `problem` is why it rejected a document whose old facts were kept.
CREATE TABLE store.readings (
    sha256 VARCHAR NOT NULL,
    source VARCHAR NOT NULL,
    version INTEGER NOT NULL,
    places VARCHAR,
    problem VARCHAR
);
INSERT INTO store.readings (sha256, source, version)
SELECT DISTINCT sha256, source, 1 FROM store.log WHERE kind = 'retrieval';
