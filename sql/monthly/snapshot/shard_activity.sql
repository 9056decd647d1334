-- Grain: one row per date and location with a sale in the shard.
-- Reads given_sales_lines, multi_line_series and successors.
WITH item_days AS (
    SELECT
        own_id,
        date,
        count(*) AS lines,
        sum(quantity::DECIMAL(28, 6)) AS units
    FROM given_sales_lines
    SEMI JOIN multi_line_series USING (series_id)
    WHERE quantity > 0
    GROUP BY own_id, date
    UNION ALL
    SELECT
        own_id,
        date,
        1 AS lines,
        quantity::DECIMAL(28, 6) AS units
    FROM given_sales_lines
    ANTI JOIN multi_line_series USING (series_id)
    WHERE quantity > 0
)

SELECT
    item_days.date,
    successors.location,
    sum(item_days.lines)::BIGINT AS lines,
    count(*) AS items,
    sum(item_days.units) AS units
FROM item_days
INNER JOIN successors ON item_days.own_id = successors.own_id
WHERE successors.shard = $shard
GROUP BY item_days.date, successors.location;
