-- Grain: one row for each row delivered. The view shows those that count.
CREATE TABLE held.items (
    delivery_id INTEGER NOT NULL,
    sku VARCHAR NOT NULL,
    location VARCHAR,
    name VARCHAR,
    category VARCHAR,
    supplier VARCHAR,
    unit_cost DOUBLE,
    unit_price DOUBLE,
    lead_time_days DOUBLE,
    review_days DOUBLE,
    pack_size DOUBLE,
    min_order DOUBLE,
    order_cost DOUBLE,
    holding_cost DOUBLE,
    shortage_cost DOUBLE,
    service_target DOUBLE,
    shelf_life_days DOUBLE,
    salvage_value DOUBLE,
    is_critical BOOLEAN,
    is_discontinued BOOLEAN,
    replaces VARCHAR,
    purchase_factor DOUBLE
);

CREATE VIEW main.items AS
SELECT
    given.* EXCLUDE (delivery_id)
    REPLACE (coalesce(given.pack_size, CASE WHEN given.purchase_factor > 1 THEN given.purchase_factor END) AS pack_size)
FROM held.items AS given
WHERE EXISTS (SELECT 1 FROM held.sources WHERE sources.source = 'items')
QUALIFY row_number() OVER (PARTITION BY given.sku, given.location ORDER BY given.delivery_id DESC) = 1;
