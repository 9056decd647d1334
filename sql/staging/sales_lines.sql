-- Grain: one row per sales line of a product before the as-of date.
SELECT
    routes.shard,
    routes.series_id,
    routes.own_id,
    sales.date,
    sales.quantity,
    sales.unit_price,
    routes.drops_free_lines AND sales.unit_price IS NOT DISTINCT FROM 0 AS is_free
FROM sales
INNER JOIN routes ON sales.sku = routes.sku AND sales.location = routes.location
WHERE sales.date < $as_of AND sales.quantity <> 0;
