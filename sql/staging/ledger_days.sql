-- Grain: as stock_lines, from a shard's ledger: one row per series and day, each balance lasting until the next.
WITH spans AS MATERIALIZED (
    SELECT
        series_id,
        on_hand,
        in_stock,
        greatest(date, from_date) AS first_date,
        least(lead(date) OVER (PARTITION BY own_id ORDER BY date), until_date) AS end_date,
        -- Where a period is a day, a full shelf matters only as the start of a life, or beside another item's stock.
        NOT $is_daily OR coalesce(in_stock < 1, on_hand <= 0)
        OR series_id IN (SELECT routes.series_id FROM routes WHERE routes.own_id <> routes.series_id) AS is_needed
    FROM given_stock_lines
)

SELECT
    series_id,
    first_date + unnest(range(end_date - first_date))::INTEGER AS date,
    on_hand,
    in_stock
FROM spans
WHERE is_needed AND first_date < end_date
UNION ALL
SELECT
    series_id,
    min(first_date) AS date,
    arg_min_null(on_hand, first_date) AS on_hand,
    arg_min_null(in_stock, first_date) AS in_stock
FROM spans
WHERE NOT is_needed AND first_date < end_date
GROUP BY series_id;
