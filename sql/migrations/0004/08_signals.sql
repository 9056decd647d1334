-- Grain: one row for each row delivered.
CREATE TABLE held.signals (
    delivery_id INTEGER NOT NULL,
    date DATE NOT NULL,
    name VARCHAR NOT NULL,
    value DOUBLE NOT NULL,
    sku VARCHAR,
    category VARCHAR,
    location VARCHAR
);

CREATE VIEW main.signals AS
SELECT given.* EXCLUDE (delivery_id)
FROM held.signals AS given
WHERE EXISTS (SELECT 1 FROM held.sources WHERE sources.source = 'signals');
