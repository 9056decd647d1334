-- Grain: one row per line of the order list, with the figures of its purchase order.
-- A line with no cost is valued at its selling price in `orders`. That is not for the supplier to see.
-- Reads: orders, policies, supplier_orders.
SELECT
    orders.supplier,
    orders.location,
    orders.as_of,
    orders.expected_date,
    orders.sku,
    orders.name,
    orders.quantity,
    orders.top_up_quantity,
    orders.purchase_factor,
    orders.purchase_unit,
    orders.purchase_price,
    policies.pack_size,
    whole.load,
    whole.loads,
    whole.min_order_value,
    if(orders.purchase_price IS NOT NULL, orders.value, NULL) AS "value",
    whole.value - whole.top_up_value < whole.min_order_value AS is_short_without_top_up
FROM orders
LEFT JOIN policies ON orders.sku = policies.sku AND orders.location = policies.location
LEFT JOIN supplier_orders AS whole
    ON orders.supplier IS NOT DISTINCT FROM whole.supplier AND orders.location = whole.location
ORDER BY orders.supplier NULLS LAST, orders.location, orders.sku;
