-- Grain: one row for each row delivered. The view shows those that count.
CREATE TABLE held.stock (
    delivery_id INTEGER NOT NULL,
    date DATE NOT NULL,
    sku VARCHAR NOT NULL,
    location VARCHAR NOT NULL,
    on_hand DOUBLE,
    in_stock DOUBLE
);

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
