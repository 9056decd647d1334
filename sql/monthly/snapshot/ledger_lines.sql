-- Grain: one row per balance in a ledger, with the dates between which its item speaks for a series' shelf.
-- Reads successors and the warehouse's stock and sales.
WITH ledgers AS (
    SELECT
        location,
        max(date) AS last_date
    FROM stock
    WHERE date < $as_of
    GROUP BY location
),

selling AS (
    SELECT
        location,
        max(date) AS last_date
    FROM sales
    WHERE date < $as_of
    GROUP BY location
),

-- Sales after a ledger's last row show that it has stopped, rather than that nothing moved.
stopped AS (
    SELECT ledgers.* FROM ledgers
    SEMI JOIN selling ON ledgers.location = selling.location AND ledgers.last_date < selling.last_date
),

bounds AS MATERIALIZED (
    SELECT
        successors.* REPLACE (
            greatest($since, successors.from_date) AS from_date,
            least(stopped.last_date + 1, $end_date, successors.until_date) AS until_date
        )
    FROM successors
    LEFT JOIN stopped ON successors.location = stopped.location
)

SELECT
    bounds.shard,
    bounds.series_id,
    bounds.own_id,
    stock.date,
    stock.on_hand,
    stock.in_stock,
    stock.committed,
    bounds.from_date,
    bounds.until_date
FROM stock
INNER JOIN bounds ON stock.sku = bounds.sku AND stock.location = bounds.location
WHERE stock.date < $end_date AND (stock.on_hand IS NOT null OR stock.in_stock IS NOT null);
