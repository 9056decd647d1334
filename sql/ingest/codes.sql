-- Grain: one row for each code that a source has in a column.
-- Reads: the main view of each source that has items, and the rollups held.settled_sales and held.settled_stock.
WITH pairs AS (
    SELECT DISTINCT 'sales' AS source, sku, location, NULL AS supplier FROM main.sales
    WHERE date >= $sales_rollup_end
    UNION ALL
    SELECT 'sales' AS source, sku, location, NULL AS supplier FROM held.settled_sales
    WHERE $sales_rollup_end > DATE '0001-01-01'
    UNION ALL
    SELECT DISTINCT 'stock' AS source, sku, location, NULL AS supplier FROM main.stock
    WHERE date >= $stock_rollup_end
    UNION ALL
    SELECT 'stock' AS source, sku, location, NULL AS supplier FROM held.settled_stock
    WHERE $stock_rollup_end > DATE '0001-01-01'
    UNION ALL
    SELECT DISTINCT 'purchase_orders' AS source, sku, location, supplier FROM main.purchase_orders
    UNION ALL
    SELECT DISTINCT 'items' AS source, sku, location, supplier FROM main.items
    UNION ALL
    SELECT DISTINCT 'promotions' AS source, sku, location, NULL AS supplier FROM main.promotions
    UNION ALL
    SELECT DISTINCT 'lots' AS source, sku, location, NULL AS supplier FROM main.lots
    UNION ALL
    SELECT DISTINCT 'customer_orders' AS source, sku, location, NULL AS supplier FROM main.customer_orders
)

SELECT DISTINCT source, column_name, code
FROM pairs UNPIVOT (code FOR column_name IN (sku, location, supplier));
