-- Grain: one row per purchase order row of a planned series. staging/order_totals hides what is not yet known.
SELECT
    planned.series_id,
    orders.* EXCLUDE (sku, location)
FROM purchase_orders AS orders
INNER JOIN planned ON orders.sku = planned.sku AND orders.location = planned.location;
