-- Grain: one row per series of one shard's purchase plan or order list, and whether it breaks each rule.
-- The plan has dozens of rows for each series, so it is checked here and not by Great Expectations.
-- Reads: purchase_plan, orders.
WITH plans AS (
    SELECT
        sku,
        location,
        -- A plan spans at most a year, so a bit for each week counts its dates, far more cheaply than DISTINCT.
        count(*) > bit_count(bit_or(1::BIGINT << ((date - DATE '0001-01-01') // 7 % 62))) AS has_repeats,
        NOT bool_and(coalesce(
            isfinite(demand + receipts + planned_order + todays_order + coalesce(planned_value, 0))
            AND least(demand, receipts, todays_order, planned_order - todays_order, planned_value) >= 0,
            false
        )) AS has_bad_flow,
        NOT bool_and(coalesce(isfinite(stock_p10 + stock_p90) AND stock_p50 BETWEEN stock_p10 AND stock_p90, false))
            AS has_bad_range,
        sum(if(source IS NULL, todays_order, 0)) AS bought
    FROM purchase_plan
    GROUP BY sku, location
)

SELECT
    concat('sku ', sku, ', location ', location) AS label,
    coalesce(plans.has_repeats, false) AS "has one row for each sku, location, date",
    coalesce(plans.has_bad_flow, false) AS "demand, receipts and orders are finite and at least 0",
    coalesce(plans.has_bad_range, false) AS "stock quantiles are finite and rise with level",
    abs(coalesce(plans.bought, 0) - coalesce(orders.quantity, 0)) > 1e-5 AS "it begins with today's list"
FROM plans
FULL JOIN orders USING (sku, location);
