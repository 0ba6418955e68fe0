-- Facts belong to a document, not to a retrieval, so the same bytes retrieved again add none.

CREATE TABLE store.log (
    seq INTEGER NOT NULL,
    checksum VARCHAR NOT NULL,
    kind VARCHAR NOT NULL,
    retrieval_id VARCHAR NOT NULL,
    retrieved_at TIMESTAMP NOT NULL,
    logged_at TIMESTAMP NOT NULL,
    origin VARCHAR NOT NULL,
    source VARCHAR NOT NULL,
    sha256 VARCHAR NOT NULL,
    url VARCHAR,
    file_name VARCHAR,
    expected VARCHAR,
    etag VARCHAR,
    last_modified VARCHAR,
    reason VARCHAR,
    problem VARCHAR
);

CREATE TABLE store.documents (
    sha256 VARCHAR NOT NULL,
    source VARCHAR NOT NULL,
    org VARCHAR NOT NULL,
    title VARCHAR NOT NULL,
    landing_page VARCHAR,
    licence VARCHAR NOT NULL,
    licence_url VARCHAR,
    subjects VARCHAR[] NOT NULL,
    period_start DATE,
    period_end DATE,
    fact_count INTEGER NOT NULL
);

CREATE TABLE store.prices (
    sha256 VARCHAR NOT NULL,
    place VARCHAR NOT NULL,
    restated BOOLEAN NOT NULL,
    board VARCHAR NOT NULL,
    month DATE NOT NULL,
    area VARCHAR NOT NULL,
    area_name VARCHAR NOT NULL,
    property_type VARCHAR NOT NULL,
    benchmark_price DOUBLE NOT NULL,
    price_source VARCHAR NOT NULL,
    price_index DOUBLE,
    change_1m_pct DOUBLE,
    change_3m_pct DOUBLE,
    change_6m_pct DOUBLE,
    change_1y_pct DOUBLE,
    change_3y_pct DOUBLE,
    change_5y_pct DOUBLE,
    change_10y_pct DOUBLE,
    release_price DOUBLE
);

CREATE TABLE store.observations (
    sha256 VARCHAR NOT NULL,
    place VARCHAR NOT NULL,
    series VARCHAR NOT NULL,
    date DATE NOT NULL,
    value DOUBLE NOT NULL
);

CREATE TABLE store.tax_rates (
    sha256 VARCHAR NOT NULL,
    place VARCHAR NOT NULL,
    year INTEGER NOT NULL,
    municipality VARCHAR NOT NULL,
    rate_per_1000 DOUBLE NOT NULL
);

CREATE TABLE store.census_values (
    sha256 VARCHAR NOT NULL,
    place VARCHAR NOT NULL,
    census_year INTEGER NOT NULL,
    fsa VARCHAR NOT NULL,
    measure VARCHAR NOT NULL,
    value DOUBLE NOT NULL
);

CREATE TABLE store.fsa_values (
    sha256 VARCHAR NOT NULL,
    place VARCHAR NOT NULL,
    base_year INTEGER NOT NULL,
    fsa VARCHAR NOT NULL,
    measure VARCHAR NOT NULL,
    value DOUBLE
);

CREATE TABLE store.boundaries (
    sha256 VARCHAR NOT NULL,
    place VARCHAR NOT NULL,
    fsa VARCHAR NOT NULL,
    rings VARCHAR NOT NULL
);
