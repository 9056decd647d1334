-- Grain: one row per sku and location with a stock row before the as-of date.
WITH latest AS MATERIALIZED (
    SELECT
        sku,
        location,
        max(date) FILTER (WHERE on_hand IS NOT null) AS on_hand_date
    FROM stock
    WHERE date < $as_of
    GROUP BY sku, location
),

-- Several rows on one day are lots or bins, and add up.
counted AS (
    SELECT
        stock.sku,
        stock.location,
        sum(stock.on_hand::DECIMAL(28, 6))::DOUBLE AS on_hand
    FROM stock
    INNER JOIN latest
        ON stock.sku = latest.sku AND stock.location = latest.location AND stock.date = latest.on_hand_date
    GROUP BY stock.sku, stock.location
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
    counted.on_hand
FROM latest
LEFT JOIN counted ON latest.sku = counted.sku AND latest.location = counted.location;
