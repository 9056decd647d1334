-- Grain: one row for each of sales and stock that has a summary, which stands for its rows before `before_date`.
CREATE TABLE held.settled (
    source VARCHAR NOT NULL,
    overlap VARCHAR, -- the setting that the summary was made with
    before_date DATE NOT NULL,
    changed_from DATE -- during a load: the earliest date on which rows came or went
);

-- Grain: as staging/sold.
CREATE TABLE held.settled_sales (
    sku VARCHAR NOT NULL,
    location VARCHAR NOT NULL,
    is_priced BOOLEAN NOT NULL,
    first_line_date DATE,
    first_paid_date DATE
);

-- Grain: as staging/stocked.
CREATE TABLE held.settled_stock (
    sku VARCHAR NOT NULL,
    location VARCHAR NOT NULL,
    on_hand_date DATE,
    on_hand DOUBLE
);
