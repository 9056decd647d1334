-- Grain: one row for each row delivered. The view shows a repeated row once.
CREATE TABLE held.kits (
    delivery_id INTEGER NOT NULL,
    sku VARCHAR NOT NULL,
    component VARCHAR NOT NULL,
    quantity DOUBLE NOT NULL,
    place VARCHAR -- the file and row, for messages
);

CREATE VIEW main.kits AS
SELECT DISTINCT given.* EXCLUDE (delivery_id, place)
FROM held.kits AS given
WHERE EXISTS (SELECT 1 FROM held.sources WHERE sources.source = 'kits');
