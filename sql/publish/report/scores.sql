-- Grain: one row per month of the last year scored and class, and one for the month (abc is null). Latest first.
-- As in the run's totals, rows in units count only in a month that has none by value.
-- A promise and a planned stock are those of the rows that have an outcome, if any has.
-- Reads: scorecard.
WITH scored AS (
    SELECT * FROM scorecard
    QUALIFY dense_rank() OVER (ORDER BY month DESC) <= 12 AND measure = max(measure) OVER (PARTITION BY month)
)

SELECT
    month,
    abc,
    coalesce(
        sum(promised_fill_rate * forecast) FILTER (WHERE measured_demand > 0)
        / nullif(sum(forecast) FILTER (WHERE measured_demand > 0 AND promised_fill_rate IS NOT null), 0),
        sum(promised_fill_rate * forecast) / nullif(sum(forecast), 0)
    ) AS promised_fill_rate,
    1 - sum(lost_demand) / nullif(sum(measured_demand), 0) AS achieved_fill_rate,
    coalesce(
        sum(planned_stock_value) FILTER (WHERE actual_stock_value IS NOT null), sum(planned_stock_value)
    ) AS planned_stock_value,
    sum(actual_stock_value) AS actual_stock_value,
    sum(coalesce(turns, 0) * actual_stock_value) / nullif(sum(actual_stock_value), 0) AS turns,
    sum(forecast_error * demand) / nullif(sum(demand), 0) AS forecast_error,
    sum(forecast) / nullif(sum(demand), 0) AS forecast_bias,
    sum(ordered) / nullif(sum(recommended), 0) AS ordered_share,
    count(*) FILTER (WHERE is_missed) AS misses,
    arg_max(main_cause, (lost_demand, location, abc)) FILTER (WHERE is_missed) AS main_cause
FROM scored
GROUP BY GROUPING SETS ((month, abc), (month))
ORDER BY month DESC, abc NULLS LAST;
