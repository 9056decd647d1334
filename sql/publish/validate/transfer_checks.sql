-- Grain: one row per series of a shard that sends, receives or buys, with a column for each constraint that is true
-- where it breaks it. Taken from the published rows, the stock and the sources, not from how the transfers were chosen.
-- Reads: lanes, network, orders, policies, positions, tops, transfers.
WITH sent AS (
    SELECT
        sku,
        from_location AS location,
        sum(quantity) AS units,
        sum(quantity) FILTER (WHERE kind = 'lateral') AS given,
        sum(quantity + unshipped) FILTER (WHERE kind = 'replenishment') AS owed
    FROM transfers
    GROUP BY sku, from_location
),

received AS (
    SELECT
        transfers.sku,
        transfers.to_location AS location,
        sum(transfers.quantity) FILTER (WHERE transfers.kind = 'lateral') AS moved,
        sum(transfers.quantity + transfers.unshipped) FILTER (WHERE transfers.kind = 'replenishment') AS asked,
        max(transfers.needed) AS needed,
        bool_or(
            abs(transfers.quantity - round(transfers.quantity / policies.pack_size) * policies.pack_size) > 1e-5
        ) AS is_split,
        bool_or(
            if(transfers.kind = 'lateral', lanes.to_location IS null, network.location IS null)
        ) AS is_off_route
    FROM transfers
    LEFT JOIN policies ON transfers.sku = policies.sku AND transfers.to_location = policies.location
    LEFT JOIN lanes ON transfers.from_location = lanes.from_location AND transfers.to_location = lanes.to_location
    LEFT JOIN network ON transfers.from_location = network.source AND transfers.to_location = network.location
    GROUP BY transfers.sku, transfers.to_location
)

SELECT
    'sku ' || sku || ', location ' || location AS label,
    received.is_split AS "a transfer is in whole packs",
    received.is_off_route AS "a transfer follows a lane, or comes from the source",
    sent.units > if(positions.is_blind, 0, coalesce(positions.on_hand, 0)) + 1e-5 AS "only stock on hand is sent",
    sent.given > 0 AND positions.on_hand - sent.given - coalesce(sent.owed, 0) <= tops.reorder_point
        AS "a donor stays above its reorder point",
    sent.given > 0 AND coalesce(orders.quantity, received.asked, received.moved) IS NOT null
        AS "a donor neither orders nor receives",
    coalesce(received.moved, 0) + coalesce(received.asked, 0) + coalesce(orders.quantity, 0) > received.needed + 1e-5
        AS "nothing is both moved and ordered",
    received.asked < policies.min_order - 1e-6 AS "a request is at least the minimum order",
    orders.quantity IS NOT null AND network.source IS NOT null AS "a location with a source buys nothing",
    abs(orders.owed - coalesce(orders.owed_to_customers, 0) - coalesce(sent.owed, 0))
    + abs(orders.moved_in - coalesce(received.moved, 0)) > 1e-5
        AS "a purchase allows for the transfers"
FROM sent
FULL JOIN received USING (sku, location)
FULL JOIN orders USING (sku, location)
LEFT JOIN positions USING (sku, location)
LEFT JOIN policies USING (sku, location)
LEFT JOIN network USING (location)
LEFT JOIN tops ON positions.series_id = tops.series_id;
