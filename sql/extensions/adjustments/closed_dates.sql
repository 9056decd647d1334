-- Grain: one row per `closed` event and planned location that it holds for. One with no end lasts for good.
-- Reads events and series_keys.
SELECT DISTINCT
    planned.location,
    events.start_date,
    coalesce(events.end_date, DATE '9999-12-31') AS end_date,
    events.name
FROM events
INNER JOIN (SELECT DISTINCT location FROM series_keys) AS planned
    ON planned.location = coalesce(events.location, planned.location)
WHERE events.kind = 'closed' AND events.supplier IS null;
