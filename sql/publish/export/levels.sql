-- One row for each sku and location: its levels in the terms that both ERPs' rules are built from.
-- They are those for a daily check where some were found, and otherwise the policy's own.
-- Quantities are decimals, so that no residue of binary fractions moves a level over a step.
-- Reads: daily_levels, forecasts, policies, stock_locations.
WITH fractional_demand AS (
    SELECT DISTINCT sku, location
    FROM forecasts
    WHERE p10 % 1 <> 0 OR p50 % 1 <> 0 OR p90 % 1 <> 0 OR p95 % 1 <> 0 OR p99 % 1 <> 0
),

decimals AS (
    SELECT
        policies.sku,
        policies.location,
        policies.forecast_method,
        policies.first_order_date,
        coalesce(daily.reorder_point, policies.reorder_point)::DECIMAL(24, 6) AS reorder_point,
        coalesce(daily.order_up_to, policies.order_up_to)::DECIMAL(24, 6) AS order_up_to,
        daily.fixed_reorder_point::DECIMAL(24, 6) AS fixed_reorder_point,
        policies.order_quantity::DECIMAL(24, 6) AS order_quantity,
        policies.min_order::DECIMAL(24, 6) AS min_order,
        coalesce(policies.pack_size, 0)::DECIMAL(24, 6) AS pack_size,
        -- With the policy's own levels, a fixed quantity must not lift the position far over their top.
        coalesce(
            daily.fixed_quantity,
            if(policies.policy = 'fixed_quantity', policies.order_quantity, NULL),
            policies.order_up_to - policies.reorder_point
        )::DECIMAL(24, 6) AS quantity,
        policies.policy <> 'none' AND coalesce(policies.first_order_date > $today, false) AS is_early,
        CASE WHEN is_early THEN 'none' WHEN daily.is_in_lots THEN 'fixed_quantity' ELSE policies.policy END AS policy,
        daily.sku IS NOT NULL AS is_for_daily_check,
        fractional_demand.sku IS NOT NULL AS has_fractional_demand,
        -- If no stock was counted anywhere, nothing tells a stock location from another name.
        NOT EXISTS (FROM stock_locations)
        OR policies.location IN (FROM stock_locations)
        OR (policies.location = 'default' AND $warehouse <> 'default') AS is_stock_location
    FROM policies
    LEFT JOIN daily_levels AS daily ON policies.sku = daily.sku AND policies.location = daily.location
    LEFT JOIN fractional_demand
        ON policies.sku = fractional_demand.sku AND policies.location = fractional_demand.location
),

marked AS (
    SELECT
        *,
        has_fractional_demand
        OR abs(reorder_point % 1) + abs(coalesce(fixed_reorder_point, 0) % 1) > 0
        OR order_up_to % 1 + order_quantity % 1 + min_order % 1 + pack_size % 1 > 0 AS is_fractional,
        greatest(quantity, min_order, if(is_fractional, 0.01, 1)) AS least_lot,
        bool_or(NOT is_stock_location AND policy <> 'none') OVER (PARTITION BY sku) AS sells_elsewhere
    FROM decimals
)

SELECT
    sku,
    location,
    policy,
    order_up_to,
    fixed_reorder_point,
    order_quantity,
    min_order,
    pack_size,
    is_fractional,
    is_for_daily_check,
    is_early,
    first_order_date,
    -- A cross-dock orders only what it owes.
    if(order_up_to = 0 AND reorder_point = 0, -if(is_fractional, 0.01, 1), reorder_point) AS reorder_point,
    CASE WHEN location = 'default' THEN $warehouse ELSE location END AS warehouse,
    -- The quantity as it can be bought: at least the minimum, in whole packs.
    least_lot + CASE WHEN pack_size > 0 THEN (pack_size - least_lot % pack_size) % pack_size ELSE 0 END AS lot,
    CASE
        WHEN NOT is_stock_location
            THEN 'The stock source has no such location. If it has another name there, set `locations`.'
        WHEN policy = 'none' AND forecast_method = 'never_sold' AND sells_elsewhere
            THEN 'Its sales are at a location that the stock source lacks, so its rule here is not switched off.'
        WHEN policy = 'none' AND forecast_method = 'kit' THEN 'It is a kit. Its components have the rules.'
    END AS why_left_out
FROM marked;
