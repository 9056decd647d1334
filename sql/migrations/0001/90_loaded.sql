-- Grain: one row, for the last load. A run reads it under the same lock as the data that it describes.
CREATE TABLE held.loaded (
    input_fingerprint VARCHAR NOT NULL
);
