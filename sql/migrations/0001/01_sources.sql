-- Grain: one row for each source in the settings at the last load. Rows of any other source are held, but hidden.
CREATE SCHEMA held;

CREATE TABLE held.sources (
    source VARCHAR NOT NULL,
    pattern VARCHAR NOT NULL,
    overlap VARCHAR
);
