-- Grain: one row per stocked series whose shelf is empty, whose customers wait, and whose backlog no input gives.
-- Reads planned, series_items, stock_counts, on_hand_stock and policies.
SELECT
    planned.sku,
    planned.location
FROM planned
INNER JOIN series_items AS item ON planned.series_id = item.series_id
INNER JOIN stock_counts AS counts ON planned.sku = counts.sku AND planned.location = counts.location
INNER JOIN on_hand_stock AS stock ON planned.series_id = stock.series_id
INNER JOIN policies ON planned.sku = policies.sku AND planned.location = policies.location
WHERE
    coalesce(item.unmet_demand, $unmet_demand) = 'waits' AND policies.policy <> 'none'
    AND counts.committed IS null AND stock.on_hand = 0 AND stock.below_zero = 0
ORDER BY planned.sku, planned.location;
