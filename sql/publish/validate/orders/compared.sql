-- Grain: one row per line of the list. Lists come and go with review days, so a line is held against the most that
-- the last list, its policy or a planner gave reason to expect.
-- A supplier's closure raises the levels, and its terms add top-ups.
-- A reopening or an announced rise may ask for far more than the month's policy.
-- Reads: announced, last_orders, orders, policies, positions.
SELECT
    'quantity' AS measure,
    orders.sku,
    orders.location,
    policies.category,
    orders.supplier,
    greatest(
        last_orders.quantity, policies.order_up_to + orders.owed + coalesce(orders.booked, 0),
        orders.reorder_point + policies.order_up_to - policies.reorder_point + orders.top_up_quantity,
        positions.override_top, positions.override_point, policies.min_order, policies.pack_size, orders.break_quantity,
        1
    ) AS before,
    orders.quantity AS now,
    coalesce(orders.value, orders.quantity) AS weight,
    (orders.quantity >= $max_jump * before)::INTEGER AS direction
FROM orders
INNER JOIN policies ON orders.sku = policies.sku AND orders.location = policies.location
INNER JOIN positions ON orders.sku = positions.sku AND orders.location = positions.location
ANTI JOIN announced ON orders.sku = announced.sku AND orders.location = announced.location
LEFT JOIN last_orders ON orders.sku = last_orders.sku AND orders.location = last_orders.location;
