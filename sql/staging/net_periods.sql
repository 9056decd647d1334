-- Grain: one row per series of the shard and period with net sales, inside the timeline or not.
-- Period -1 is all the time before the timeline, and -2 the time before a gap in all sales.
WITH net AS (
    SELECT
        sales_lines.series_id,
        sales_lines.date,
        sales_lines.quantity::DECIMAL(28, 6) AS quantity
    FROM sales_lines
    ANTI JOIN returned_series ON sales_lines.series_id = returned_series.series_id
    WHERE NOT sales_lines.is_free
    UNION ALL
    SELECT
        series_id,
        date,
        quantity
    FROM netted_days
)

SELECT
    net.series_id,
    coalesce(calendar.period, if(net.date < $since, -2, -1)) AS period,
    sum(net.quantity) AS quantity
FROM net
LEFT JOIN calendar ON net.date = calendar.date
WHERE net.quantity > 0
GROUP BY ALL;
