-- Grain: one row per stock row that speaks for a series' shelf, up to the end of the last whole period.
-- Reads successors and the warehouse's stock.
SELECT
    successors.shard,
    successors.series_id,
    stock.date,
    stock.on_hand,
    stock.in_stock,
    stock.committed
FROM stock
INNER JOIN successors ON stock.sku = successors.sku AND stock.location = successors.location
WHERE
    stock.date >= $since AND stock.date < $end_date
    AND stock.date >= successors.from_date AND stock.date < successors.until_date
    AND (stock.on_hand IS NOT null OR stock.in_stock IS NOT null);
