-- Grain: as stock_lines, from a ledger: one row per series and day, each balance lasting until the next.
WITH ledgers AS (
    SELECT
        location,
        max(date) AS last_date
    FROM stock
    WHERE date < $as_of
    GROUP BY location
),

-- Sales after a ledger's last row show that it has stopped, rather than that nothing moved.
stopped AS (
    SELECT ledgers.* FROM ledgers
    SEMI JOIN sales ON ledgers.location = sales.location AND ledgers.last_date < sales.date AND sales.date < $as_of
),

spans AS (
    SELECT
        *,
        lead(date) OVER (PARTITION BY sku, location ORDER BY date) AS next_date
    FROM stock
    WHERE date < $end_date AND (on_hand IS NOT null OR in_stock IS NOT null)
)

SELECT
    routes.shard,
    routes.series_id,
    unnest(range(
        greatest(spans.date, $since, routes.from_date),
        least(spans.next_date, stopped.last_date + 1, $end_date, routes.until_date),
        INTERVAL 1 DAY
    ))::DATE AS date,
    spans.on_hand,
    spans.in_stock
FROM spans
INNER JOIN routes ON spans.sku = routes.sku AND spans.location = routes.location
LEFT JOIN stopped ON spans.location = stopped.location;
