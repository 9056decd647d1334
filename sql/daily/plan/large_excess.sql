-- Grain: one row per row of excess_stock that is above an average series' planned stock.
-- That average is by value where the series has one, and otherwise in units.
-- Reads: excess_stock, and the monthly run's policies.
WITH usual AS (
    SELECT
        avg(expected_stock_value::DECIMAL(28, 4)) AS stock_value,
        avg(expected_stock_units::DECIMAL(28, 4)) AS stock_units
    FROM policies
    WHERE policy <> 'none'
)

SELECT excess_stock.*
FROM excess_stock
CROSS JOIN usual
WHERE coalesce(excess_stock.excess_value >= usual.stock_value, excess_stock.excess_units >= usual.stock_units, true)
ORDER BY excess_stock.sku, excess_stock.location;
