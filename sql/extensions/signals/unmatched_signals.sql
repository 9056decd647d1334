-- Grain: one row per signal with streams that hold for no series.
-- Reads signal_values and series.
WITH streams AS (
    SELECT DISTINCT name, sku, category, location FROM signal_values
),

scopes AS (
    SELECT sku, category, location FROM series
    GROUP BY CUBE (sku, category, location)
)

SELECT
    streams.name,
    count(*) AS stream_count,
    min({ 'sku': streams.sku, 'category': streams.category, 'location': streams.location }) AS example
FROM streams
ANTI JOIN scopes
    ON
        streams.sku IS NOT DISTINCT FROM scopes.sku
        AND streams.category IS NOT DISTINCT FROM scopes.category
        AND streams.location IS NOT DISTINCT FROM scopes.location
GROUP BY streams.name
ORDER BY streams.name;
