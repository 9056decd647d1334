-- Grain: one row per event that says what to learn from, and series that it holds for.
-- An event that names a replaced item holds for the successor, which has its history. One that names a kit holds for
-- its components.
-- An announced rise or fall has a row too: it decides nothing, but tells validation that a planner knows the dates.
-- Reads events, successors, kit_series, series and adjusted.
WITH given AS (
    SELECT * FROM events
    WHERE kind IN ('ignore', 'keep')
),

matched AS (
    SELECT
        given.*,
        successors.series_id
    FROM given
    INNER JOIN successors ON given.sku = successors.sku
    UNION ALL
    SELECT
        given.*,
        kit_series.series_id
    FROM given
    INNER JOIN kit_series ON given.sku = kit_series.sku
    UNION ALL
    SELECT
        given.*,
        series.series_id
    FROM given
    CROSS JOIN series
    WHERE given.sku IS null
)

SELECT
    series.shard,
    series.series_id,
    matched.* EXCLUDE (series_id) REPLACE (coalesce(matched.end_date, matched.start_date) AS end_date),
    -- The narrower event decides, and of two that are as narrow, the one that keeps.
    8 * (matched.sku IS NOT null)::INTEGER + 4 * (matched.category IS NOT null)::INTEGER
    + 2 * (matched.location IS NOT null)::INTEGER + (matched.kind = 'keep')::INTEGER AS precedence
FROM matched
INNER JOIN series ON matched.series_id = series.series_id
WHERE
    (matched.category IS null OR matched.category = series.category)
    AND (matched.location IS null OR matched.location = series.location)
UNION ALL BY NAME
SELECT shard, series_id, start_date, end_date, name, 'adjust' AS kind, -1 AS precedence
FROM adjusted
WHERE is_announced;
