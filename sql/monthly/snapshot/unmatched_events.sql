-- Grain: one row per `ignore` or `keep` event that has begun and holds for no series.
-- Reads events and marks.
SELECT
    events.kind,
    events.start_date,
    events.sku,
    events.category,
    events.location
FROM events
ANTI JOIN marks
    ON
        events.kind = marks.kind
        AND events.sku IS NOT DISTINCT FROM marks.sku
        AND events.category IS NOT DISTINCT FROM marks.category
        AND events.location IS NOT DISTINCT FROM marks.location
WHERE events.kind IN ('ignore', 'keep') AND events.start_date < $as_of
ORDER BY ALL;
