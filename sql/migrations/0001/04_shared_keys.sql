-- Grain: one row for each source, date, sku and location of a delivery that a later origin also holds.
CREATE TABLE held.shared_keys (
    source VARCHAR NOT NULL,
    date DATE NOT NULL,
    sku VARCHAR NOT NULL,
    location VARCHAR,
    delivery_id INTEGER NOT NULL,
    latest_id INTEGER NOT NULL
);

CREATE VIEW held.replaced_keys AS
SELECT
    shared_keys.source,
    shared_keys.date,
    shared_keys.sku,
    shared_keys.location,
    shared_keys.delivery_id
FROM held.shared_keys
INNER JOIN held.sources ON shared_keys.source = sources.source
WHERE sources.overlap = 'replace';
