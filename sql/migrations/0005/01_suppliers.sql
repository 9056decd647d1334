-- Grain: one row for each row delivered. The view shows a repeated row once.
CREATE TABLE held.suppliers (
    delivery_id INTEGER NOT NULL,
    supplier VARCHAR NOT NULL,
    location VARCHAR,
    order_cost DOUBLE,
    min_order_value DOUBLE,
    load_capacity DOUBLE,
    order_days VARCHAR,
    place VARCHAR -- the file and row, for messages
);

CREATE VIEW main.suppliers AS
SELECT DISTINCT given.* EXCLUDE (delivery_id, place)
FROM held.suppliers AS given
WHERE EXISTS (SELECT 1 FROM held.sources WHERE sources.source = 'suppliers');
