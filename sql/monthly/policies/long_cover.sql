-- Grain: one row for each policy that holds over a year of demand and a notable share of all stock value.
-- Reads: policies.
SELECT
    sku,
    location,
    expected_stock_units,
    expected_stock_value,
    expected_stock_units / (365 * daily_demand) AS years
FROM policies
WHERE
    daily_demand > 0
    AND expected_stock_units > 365 * daily_demand + coalesce(min_stock, 0)
    AND first_order_date IS NULL
    AND expected_stock_value > 0.002 * (SELECT sum(every_policy.expected_stock_value) FROM policies AS every_policy)
ORDER BY sku, location;
