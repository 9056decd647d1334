-- Grain: one row per scope with adjustments, still to end, that differ from those of the monthly run.
-- Reads given_adjustments and planned_adjustments.
WITH today AS (SELECT * EXCLUDE (event_id, name) FROM given_adjustments),

planned AS (SELECT * EXCLUDE (event_id, name) FROM planned_adjustments),

changed AS (
    (FROM today EXCEPT FROM planned)
    UNION ALL
    (FROM planned EXCEPT FROM today)
)

SELECT sku, category, location, min(start_date) AS start_date
FROM changed
WHERE end_date >= $as_of
GROUP BY sku, category, location
ORDER BY ALL;
