-- Grain: one row for each row delivered. The view shows those that count.
CREATE TABLE held.promotions (
    delivery_id INTEGER NOT NULL,
    sku VARCHAR NOT NULL,
    location VARCHAR,
    start_date DATE NOT NULL,
    end_date DATE NOT NULL,
    discount DOUBLE
);

CREATE VIEW main.promotions AS
SELECT given.* EXCLUDE (delivery_id)
FROM held.promotions AS given
ANTI JOIN held.replaced_keys AS replaced
    ON
        replaced.source = 'promotions'
        AND given.delivery_id = replaced.delivery_id
        AND given.start_date = replaced.date
        AND given.sku = replaced.sku
        AND given.location IS NOT DISTINCT FROM replaced.location
WHERE EXISTS (SELECT 1 FROM held.sources WHERE sources.source = 'promotions');
