-- Grain: one row per adjustment, with the demand that came once all of its periods are over.
-- Reads given_adjustments (the standing ones), matches, period_dates, sales, lost_sales and series.
WITH flows AS (
    SELECT sales.series_id, period_dates.date, sales.quantity AS units
    FROM sales
    INNER JOIN period_dates ON sales.period = period_dates.period
    UNION ALL
    SELECT series.series_id, lost_sales.date, lost_sales.demand - lost_sales.sales AS units
    FROM lost_sales
    INNER JOIN series ON lost_sales.sku = series.sku AND lost_sales.location = series.location
),

came AS (
    SELECT matches.event_id, sum(flows.units::DECIMAL(28, 6))::DOUBLE AS units
    FROM (SELECT DISTINCT event_id, series_id, from_date, to_date FROM matches) AS matches
    INNER JOIN flows ON matches.series_id = flows.series_id AND flows.date BETWEEN matches.from_date AND matches.to_date
    WHERE matches.to_date < $history_end
    GROUP BY matches.event_id
)

SELECT
    given.* EXCLUDE (event_id),
    if(given.from_date >= $history_start AND given.to_date < $history_end, coalesce(came.units, 0), null) AS demand,
    round(abs(given.baseline_forecast - demand), 4) AS baseline_error,
    round(abs(given.adjusted_forecast - demand), 4) AS adjusted_error,
    round(baseline_error - adjusted_error, 4) AS value_added
FROM given_adjustments AS given
LEFT JOIN came ON given.event_id = came.event_id;
