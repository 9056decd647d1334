-- Grain: one row per promise and series that must serve it: the item, its successor, or each component of a kit.
-- Reads promises, successors, kit_series and planned.
WITH takers AS (
    SELECT own_id, series_id, 1 AS quantity FROM successors
    ANTI JOIN kit_series USING (own_id)
    UNION ALL
    SELECT own_id, series_id, quantity FROM kit_series
)

SELECT
    planned.shard,
    takers.series_id,
    promises.line_id,
    promises.due_date,
    round((promises.quantity::DOUBLE - promises.assembled) * takers.quantity, 6) AS quantity,
    promises.sku,
    promises.location,
    promises.order_id,
    promises.quantity::DOUBLE AS ordered
FROM promises
INNER JOIN takers ON promises.own_id = takers.own_id
INNER JOIN planned ON takers.series_id = planned.series_id;
