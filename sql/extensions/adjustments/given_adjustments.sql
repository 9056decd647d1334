-- Grain: one row per `adjust` event, numbered in an order that does not depend on the files.
-- Reads events.
SELECT
    row_number() OVER (ORDER BY start_date, end_date, sku, category, location, factor, quantity, name) AS event_id,
    *
FROM (
    SELECT DISTINCT
        start_date, coalesce(end_date, start_date) AS end_date, sku, category, location, factor, quantity, name
    FROM events
    WHERE kind = 'adjust'
);
