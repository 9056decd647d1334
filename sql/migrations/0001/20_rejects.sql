-- Grain: one row for each row of a delivery that could not be read.
CREATE TABLE held.rejects (
    source VARCHAR NOT NULL,
    delivery_id INTEGER NOT NULL,
    row_number BIGINT,
    column_name VARCHAR NOT NULL,
    value VARCHAR,
    reason VARCHAR NOT NULL
);
