-- Grain: one row per sku and location with a stock row before the as-of date.
-- Reads the warehouse's stock and held.settled_stock.
WITH figures AS NOT MATERIALIZED (
    SELECT sku, location, date, on_hand, committed FROM stock
    WHERE date >= $stock_rollup_end AND date < $as_of
    UNION ALL
    SELECT sku, location, on_hand_date AS date, on_hand, committed FROM held.settled_stock
    WHERE $stock_rollup_end > DATE '0001-01-01'
),

latest AS MATERIALIZED (
    SELECT
        sku,
        location,
        max(date) FILTER (WHERE on_hand IS NOT null) AS on_hand_date
    FROM figures
    GROUP BY sku, location
),

-- Several rows on one day are lots or bins, and add up.
counted AS (
    SELECT
        figures.sku,
        figures.location,
        sum(figures.on_hand::DECIMAL(28, 6))::DOUBLE AS on_hand,
        sum(figures.committed::DECIMAL(28, 6))::DOUBLE AS committed
    FROM figures
    INNER JOIN latest
        ON figures.sku = latest.sku AND figures.location = latest.location AND figures.date = latest.on_hand_date
    GROUP BY figures.sku, figures.location
)

SELECT
    latest.sku,
    latest.location,
    -- A ledger's balance holds for as long as the ledger goes on.
    CASE
        WHEN $is_ledger AND latest.on_hand_date IS NOT null
            THEN max(latest.on_hand_date) OVER (PARTITION BY latest.location)
        ELSE latest.on_hand_date
    END AS on_hand_date,
    counted.on_hand,
    counted.committed
FROM latest
LEFT JOIN counted ON latest.sku = counted.sku AND latest.location = counted.location;
