-- Grain: one row per planned series: its own stock on the as-of morning, empty where it has no stock figure.
-- Reads planned, stock_counts, presumed_receipts, dispatched_units, picked_parts, successors, series_items and
-- order_totals; and the warehouse's sales.
WITH starts AS (
    SELECT
        planned.series_id,
        planned.sku,
        planned.location,
        stock_counts.on_hand + coalesce(presumed_receipts.units, 0) - coalesce(dispatched_units.units, 0)
        - coalesce(picked_parts.units, 0) AS on_hand,
        stock_counts.counted_date
    FROM planned
    LEFT JOIN stock_counts ON planned.sku = stock_counts.sku AND planned.location = stock_counts.location
    LEFT JOIN presumed_receipts ON planned.series_id = presumed_receipts.series_id
    LEFT JOIN dispatched_units ON planned.series_id = dispatched_units.series_id
    LEFT JOIN picked_parts ON planned.sku = picked_parts.sku AND planned.location = picked_parts.location
),

-- Free lines and returns move stock too.
sold_since AS (
    SELECT
        starts.series_id,
        sum(sales.quantity::DECIMAL(28, 6))::DOUBLE AS units
    FROM sales
    INNER JOIN starts ON sales.sku = starts.sku AND sales.location = starts.location
    -- The constant lets DuckDB skip the history before it.
    WHERE sales.date < $as_of AND sales.date > $first_count AND sales.date > starts.counted_date
    GROUP BY starts.series_id
),

-- Only a successor or a launch can have a position without a count, so only they are looked for in all history.
uncounted AS (
    SELECT starts.* FROM starts
    SEMI JOIN (
        SELECT series_id FROM successors
        WHERE own_id <> series_id
        UNION
        SELECT series_id FROM series_items
        WHERE is_launch
    ) AS expected ON starts.series_id = expected.series_id
    WHERE starts.counted_date IS null
),

ever_sold AS (
    SELECT DISTINCT uncounted.series_id
    FROM sales
    INNER JOIN uncounted ON sales.sku = uncounted.sku AND sales.location = uncounted.location
    WHERE sales.date < $as_of
),

parts AS (
    SELECT
        series_id,
        unnest(receipts) AS part
    FROM order_totals
),

received_since AS (
    SELECT
        starts.series_id,
        sum(struct_extract(parts.part, 'quantity')::DECIMAL(28, 6))::DOUBLE AS units
    FROM parts
    INNER JOIN starts ON parts.series_id = starts.series_id
    WHERE starts.counted_date IS null OR struct_extract(parts.part, 'receipt_date') > starts.counted_date
    GROUP BY starts.series_id
)

SELECT
    starts.series_id,
    starts.counted_date,
    ever_sold.series_id IS NOT null OR received_since.units IS NOT null AS has_moved,  -- where it is uncounted
    coalesce(sold_since.units, 0) AS sold_since,
    round(starts.on_hand + coalesce(received_since.units, 0) - coalesce(sold_since.units, 0), 6) AS book_stock,
    greatest(-book_stock, 0) AS below_zero,
    book_stock + below_zero AS on_hand
FROM starts
LEFT JOIN sold_since ON starts.series_id = sold_since.series_id
LEFT JOIN ever_sold ON starts.series_id = ever_sold.series_id
LEFT JOIN received_since ON starts.series_id = received_since.series_id;
