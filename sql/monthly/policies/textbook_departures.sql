-- Grain: one row for each policy of a textbook run that neither the formula nor a planner set.
-- Reads: policies.
WITH levels AS (
    SELECT
        sku,
        location,
        policy,
        reorder_point,
        sales_mean * (lead_time_days + review_days) / $period_days + safety_factor * sqrt(
            sales_std ** 2 * (lead_time_days + review_days) / $period_days
            + (sales_mean * lead_time_std_days / $period_days) ** 2
        ) AS formula_level
    FROM policies
    WHERE
        NOT is_overridden
        AND forecast_method NOT IN ('pooled', 'like', 'category')
        AND coalesce(reorder_point >= protection_demand + min_stock, TRUE)  -- a display has its own note
        -- An item that a cap stopped has no model levels left.
        AND (model_reorder_point IS NOT NULL OR cut_stock_value IS NOT NULL)
)

SELECT
    sku,
    location
FROM levels
WHERE policy = 'none' OR abs(reorder_point - greatest(formula_level, 0)) > 1.01 + 1e-5 * reorder_point
ORDER BY sku, location;
