-- Grain: one row per closure of a supplier that has not ended. One with no end lasts for good.
-- Reads events.
SELECT
    supplier,
    location,
    start_date,
    coalesce(end_date, DATE '9999-12-31') AS end_date,
    name
FROM events
WHERE kind = 'closed' AND supplier IS NOT null AND coalesce(end_date >= $as_of, true)
ORDER BY ALL;
