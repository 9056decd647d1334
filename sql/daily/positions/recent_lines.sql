-- Grain: one row per recent sales line that counts as demand, under the series that has that demand.
-- Sorted by shard, so that reading one skips the others.
-- Reads planned, successors, kit_series and shippers; and the warehouse's held.settled_sales and sales.
WITH priced AS (
    SELECT sku FROM held.settled_sales
    WHERE is_priced AND $sales_rollup_end > DATE '0001-01-01'
    UNION
    SELECT sku FROM sales
    WHERE quantity > 0 AND unit_price > 0 AND date >= $sales_rollup_end AND date < $as_of
),

takers AS (
    SELECT own_id, series_id, 1 AS quantity FROM successors
    ANTI JOIN kit_series USING (own_id)
    UNION ALL
    SELECT own_id, series_id, quantity FROM kit_series
    WHERE is_demand
),

demand_series AS (
    SELECT
        own.sku,
        own.location,
        taker.series_id,
        taker.shard::INTEGER AS shard,
        takers.quantity,
        NOT $count_free_lines AND priced.sku IS NOT null AS drops_free_lines
    FROM planned AS own
    INNER JOIN takers ON own.series_id = takers.own_id
    INNER JOIN planned AS taker ON takers.series_id = taker.series_id
    LEFT JOIN priced ON own.sku = priced.sku
    ANTI JOIN shippers ON own.location = shippers.location
)

SELECT
    demand_series.shard,
    demand_series.series_id,
    sales.date,
    sales.quantity * demand_series.quantity AS quantity
FROM sales
INNER JOIN demand_series ON sales.sku = demand_series.sku AND sales.location = demand_series.location
WHERE
    sales.date >= $since AND sales.date < $as_of AND sales.quantity <> 0
    AND NOT (demand_series.drops_free_lines AND coalesce(sales.unit_price = 0, false))
ORDER BY demand_series.shard;
