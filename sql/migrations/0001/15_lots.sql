-- Grain: one row for each row delivered. The view shows those that count.
CREATE TABLE held.lots (
    delivery_id INTEGER NOT NULL,
    date DATE NOT NULL,
    sku VARCHAR NOT NULL,
    location VARCHAR NOT NULL,
    expiry_date DATE,
    quantity DOUBLE NOT NULL
);

CREATE VIEW main.lots AS
SELECT given.* EXCLUDE (delivery_id)
FROM held.lots AS given
ANTI JOIN held.replaced_keys AS replaced
    ON
        replaced.source = 'lots'
        AND given.delivery_id = replaced.delivery_id
        AND given.date = replaced.date
        AND given.sku = replaced.sku
        AND given.location = replaced.location
WHERE EXISTS (SELECT 1 FROM held.sources WHERE sources.source = 'lots');
