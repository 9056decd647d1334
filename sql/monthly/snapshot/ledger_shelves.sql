-- Grain: one row per item of the shard's ledger and day from $first_date on, each balance lasting until the next.
-- Unlike ledger_days, it keeps the days with a full shelf.
-- Reads given_stock_lines.
WITH openings AS (
    SELECT
        own_id,
        max(date) AS date
    FROM given_stock_lines
    WHERE date <= $first_date
    GROUP BY own_id
),

balances AS (
    SELECT
        lines.series_id,
        sum(lines.on_hand::DECIMAL(28, 6)) AS on_hand,
        sum(lines.committed::DECIMAL(28, 6)) AS committed,
        greatest(lines.date, lines.from_date, $first_date) AS first_date,
        least(lead(lines.date) OVER (PARTITION BY lines.own_id ORDER BY lines.date), lines.until_date) AS end_date
    FROM given_stock_lines AS lines
    LEFT JOIN openings ON lines.own_id = openings.own_id
    WHERE lines.date >= coalesce(openings.date, $first_date)
    GROUP BY lines.series_id, lines.own_id, lines.date, lines.from_date, lines.until_date
)

SELECT
    series_id,
    first_date + unnest(range(end_date - first_date))::INTEGER AS date,
    on_hand,
    committed
FROM balances
WHERE first_date < end_date;
