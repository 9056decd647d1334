-- Grain: one row for each order and item that was open at the last load, and one for each fall in what was open.
-- Kept only where the export does not date its receipts.
CREATE TABLE held.order_watch (
    order_date DATE NOT NULL,
    order_id VARCHAR,
    sku VARCHAR NOT NULL,
    location VARCHAR NOT NULL,
    purchase_units DOUBLE NOT NULL,
    purchase_factor DOUBLE NOT NULL,
    open_on DATE NOT NULL, -- the as-of date of the last load at which these units were open
    gone_on DATE -- that of the load which found them gone
);
