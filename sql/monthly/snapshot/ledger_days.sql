-- Grain: as stock_lines, from a shard's ledger: one row per series and day, each balance lasting until the next.
-- Reads successors and given_stock_lines.
WITH balances AS NOT MATERIALIZED (
    SELECT
        *,
        (date - DATE '0001-01-01') // 62 AS block,
        (date - DATE '0001-01-01') % 62 AS place,
        -- Where a period is a day, a full shelf matters only as the start of a life, or beside another item's stock.
        NOT $is_daily OR coalesce(in_stock < 1, on_hand <= 0) OR coalesce(committed > 0, false)
        OR series_id IN (SELECT s.series_id FROM successors AS s WHERE s.own_id <> s.series_id) AS is_needed
    FROM given_stock_lines
),

-- A bit for each day with a balance finds the next one far sooner than sorting them all.
blocks AS MATERIALIZED (
    SELECT
        own_id,
        block,
        bit_or(1::BIGINT << place) AS days,
        bit_count(days) < count(*) AS has_repeats,
        lead(min(date)) OVER (PARTITION BY own_id ORDER BY block) AS next_date,
        -- After the first full shelf that surely counts, the others cannot start a life.
        coalesce(block <= min(
            if(NOT has_repeats AND bool_or(NOT is_needed AND date >= from_date), block, null)
        ) OVER (PARTITION BY own_id), true) AS is_early
    FROM balances
    GROUP BY own_id, block
),

placed AS MATERIALIZED (
    SELECT
        balances.*,
        blocks.days >> (balances.place + 1) AS later,
        blocks.has_repeats,
        blocks.next_date AS next_block_date
    FROM balances
    INNER JOIN blocks ON balances.own_id = blocks.own_id AND balances.block = blocks.block
    WHERE balances.is_needed OR blocks.is_early OR blocks.has_repeats
),

followed AS NOT MATERIALIZED (
    SELECT
        *,
        if(later = 0, next_block_date, date + bit_count(xor(later, later - 1))::INTEGER) AS next_date
    FROM placed
    WHERE NOT has_repeats
    UNION ALL
    -- Of several files' balances on one day, one lasts.
    SELECT
        *,
        coalesce(lead(date) OVER (PARTITION BY own_id, block ORDER BY date), next_block_date) AS next_date
    FROM placed
    WHERE has_repeats
),

spans AS NOT MATERIALIZED (
    SELECT
        series_id,
        on_hand,
        in_stock,
        committed,
        greatest(date, from_date) AS first_date,
        least(next_date, until_date) AS end_date,
        is_needed
    FROM followed
)

SELECT
    series_id,
    first_date + unnest(range(end_date - first_date))::INTEGER AS date,
    on_hand,
    in_stock,
    committed
FROM spans
WHERE is_needed AND first_date < end_date
UNION ALL
SELECT
    series_id,
    min(first_date) AS date,
    arg_min_null(on_hand, first_date) AS on_hand,
    arg_min_null(in_stock, first_date) AS in_stock,
    null AS committed
FROM spans
WHERE NOT is_needed AND first_date < end_date
GROUP BY series_id;
