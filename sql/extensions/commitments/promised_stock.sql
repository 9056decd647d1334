-- Grain: one row per planned series whose stock figures show units promised to customers.
-- Stock below zero and `committed` are two views of one backlog, so what the first shows is taken off the second.
-- Reads planned, series_items, stock_counts, on_hand_stock, freshness and kit_parts.
WITH figures AS (
    SELECT
        planned.series_id,
        counts.counted_date,
        counts.on_hand AS counted,
        stock.below_zero,
        stock.sold_since,
        -- A figure that has dropped out of the export is no longer promised.
        freshness.stock_date - counts.counted_date <= $stale_days AS is_current,
        if(is_current, coalesce(counts.committed, 0), 0) AS committed,
        -- A kit's figure may be only what its components would make.
        coalesce(item.unmet_demand, $unmet_demand) = 'waits' AND (is_current OR planned.replaced_by IS null)
        AND planned.sku NOT IN (SELECT kit_parts.kit FROM kit_parts) AS is_backlog
    FROM planned
    INNER JOIN series_items AS item ON planned.series_id = item.series_id
    INNER JOIN stock_counts AS counts ON planned.sku = counts.sku AND planned.location = counts.location
    INNER JOIN on_hand_stock AS stock ON planned.series_id = stock.series_id
    INNER JOIN freshness ON planned.location = freshness.location
    WHERE counts.committed > 0 OR stock.below_zero > 0
)

SELECT
    series_id,
    counted_date,
    counted,
    committed,
    -- What has been shipped since, beyond what was on the shelf, went to those who were waiting.
    if($is_by_shipment, greatest(least(sold_since, committed) - greatest(counted, 0), 0), 0) AS shipped,
    if(is_backlog, below_zero, 0) + greatest(committed - shipped - if(is_backlog, greatest(-counted, 0), 0), 0) AS units
FROM figures
WHERE units > 0;
