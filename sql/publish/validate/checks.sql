-- Grain: one row per line of a shard, with a column for each constraint that is true where the line breaks it.
-- Reads: bookings, orders, policies, positions.
WITH owed AS (
    SELECT series_id, sum(quantity) AS units FROM bookings
    WHERE coalesce(due_date < $as_of, true)
    GROUP BY series_id
)

SELECT
    'sku ' || orders.sku || ', location ' || orders.location AS label,
    orders.quantity <= 0 AS "quantity is above 0",
    orders.quantity < policies.min_order - 1e-6 AS "quantity is at least the minimum order",
    abs(orders.quantity - round(orders.quantity / policies.pack_size) * policies.pack_size) > 1e-5
        AS "quantity is in whole packs",
    abs(orders.position - positions.on_hand - positions.on_order + orders.owed) > 1e-5
        AS "position is on hand plus on order",
    abs(orders.owed_to_customers - coalesce(owed.units, 0)) > 1e-5 AS "what customers are owed is counted",
    -- An item that is not stocked is still bought for its promises.
    -- An override may have been added, or have ended, since the policies were set.
    positions.is_withdrawn OR if(
        positions.override_reason IS null,
        if(policies.is_overridden, policies.model_order_up_to IS null, coalesce(policies.policy, 'none') = 'none')
        AND orders.owed + coalesce(orders.booked, 0) = 0,
        positions.override_top = 0
    ) AS "the item is still stocked",
    positions.override_reason IS NOT null AND if(
        orders.booked > 0,
        orders.quantity + orders.moved_in < orders.rule_quantity - 1e-5,
        abs(orders.quantity + orders.moved_in - orders.rule_quantity) > 1e-5
    ) AS "an override is followed",
    -- An item that keeps no stock is bought for its customers' orders, with or without a figure.
    (
        positions.on_hand IS null AND policies.policy <> 'none'
        AND NOT (policies.reorder_point < 0 AND policies.order_up_to <= 0)
    ) OR positions.is_blind AS "the item's stock is known"
FROM orders
LEFT JOIN policies ON orders.sku = policies.sku AND orders.location = policies.location
LEFT JOIN positions ON orders.sku = positions.sku AND orders.location = positions.location
LEFT JOIN owed ON positions.series_id = owed.series_id;
