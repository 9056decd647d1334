-- Grain: one row per open order that is not stale, under the series whose demand it will serve.
-- Reads expected_orders, successors, planned and kit_series.
SELECT
    planned.shard,
    successors.series_id,
    expected_orders.order_date,
    expected_orders.expected_date,
    expected_orders.order_id,
    expected_orders.quantity,
    expected_orders.supplier,
    expected_orders.is_deferred
FROM expected_orders
INNER JOIN successors ON expected_orders.series_id = successors.own_id
INNER JOIN planned ON successors.series_id = planned.series_id
UNION ALL
-- Kits that were bought whole will spare their components.
SELECT
    kit_series.shard,
    kit_series.series_id,
    expected_orders.order_date,
    expected_orders.expected_date,
    expected_orders.order_id,
    expected_orders.quantity * kit_series.quantity AS quantity,
    expected_orders.supplier,
    expected_orders.is_deferred
FROM expected_orders
INNER JOIN kit_series ON expected_orders.series_id = kit_series.own_id
WHERE kit_series.is_demand;
