-- Grain: one row per date and location: the shards so far, and this one.
-- Every line of an item is in one shard, so counts of items add up.
WITH item_days AS (
    SELECT
        own_id,
        date,
        count(*) AS lines,
        sum(quantity::DECIMAL(28, 6)) AS units
    FROM sales_lines
    WHERE quantity > 0
    GROUP BY own_id, date
),

together AS (
    SELECT
        item_days.date,
        routes.location,
        item_days.lines,
        1 AS items,
        item_days.units
    FROM item_days
    INNER JOIN routes ON item_days.own_id = routes.own_id
    WHERE routes.shard = $shard
    UNION ALL
    SELECT
        date,
        location,
        lines,
        items,
        units
    FROM activity_so_far
)

SELECT
    date,
    location,
    sum(lines)::BIGINT AS lines,
    sum(items)::BIGINT AS items,
    sum(units) AS units
FROM together
GROUP BY date, location;
