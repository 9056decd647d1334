-- Grain: one row per component's series and kit: the kit's share of the component's sales in the last year.
-- Reads kit_series and successors; and the warehouse's sales.
WITH uses AS (
    SELECT sku, location, series_id, kit_id, quantity FROM kit_series
    WHERE is_demand
    UNION ALL
    SELECT sku, location, series_id, null AS kit_id, 1 AS quantity FROM successors
    SEMI JOIN kit_series USING (series_id)
),

sold AS (
    SELECT
        uses.series_id,
        uses.kit_id,
        greatest(sum((sales.quantity * uses.quantity)::DECIMAL(28, 6)), 0) AS units
    FROM sales
    INNER JOIN uses ON sales.sku = uses.sku AND sales.location = uses.location
    WHERE sales.date >= $as_of - 364 AND sales.date < $as_of
    GROUP BY uses.series_id, uses.kit_id
),

shares AS (
    SELECT
        series_id,
        kit_id,
        units::DOUBLE / nullif(sum(units) OVER (PARTITION BY series_id), 0)::DOUBLE AS share
    FROM sold
)

SELECT
    kit_series.series_id,
    kit_series.kit_id,
    kit_series.kit,
    kit_series.quantity,
    coalesce(shares.share, 0) AS share
FROM kit_series
LEFT JOIN shares ON kit_series.series_id = shares.series_id AND kit_series.kit_id = shares.kit_id
WHERE kit_series.own_id = kit_series.kit_id AND kit_series.is_demand;
