-- Grain: one row per month of the purchase plan.
-- Reads: planned_spend.
SELECT
    month,
    sum(lines)::BIGINT AS "lines",
    sum(unpriced_lines)::BIGINT AS unpriced_lines,
    sum(planned_value::DECIMAL(28, 4))::DOUBLE AS planned_value,
    sum(receipts_value::DECIMAL(28, 4))::DOUBLE AS receipts_value
FROM planned_spend
GROUP BY month
ORDER BY month;
