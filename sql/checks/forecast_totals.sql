-- For one shard: one row for each table that forecasts, with its total demand per period over the coming month.
-- Items that have never sold have no history to be held against.
SELECT
    'policies' AS subject,
    coalesce(sum(daily_demand), 0) * $period_days AS demand
FROM policies
WHERE forecast_method <> 'never_sold'
UNION ALL
SELECT
    'forecasts' AS subject,
    coalesce(sum(forecasts.mean), 0) / $month AS demand
FROM forecasts
INNER JOIN policies ON forecasts.sku = policies.sku AND forecasts.location = policies.location
WHERE forecasts.horizon = $month AND policies.forecast_method <> 'never_sold';
