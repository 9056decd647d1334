-- Grain: one row per sku and location that an input names together, and for each location upstream of it.
-- Reads first_sales, latest_stock, latest_suppliers, ancestry and excluded_codes;
-- and the warehouse's items and customer_orders.
WITH named AS (
    SELECT sku, location FROM first_sales
    UNION
    SELECT sku, location FROM latest_stock
    UNION
    SELECT sku, location FROM latest_suppliers
    UNION
    SELECT sku, location FROM items
    WHERE location IS NOT null
),

-- A customer order places a known item at a known location. Any other code may be a slip, and gets an alert.
placed AS (
    SELECT sku, location FROM named
    UNION
    SELECT sku, location FROM customer_orders
    WHERE
        coalesce(order_date < $as_of, true) AND location IN (SELECT named.location FROM named)
        AND (sku IN (SELECT items.sku FROM items) OR sku IN (SELECT named.sku FROM named))
),

supplied AS (
    SELECT sku, location FROM placed
    UNION
    SELECT placed.sku, ancestry.ancestor AS location FROM placed
    INNER JOIN ancestry ON placed.location = ancestry.location
)

SELECT
    supplied.sku,
    supplied.location
FROM supplied
ANTI JOIN excluded_codes ON supplied.sku = excluded_codes.sku;
