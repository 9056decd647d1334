-- Grain: one row per class (and the total), rule, and shift of the textbook's safety stock.
-- Reads: plays, play_facts and series.
WITH usual AS (
    SELECT median(unit_value) FILTER (WHERE unit_value > 0) AS unit_value
    FROM series
),

valued AS (
    SELECT
        plays.*,
        play_facts.* EXCLUDE (series_id),
        series.unit_value,
        series.holding_cost AS unit_holding_cost,
        series.customers_wait,
        series.order_cost,
        if(series.customers_wait, series.backorder_cost, series.shortage_cost) AS unit_shortage_cost,
        if(usual.unit_value IS NULL, 'units', 'value') AS weighted_by,
        -- An item with no value still has customers.
        coalesce(nullif(series.unit_value, 0), usual.unit_value, 1) AS worth,
        if(plays.rule = 'replenish', play_facts.replenish_promise, play_facts.textbook_promise) AS promise
    FROM plays
    INNER JOIN play_facts ON plays.series_id = play_facts.series_id
    INNER JOIN series ON plays.series_id = series.series_id
    CROSS JOIN usual
),

summed AS (
    SELECT
        coalesce(abc, 'total') AS abc,
        rule,
        shift,
        any_value(weighted_by) AS weighted_by,
        count(*) AS items,
        fsum(demand) AS demand_units,
        fsum(worth * estimated_units) / nullif(fsum(worth * demand), 0) AS estimated_share,
        fsum(worth * (demand - unmet)) / nullif(fsum(worth * demand), 0) AS fill_rate,
        1 - fsum(worth * usual_units * short_cycles / cycles) / nullif(fsum(worth * usual_units), 0) AS cycle_service,
        fsum(worth * promise) / nullif(fsum(worth * promise_units), 0) AS promised_service,
        fsum(backorders) FILTER (WHERE customers_wait) / $periods AS backorder_units,
        fsum(backorders) * $period_days / nullif(fsum(unmet) FILTER (WHERE customers_wait), 0) AS wait_days,
        fsum(stock) / $periods AS stock_units,
        fsum(stock * unit_value) / $periods AS stock_value,
        fsum(stock * unit_holding_cost) * $period_days / 365 AS holding_cost,
        fsum(orders * order_cost) AS ordering_cost,
        fsum(if(customers_wait, backorders * $period_days / 365, unmet) * unit_shortage_cost) AS shortage_cost,
        fsum(waste) AS waste_units,
        fsum(waste * unit_waste_cost) AS waste_cost,
        count(*) FILTER (WHERE unit_holding_cost + unit_shortage_cost + unit_waste_cost IS NULL) AS uncosted_items
    FROM valued
    GROUP BY GROUPING SETS ((valued.abc, rule, shift), (rule, shift))
)

SELECT
    *,
    holding_cost + ordering_cost + shortage_cost + waste_cost AS total_cost
FROM summed
ORDER BY abc, rule, shift;
