-- Grain: one row for each row delivered. The view shows a repeated row once.
CREATE TABLE held.lanes (
    delivery_id INTEGER NOT NULL,
    from_location VARCHAR NOT NULL,
    to_location VARCHAR NOT NULL,
    unit_cost DOUBLE NOT NULL,
    days DOUBLE,
    capacity DOUBLE,
    place VARCHAR -- the file and row, for messages
);

CREATE VIEW main.lanes AS
SELECT DISTINCT given.* EXCLUDE (delivery_id, place) REPLACE (coalesce(given.days, 0) AS days)
FROM held.lanes AS given
WHERE EXISTS (SELECT 1 FROM held.sources WHERE sources.source = 'lanes');
