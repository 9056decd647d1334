-- Grain: one row for each row delivered. The view has one for each location, even one named only as a source.
CREATE TABLE held.network (
    delivery_id INTEGER NOT NULL,
    location VARCHAR NOT NULL,
    source VARCHAR,
    lead_time_days DOUBLE,
    place VARCHAR -- the file and row, for messages
);

CREATE VIEW main.network AS
WITH given AS (
    SELECT * EXCLUDE (delivery_id, place) FROM held.network
    WHERE EXISTS (SELECT 1 FROM held.sources WHERE sources.source = 'network')
)

SELECT location, source, lead_time_days FROM given
UNION
SELECT given.source AS location, null AS source, null AS lead_time_days FROM given
ANTI JOIN given AS listed ON given.source = listed.location
WHERE given.source IS NOT null;
