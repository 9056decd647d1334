-- Grain: one row per planned series of a source that has, since its stock count, sent units that have arrived.
-- No export dates a dispatch: it is taken to be the lead time before the receipt, and not before the order.
WITH parts AS (
    SELECT series_id, supplier, order_date, unnest(receipts) AS part
    FROM order_totals
    SEMI JOIN network ON order_totals.supplier = network.location
),

-- Where shipments are booked as sales, those have already been taken off the stock.
booking AS (
    SELECT location FROM shippers
    SEMI JOIN sales_dates USING (location)
)

SELECT
    sender.series_id,
    sum(struct_extract(parts.part, 'quantity')::DECIMAL(28, 6))::DOUBLE AS units
FROM parts
INNER JOIN planned ON parts.series_id = planned.series_id
INNER JOIN planned AS sender ON planned.sku = sender.sku AND parts.supplier = sender.location
INNER JOIN counts ON sender.sku = counts.sku AND sender.location = counts.location
LEFT JOIN network ON planned.location = network.location AND sender.location = network.source
ANTI JOIN booking ON sender.location = booking.location
WHERE
    sender.series_id <> planned.series_id
    AND counts.counted_date < greatest(
        parts.order_date, struct_extract(parts.part, 'receipt_date') - coalesce(network.lead_time_days, 0)::INTEGER
    )
GROUP BY sender.series_id;
