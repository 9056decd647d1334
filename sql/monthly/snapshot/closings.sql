-- Grain: one row per series of the shard and period whose last stock row shows an empty shelf or committed units.
-- Only sales that are dated by shipment need it.
-- Reads stock_lines, given_stock_lines, calendar, stock_periods and first_periods.
WITH days AS (
    SELECT
        stock_lines.series_id,
        calendar.period,
        stock_lines.date,
        sum(stock_lines.on_hand::DECIMAL(28, 6))::DOUBLE AS on_hand,
        sum(stock_lines.committed::DECIMAL(28, 6))::DOUBLE AS committed,
        coalesce(max(stock_lines.in_stock) < 1, sum(stock_lines.on_hand::DECIMAL(28, 6)) <= 0) AS is_empty
    FROM stock_lines
    INNER JOIN calendar ON stock_lines.date = calendar.date
    WHERE $is_by_shipment
    GROUP BY stock_lines.series_id, calendar.period, stock_lines.date
    QUALIFY stock_lines.date = max(stock_lines.date) OVER (PARTITION BY stock_lines.series_id, calendar.period)
),

counted AS (
    SELECT DISTINCT series_id, date FROM given_stock_lines
    WHERE $is_by_shipment
)

SELECT
    days.series_id,
    days.period::INTEGER AS period,
    days.is_empty,
    if(stock_periods.is_share_known, stock_periods.available, null) AS in_stock,
    -- Stock that is inferred between two counts says nothing of how many customers waited.
    if($is_ledger OR counted.date IS NOT null, days.on_hand, null) AS on_hand,
    days.committed
FROM days
INNER JOIN first_periods ON days.series_id = first_periods.series_id
LEFT JOIN stock_periods ON days.series_id = stock_periods.series_id AND days.period = stock_periods.period
LEFT JOIN counted ON days.series_id = counted.series_id AND days.date = counted.date
WHERE (days.is_empty OR days.committed > 0) AND days.period >= first_periods.first_period
ORDER BY days.series_id, days.period;
