-- Grain: one row for each source and file found at the last load. It spares hashing a file that has not changed.
CREATE TABLE held.files (
    source VARCHAR NOT NULL,
    origin VARCHAR NOT NULL,
    stamp VARCHAR NOT NULL,
    digest VARCHAR NOT NULL
);
