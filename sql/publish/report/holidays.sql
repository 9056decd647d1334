-- Grain: one row per holiday that has an effect, the soonest first.
-- Reads: demand_effects.
SELECT
    name,
    min(start_date) AS start_date,
    max(end_date) AS end_date,
    count(DISTINCT (sku, location)) AS series,
    min(factor) AS lowest,
    max(factor) AS highest,
    count(*) OVER () AS total
FROM demand_effects
WHERE kind = 'holiday'
GROUP BY name
ORDER BY min(start_date), name
LIMIT $rows;
