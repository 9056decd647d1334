-- Grain: one row per series and promotion that holds for it on a recent day or later, as known today.
-- Reads planned, successors and kit_series; and the warehouse's promotions.
WITH takers AS (
    SELECT own_id, series_id FROM successors
    UNION ALL
    SELECT own_id, series_id FROM kit_series
    WHERE is_demand
)

SELECT DISTINCT
    successor.shard,
    successor.series_id,
    promotions.start_date,
    least(promotions.end_date, $as_of + $never_days) AS end_date,
    promotions.discount
FROM promotions
INNER JOIN planned AS own ON promotions.sku = own.sku
INNER JOIN takers ON own.series_id = takers.own_id
INNER JOIN planned AS successor ON takers.series_id = successor.series_id
WHERE promotions.end_date >= $since AND coalesce(promotions.location, own.location) = own.location
ORDER BY successor.shard;
