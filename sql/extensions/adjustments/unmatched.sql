-- Grain: one row per kind and scope of the closures and adjustments that hold for no series.
-- Reads events, given_adjustments, matches and series_keys.
SELECT 'adjust' AS kind, min(start_date) AS start_date, sku, category, location
FROM given_adjustments
ANTI JOIN matches USING (event_id)
GROUP BY sku, category, location
UNION ALL
SELECT 'closed' AS kind, min(start_date) AS start_date, null AS sku, null AS category, location
FROM events
ANTI JOIN series_keys USING (location)
WHERE kind = 'closed' AND location IS NOT null
GROUP BY location;
