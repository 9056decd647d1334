-- Grain: one row for each of the item-locations with the most back orders expected. The totals are over all of them.
-- Reads: listed, policies.
SELECT
    p.sku,
    p.location,
    p.name,
    listed.place,
    p.expected_fill_rate,
    p.expected_backorders,
    p.expected_wait_days,
    count(*) OVER () AS total,
    sum(p.expected_backorders) OVER () AS all_backorders,
    -- By Little's law, the units that start to wait each day are the back orders over the wait.
    all_backorders / sum(p.expected_backorders / nullif(p.expected_wait_days, 0)) OVER () AS all_wait_days
FROM policies AS p
LEFT JOIN listed ON p.sku = listed.sku AND p.location = listed.location
WHERE p.expected_backorders IS NOT NULL
ORDER BY p.expected_backorders DESC, p.sku ASC, p.location ASC
LIMIT 10;
