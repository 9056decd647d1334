-- Grain: one row per measure and series that had it in the last run. A new item or store has nothing to jump from.
-- Reads: announced, last_policies, lost_costs, policies.
WITH pairs AS (
    SELECT
        policies.sku,
        policies.location,
        policies.category,
        policies.supplier,
        earlier.unit_value AS cost_before,
        -- The price stands in for a cost that has gone, and must not hide that.
        if(lost_costs.sku IS NULL, policies.unit_value, NULL) AS cost_now,
        earlier.daily_demand AS demand_before,
        policies.daily_demand AS demand_now,
        earlier.expected_stock_units AS stock_before,
        policies.expected_stock_units AS stock_now,
        cost_now / nullif(earlier.unit_value, 0) AS cost_ratio,
        policies.daily_demand / nullif(earlier.daily_demand, 0) AS demand_ratio,
        policies.annual_value / nullif(earlier.annual_value, 0) AS year_ratio,
        -- Less than a unit of stock says little, whatever its ratio.
        greatest(policies.expected_stock_units, 1) / greatest(earlier.expected_stock_units, 1) AS stock_ratio,
        -- A warehouse's demand is that of the locations below it, and moves when they are added or taken away.
        'pooled' IN (policies.forecast_method, earlier.forecast_method) AS is_pooled,
        'none' NOT IN (policies.policy, earlier.policy)
        AND announced.sku IS NULL
        AND coalesce(policies.break_quantity, 0) = coalesce(earlier.break_quantity, 0)
        AND NOT coalesce(policies.is_overridden OR earlier.is_overridden, false) AS is_planned
    FROM policies
    INNER JOIN last_policies AS earlier ON policies.sku = earlier.sku AND policies.location = earlier.location
    LEFT JOIN lost_costs ON policies.sku = lost_costs.sku AND policies.location = lost_costs.location
    LEFT JOIN announced ON policies.sku = announced.sku AND policies.location = announced.location
),

measures AS (
    SELECT
        sku, location, category, supplier, 'unit_value' AS measure, cost_before AS before, cost_now AS now,
        coalesce(cost_ratio >= $max_cost_jump, FALSE) AS has_risen,
        coalesce(cost_ratio * $max_cost_jump <= 1, TRUE) AS has_fallen,
        abs(coalesce(cost_now, 0) - cost_before) * stock_now AS weight
    FROM pairs
    WHERE cost_before <> 0
    UNION ALL
    -- A season moves the coming month's demand, but not the whole year's with it.
    SELECT
        sku, location, category, supplier, 'daily_demand' AS measure, demand_before AS before, demand_now AS now,
        least(demand_ratio, year_ratio) >= $max_jump AS has_risen,
        greatest(demand_ratio, year_ratio) * $max_jump <= 1 AS has_fallen,
        abs(demand_now - demand_before) * coalesce(cost_now, 1) AS weight
    FROM pairs
    WHERE demand_ratio IS NOT NULL AND year_ratio IS NOT NULL AND NOT is_pooled
    UNION ALL
    -- Stock may follow demand as far as demand goes.
    SELECT
        sku, location, category, supplier, 'expected_stock_units' AS measure, stock_before AS before, stock_now AS now,
        stock_ratio >= $max_jump * greatest(demand_ratio, 1) AS has_risen,
        stock_ratio * $max_jump <= least(demand_ratio, 1) AS has_fallen,
        abs(stock_now - stock_before) * coalesce(cost_now, 1) AS weight
    FROM pairs
    WHERE demand_ratio IS NOT NULL AND is_planned AND NOT is_pooled
)

SELECT
    * EXCLUDE (has_risen, has_fallen),
    has_risen::INTEGER - has_fallen::INTEGER AS direction
FROM measures;
