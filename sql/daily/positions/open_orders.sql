-- Grain: one row per open order that counts in today's position.
-- Reads coming_orders.
SELECT * EXCLUDE (is_deferred) FROM coming_orders
WHERE NOT is_deferred;
