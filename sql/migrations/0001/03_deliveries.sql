-- Grain: one row for each version of an origin that was loaded. A higher delivery_id is a later delivery.
CREATE TABLE held.deliveries (
    delivery_id INTEGER NOT NULL,
    source VARCHAR NOT NULL,
    origin VARCHAR NOT NULL, -- where the rows came from: a path, relative to the project
    digest VARCHAR NOT NULL, -- of the content
    reading VARCHAR NOT NULL, -- digest of the settings that it was read with
    rows_given BIGINT NOT NULL,
    rows_held BIGINT NOT NULL, -- those that no later delivery of the origin has replaced
    first_date DATE,
    last_date DATE,
    dates_emptied INTEGER NOT NULL, -- dates that had rows before this delivery, and have none in it
    rows_after BIGINT NOT NULL -- rows of earlier deliveries that are dated after last_date
);
