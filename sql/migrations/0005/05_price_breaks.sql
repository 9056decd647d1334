-- Grain: one row for each row delivered. The view shows a repeated row once.
CREATE TABLE held.price_breaks (
    delivery_id INTEGER NOT NULL,
    sku VARCHAR NOT NULL,
    supplier VARCHAR,
    min_quantity DOUBLE NOT NULL,
    unit_cost DOUBLE NOT NULL,
    place VARCHAR -- the file and row, for messages
);

CREATE VIEW main.price_breaks AS
SELECT DISTINCT given.* EXCLUDE (delivery_id, place)
FROM held.price_breaks AS given
WHERE EXISTS (SELECT 1 FROM held.sources WHERE sources.source = 'price_breaks');
