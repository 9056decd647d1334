-- Grain: one row per series of the shard and period with a stock row, from $first_date on.
-- Reads shelf_lines and calendar.
WITH days AS (
    SELECT
        shelf_lines.series_id,
        calendar.period,
        shelf_lines.date,
        sum(shelf_lines.on_hand::DECIMAL(28, 6)) AS on_hand,
        sum(shelf_lines.committed::DECIMAL(28, 6)) AS committed
    FROM shelf_lines
    INNER JOIN calendar ON shelf_lines.date = calendar.date
    WHERE shelf_lines.date >= $first_date
    GROUP BY shelf_lines.series_id, calendar.period, shelf_lines.date
),

-- Books show a backlog as more committed than there is, or as stock below zero.
books AS MATERIALIZED (
    SELECT
        series_id,
        period,
        date,
        if(on_hand < 0, 0, on_hand) AS held,
        if(on_hand < 0 OR committed - on_hand IS NOT null, greatest(committed - held, -on_hand, 0), null) AS backlog
    FROM days
),

rises AS (
    SELECT
        series_id,
        date,
        backlog - lag(coalesce(backlog, 0)) OVER (PARTITION BY series_id ORDER BY date) AS rise
    FROM books
    WHERE series_id IN (SELECT owing.series_id FROM books AS owing WHERE owing.backlog > 0)
)

SELECT
    books.series_id,
    books.period::INTEGER AS period,
    avg(books.held)::DOUBLE AS on_hand,
    if(count(books.backlog) > 0, arg_max(coalesce(books.backlog, 0), books.date), null)::DOUBLE AS backlog,
    if(count(books.backlog) > 0, sum(greatest(rises.rise, 0)), null)::DOUBLE AS newly_owed
FROM books
LEFT JOIN rises ON books.series_id = rises.series_id AND books.date = rises.date
GROUP BY books.series_id, books.period
ORDER BY books.series_id, books.period;
