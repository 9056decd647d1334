-- The adjustments to show: those that changed the error most, and then the next to begin. Each row has the totals.
-- Reads adjustments.
SELECT
    *,
    count(*) OVER () AS total,
    count(value_added) OVER () AS scored,
    count(*) FILTER (WHERE value_added > 0) OVER () AS helped,
    sum(baseline_error) OVER () AS all_baseline_error,
    sum(adjusted_error) OVER () AS all_adjusted_error
FROM adjustments
ORDER BY abs(value_added) DESC NULLS LAST, forecast_date IS null, start_date, sku, category, location, name
LIMIT $rows;
