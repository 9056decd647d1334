-- Grain: one row per date and stream, which is a signal's name with the sku, category and location that it is for.
-- Rows that repeat a date are averaged.
-- Reads signals.
SELECT
    name,
    sku,
    category,
    location,
    date,
    avg(value ORDER BY value) AS value,
    dense_rank() OVER (ORDER BY name, sku, category, location) AS stream,
    min(min(value)) OVER (PARTITION BY name) > 0 AS is_positive
FROM signals
WHERE date < $as_of OR NOT $is_hindsight OR list_contains($planned::VARCHAR[], name)
GROUP BY name, sku, category, location, date
ORDER BY name, sku, category, location, date
