-- Grain: one row per location, per category and for the total: the value of its lines.
-- Reads: orders, policies.
WITH lines AS (
    SELECT
        orders.location,
        policies.category,
        round(orders.quantity * coalesce(orders.purchase_price, policies.unit_value), 4)::DECIMAL(28, 4) AS spend
    FROM orders
    INNER JOIN policies ON orders.sku = policies.sku AND orders.location = policies.location
)

SELECT
    CASE WHEN grouping(location) = 0 THEN 'location' WHEN grouping(category) = 0 THEN 'category' ELSE 'total' END
        AS scope,
    CASE WHEN grouping(location) = 0 THEN location WHEN grouping(category) = 0 THEN category ELSE 'all' END AS name,
    coalesce(sum(spend), 0)::DOUBLE AS spend
FROM lines
GROUP BY GROUPING SETS ((location), (category), ());
