-- Grain: one row for each row delivered. The view shows those that count.
CREATE TABLE held.purchase_orders (
    delivery_id INTEGER NOT NULL,
    order_date DATE NOT NULL,
    sku VARCHAR NOT NULL,
    location VARCHAR NOT NULL,
    quantity DOUBLE NOT NULL,
    supplier VARCHAR,
    order_id VARCHAR,
    receipt_date DATE,
    received_quantity DOUBLE,
    expected_date DATE,
    status VARCHAR,
    is_cancelled BOOLEAN,
    purchase_factor DOUBLE
);

CREATE VIEW main.purchase_orders AS
SELECT given.* EXCLUDE (delivery_id)
FROM held.purchase_orders AS given
ANTI JOIN held.replaced_keys AS replaced
    ON
        replaced.source = 'purchase_orders'
        AND given.delivery_id = replaced.delivery_id
        AND given.order_date = replaced.date
        AND given.sku = replaced.sku
        AND given.location = replaced.location
WHERE EXISTS (SELECT 1 FROM held.sources WHERE sources.source = 'purchase_orders');
