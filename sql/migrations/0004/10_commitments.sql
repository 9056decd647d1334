-- What is promised to customers: a figure beside the stock, and the order lines that are open.
DROP VIEW main.stock;

ALTER TABLE held.stock ADD COLUMN committed DOUBLE;
ALTER TABLE held.settled_stock ADD COLUMN committed DOUBLE;

CREATE VIEW main.stock AS
SELECT given.* EXCLUDE (delivery_id)
FROM held.stock AS given
ANTI JOIN held.replaced_keys AS replaced
    ON
        replaced.source = 'stock'
        AND given.delivery_id = replaced.delivery_id
        AND given.date = replaced.date
        AND given.sku = replaced.sku
        AND given.location = replaced.location
WHERE EXISTS (SELECT 1 FROM held.sources WHERE sources.source = 'stock');

-- Grain: one row for each line delivered. Like lines add up, since two customers may want the same.
CREATE TABLE held.customer_orders (
    delivery_id INTEGER NOT NULL,
    due_date DATE NOT NULL,
    sku VARCHAR NOT NULL,
    location VARCHAR NOT NULL,
    quantity DOUBLE NOT NULL,
    order_date DATE,
    order_id VARCHAR
);

CREATE VIEW main.customer_orders AS
SELECT given.* EXCLUDE (delivery_id)
FROM held.customer_orders AS given
WHERE EXISTS (SELECT 1 FROM held.sources WHERE sources.source = 'customer_orders');
