-- Grain: one row for each listed item-location, in its place. `clip` cuts text to a length.
-- Reads: alerts, earlier, forecasts, listed, orders, policies, transfers.
WITH fans AS (
    SELECT listed.place, list_sort(list([f.horizon, f.mean, f.p10, f.p50, f.p90, f.p95, f.p99])) AS forecast
    FROM forecasts AS f
    INNER JOIN listed ON f.sku = listed.sku AND f.location = listed.location
    GROUP BY listed.place
),

item_alerts AS (
    SELECT listed.place, a.severity, a.kind, a.as_of, a.message
    FROM alerts AS a
    INNER JOIN listed ON a.sku = listed.sku AND a.location = listed.location
    UNION
    SELECT listed.place, a.severity, a.kind, a.as_of, a.message
    FROM alerts AS a
    INNER JOIN listed ON a.sku = listed.sku
    WHERE a.location IS NULL
),

notices AS (
    SELECT
        place,
        min_by(
            [severity, kind, as_of::VARCHAR, clip(message, $sentence_length)],
            (severity = 'info', severity, kind, message, as_of), 8
        ) AS alerts
    FROM item_alerts
    GROUP BY place
),

arrivals AS (
    SELECT
        listed.place,
        min_by(
            (clip(t.from_location, $name_length), t.quantity, clip(t.reason, $sentence_length)),
            (-t.quantity, t.from_location, t.kind), 4
        ) AS transfers
    FROM transfers AS t
    INNER JOIN listed ON t.sku = listed.sku AND t.to_location = listed.location
    GROUP BY listed.place
)

SELECT
    clip(p.sku, $name_length) AS sku, clip(p.location, $name_length) AS location, clip(p.name, $name_length) AS name,
    clip(p.category, $name_length) AS category, clip(p.supplier, $name_length) AS supplier,
    p.abc || p.xyz AS cell, p.policy, p.forecast_method = 'pooled' AS is_source, clip(p.note, $sentence_length) AS note,
    p.reorder_point, p.order_up_to, p.order_quantity, p.safety_stock, p.protection_demand, p.review_demand,
    p.safety_for_demand, p.safety_for_lead_time, p.rounding, p.daily_demand,
    p.lead_time_days, p.lead_time_source, p.review_days, p.pack_size, p.min_order,
    p.objective, p.service_target, p.expected_fill_rate, p.expected_cycle_service,
    p.expected_stock_units, p.expected_stock_value, p.uncut_reorder_point,
    p.is_overridden, clip(p.override_reason, $sentence_length) AS override_reason, p.override_expiry_date,
    p.model_reorder_point, clip(p.demand_note, $sentence_length) AS demand_note,
    p.unmet_demand = 'waits' AS customers_wait, p.expected_backorders, p.expected_wait_days,
    earlier.reorder_point AS earlier_reorder_point,
    orders.quantity, orders.learned_quantity, clip(orders.reason, $sentence_length) AS reason,
    fans.forecast, notices.alerts, arrivals.transfers
FROM listed
INNER JOIN policies AS p ON listed.sku = p.sku AND listed.location = p.location
LEFT JOIN earlier ON listed.sku = earlier.sku AND listed.location = earlier.location
LEFT JOIN orders ON listed.sku = orders.sku AND listed.location = orders.location
LEFT JOIN fans ON listed.place = fans.place
LEFT JOIN notices ON listed.place = notices.place
LEFT JOIN arrivals ON listed.place = arrivals.place
ORDER BY listed.place;
