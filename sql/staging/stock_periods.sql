-- Grain: one row per series of the shard and period with a stock record. Period -1 is the time before.
WITH days AS (
    SELECT
        series_id,
        date,
        count(in_stock) > 0 AS is_stated,
        -- Where in_stock is given, it alone decides.
        coalesce(max(in_stock), (sum(on_hand::DECIMAL(28, 6)) > 0)::DOUBLE)::DECIMAL(18, 12) AS available
    FROM stock_lines
    GROUP BY series_id, date
)

SELECT
    days.series_id,
    coalesce(calendar.period, -1) AS period,
    sum(days.available)::DOUBLE / count(*) AS available,
    -- One closing figure says that stock ran out, but not when.
    count(*) > 1 OR bool_or(days.is_stated) AS is_share_known
FROM days
LEFT JOIN calendar ON days.date = calendar.date
GROUP BY ALL;
