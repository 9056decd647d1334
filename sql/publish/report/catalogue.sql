-- Grain: one row. What publish/summary.sql leaves out.
-- Reads: policies.
SELECT
    count(DISTINCT location) AS locations,
    count(*) FILTER (WHERE policy <> 'none') AS stocked,
    count(*) FILTER (WHERE is_overridden) AS overridden,
    bool_or(unmet_demand IS DISTINCT FROM 'waits') AS can_lose_sales,
    sum(expected_stock_units) AS stock_units,
    -- A source's demand is that of the locations below it, which are counted already.
    sum(daily_demand * if($by_value, unit_value, 1)) FILTER (WHERE forecast_method <> 'pooled') AS daily_demand,
    count(shelf_life_days) AS perishable,
    sum(expected_waste_units) AS waste_units,
    sum(expected_waste_value) AS waste_value,
    count(category) > 0 AS has_categories,
    count(supplier) > 0 AS has_suppliers
FROM policies;
