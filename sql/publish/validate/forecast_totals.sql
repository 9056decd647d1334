-- For one shard: one row for each table that forecasts, with its total demand per period over the coming month.
-- Items that have never sold have no history to be held against. Nor have planners' closures and adjustments, so a
-- series that has any counts as the model forecast it.
-- Reads: adjusted_rates, forecasts, policies, series.
WITH rates AS (
    SELECT
        coalesce(adjusted_rates.unadjusted_rate, own.mean / $month) AS by_forecast,
        coalesce(
            adjusted_rates.unadjusted_rate,
            -- A source's own customers are in its forecast; the rest of its demand is counted where it arises.
            if(policies.forecast_method = 'pooled', own.mean / $month, policies.daily_demand * $period_days)
        ) AS by_policy
    FROM policies
    LEFT JOIN forecasts AS own ON policies.sku = own.sku AND policies.location = own.location AND own.horizon = $month
    LEFT JOIN series ON policies.sku = series.sku AND policies.location = series.location
    LEFT JOIN adjusted_rates ON series.series_id = adjusted_rates.series_id
    WHERE series.first_period IS NOT null OR policies.forecast_method = 'pooled'
)

SELECT 'policies' AS subject, coalesce(sum(by_policy), 0) AS demand FROM rates
UNION ALL
SELECT 'forecasts' AS subject, coalesce(sum(by_forecast), 0) AS demand FROM rates;
