CREATE TABLE store.activity (
    sha256 VARCHAR NOT NULL,
    place VARCHAR NOT NULL,
    board VARCHAR NOT NULL,
    report_month DATE NOT NULL,
    month DATE NOT NULL,
    area VARCHAR NOT NULL,
    area_name VARCHAR NOT NULL,
    property_type VARCHAR NOT NULL,
    sales INTEGER,
    new_listings INTEGER,
    active_listings INTEGER,
    median_price DOUBLE,
    sales_to_active_pct DOUBLE
);

-- The tables that a reader could not read with certainty, in a document whose other figures it kept.
CREATE TABLE store.left_out (
    sha256 VARCHAR NOT NULL,
    part VARCHAR NOT NULL,
    reason VARCHAR NOT NULL
);
