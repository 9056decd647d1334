-- Grain: one row per planned series: its own stock on the as-of morning, empty where it has no stock figure.
WITH starts AS (
    SELECT
        planned.series_id,
        planned.sku,
        planned.location,
        counts.on_hand + coalesce(presumed.units, 0) AS on_hand,
        counts.counted_date
    FROM planned
    LEFT JOIN counts ON planned.sku = counts.sku AND planned.location = counts.location
    LEFT JOIN presumed ON planned.series_id = presumed.series_id
),

-- Free lines and returns move stock too.
sold_since AS (
    SELECT
        starts.series_id,
        sum(sales.quantity::DECIMAL(28, 6))::DOUBLE AS units
    FROM sales
    INNER JOIN starts ON sales.sku = starts.sku AND sales.location = starts.location
    WHERE sales.date < $as_of AND (starts.counted_date IS null OR sales.date > starts.counted_date)
    GROUP BY starts.series_id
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
    sold_since.units IS NOT null OR received_since.units IS NOT null AS has_moved,
    CASE WHEN starts.on_hand IS NOT null
        THEN greatest(round(starts.on_hand + coalesce(received_since.units, 0) - coalesce(sold_since.units, 0), 6), 0)
    END AS on_hand
FROM starts
LEFT JOIN sold_since ON starts.series_id = sold_since.series_id
LEFT JOIN received_since ON starts.series_id = received_since.series_id;
