-- Grain: one row per open customer order line that was known on the as-of morning, planned or not.
-- A line with no order date is known only now, so a run for a past date does without it. A date is past if sales go on
-- after it, for two dates or more and beyond what a few misdated lines would explain.
-- Reads planned; and the warehouse's customer_orders and sales.
WITH nearby AS (
    SELECT
        count(DISTINCT date) FILTER (WHERE date > $as_of) >= 2
        AND count(*) FILTER (WHERE date > $as_of)
        >= count(*) FILTER (WHERE date < $as_of) / greatest(count(DISTINCT date) FILTER (WHERE date < $as_of), 1)
            AS is_past
    FROM sales
    WHERE $has_customer_orders AND date BETWEEN $as_of - 93 AND $as_of + 93
)

SELECT
    planned.series_id AS own_id,
    lines.* REPLACE (least(lines.due_date, $as_of + $never_days) AS due_date),
    lines.order_date IS null AND nearby.is_past AS is_left_out
FROM customer_orders AS lines
CROSS JOIN nearby
LEFT JOIN planned ON lines.sku = planned.sku AND lines.location = planned.location
WHERE lines.quantity > 0 AND coalesce(lines.order_date < $as_of, true);
