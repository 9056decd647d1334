-- Grain: one row per code that demand.exclude matches.
-- Reads first_sales, latest_stock and latest_suppliers; and the warehouse's items and kits.
WITH codes AS (
    SELECT sku FROM first_sales
    UNION
    SELECT sku FROM latest_stock
    UNION
    SELECT sku FROM latest_suppliers
    UNION
    SELECT sku FROM items
    UNION
    SELECT replaces AS sku FROM items
    UNION
    SELECT component AS sku FROM kits
)

SELECT sku
FROM codes
WHERE regexp_full_match(sku, $exclude);
