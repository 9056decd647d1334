-- Grain: one row per series of a shard and recent day on which something stayed sold.
-- Reads sales_lines and netted_days. A return of something sold before these days is left out.
WITH cancelled_sizes AS (
    SELECT series_id, abs(quantity) AS size
    FROM sales_lines
    SEMI JOIN returned_series USING (series_id)
    GROUP BY series_id, abs(quantity)
    HAVING sum(sign(quantity)) <= 0
),

days AS (
    SELECT
        lines.series_id,
        lines.date,
        sum(lines.quantity::DECIMAL(18, 6)) AS quantity,
        max(lines.quantity) AS largest_line
    FROM sales_lines AS lines
    ANTI JOIN cancelled_sizes ON lines.series_id = cancelled_sizes.series_id AND lines.quantity = cancelled_sizes.size
    WHERE lines.quantity > 0
    GROUP BY lines.series_id, lines.date
)

SELECT series_id, date, quantity::DOUBLE AS quantity, largest_line
FROM days
ANTI JOIN returned_series USING (series_id)
UNION ALL
SELECT
    netted_days.series_id,
    netted_days.date,
    netted_days.quantity::DOUBLE AS quantity,
    least(days.largest_line, netted_days.quantity::DOUBLE) AS largest_line
FROM netted_days
LEFT JOIN days ON netted_days.series_id = days.series_id AND netted_days.date = days.date
WHERE netted_days.quantity > 0
ORDER BY series_id, date;
