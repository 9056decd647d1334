-- Grain: one row per adjustment to report on, with the latest forecasts that were made before its dates.
-- One that has begun keeps those that were published, even if its row has since left the source.
-- Reads fresh_adjustments and published_adjustments.
WITH candidates AS (
    SELECT *, false AS is_published FROM fresh_adjustments
    UNION ALL BY NAME
    SELECT *, true AS is_published FROM published_adjustments
    WHERE start_date < $as_of AND forecast_date IS NOT null
)

SELECT
    row_number() OVER () AS event_id,
    start_date, end_date, sku, category, location, factor, quantity, name,
    forecast_date, from_date, to_date, baseline_forecast, adjusted_forecast
FROM (
    SELECT * FROM candidates
    WHERE end_date >= $as_of - $kept_days::INTEGER
    QUALIFY row_number() OVER (
        PARTITION BY start_date, end_date, sku, category, location, factor, quantity ORDER BY is_published DESC, name
    ) = 1
);
