-- Grain: as `matches`, with its rank among the series' adjustments.
-- Quantities whose dates follow one another make a chain. A long chain is a company's own forecast.
-- Reads matches and series.
WITH linked AS (
    SELECT
        *,
        coalesce(date_diff('day', max(end_date) OVER earlier, start_date) > 1, true) AS begins_chain
    FROM matches
    WINDOW earlier AS (
        PARTITION BY series_id, kit_id, quantity IS null
        ORDER BY event_id ROWS BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING
    )
),

chained AS (
    SELECT
        *,
        sum(begins_chain::INTEGER) OVER (PARTITION BY series_id, kit_id, quantity IS null ORDER BY event_id) AS chain_id
    FROM linked
)

SELECT
    series.shard,
    chained.* EXCLUDE (sku, category, location, is_own_code, begins_chain, chain_id),
    -- The narrower adjustment decides, then the shorter, then the later.
    row_number() OVER (
        PARTITION BY chained.series_id
        ORDER BY
            chained.sku IS NOT null, chained.category IS NOT null, chained.location IS NOT null, chained.is_own_code,
            chained.start_date - chained.end_date, chained.event_id, chained.kit_id
    ) AS precedence,
    count(*) OVER (PARTITION BY chained.event_id) > chained.parts AS is_shared,
    chained.quantity IS NOT null
    AND max(chained.end_date) OVER whole_chain - min(chained.start_date) OVER whole_chain >= $passing_days
        AS is_own_forecast,
    coalesce(chained.factor >= $marked_change OR chained.factor * $marked_change <= 1, NOT is_own_forecast)
        AS is_announced
FROM chained
INNER JOIN series ON chained.series_id = series.series_id
WINDOW whole_chain AS (PARTITION BY chained.series_id, chained.kit_id, chained.quantity IS null, chained.chain_id);
