-- Grain: one row for each row delivered. The view shows a repeated row once.
CREATE TABLE held.overrides (
    delivery_id INTEGER NOT NULL,
    sku VARCHAR NOT NULL,
    location VARCHAR,
    reorder_point DOUBLE,
    order_up_to DOUBLE,
    reason VARCHAR NOT NULL,
    start_date DATE,
    expiry_date DATE NOT NULL
);

CREATE VIEW main.overrides AS
SELECT DISTINCT given.* EXCLUDE (delivery_id)
FROM held.overrides AS given
WHERE EXISTS (SELECT 1 FROM held.sources WHERE sources.source = 'overrides');
