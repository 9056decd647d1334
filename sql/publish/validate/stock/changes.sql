-- Grain: one row per series and earlier stock figure, with the sales and receipts since. The figures are the last
-- run's, and the latest count above 0 between that and today's, which shows what went overnight.
-- Reads: kit_parts, stock_before, stock_now; and the warehouse's purchase_orders, sales and stock.
WITH pairs AS (
    SELECT
        sku,
        location,
        stock_before.on_hand,
        stock_before.counted_date,
        stock_now.counted_date AS latest_date
    FROM stock_before
    INNER JOIN stock_now USING (sku, location)
    -- A kit's stock rises with no receipt, and may be only what its components would make.
    WHERE stock_before.on_hand IS NOT null AND sku NOT IN (SELECT kit_parts.kit FROM kit_parts)
),

counts_between AS (
    SELECT
        stock.sku,
        stock.location,
        stock.date AS counted_date,
        sum(stock.on_hand) AS on_hand
    FROM stock
    INNER JOIN pairs ON stock.sku = pairs.sku AND stock.location = pairs.location
    -- The constant lets DuckDB skip the history before it.
    WHERE stock.date > $first_count::DATE AND stock.date > pairs.counted_date AND stock.date < pairs.latest_date
    GROUP BY stock.sku, stock.location, stock.date
    HAVING sum(stock.on_hand) > 0
),

figures AS (
    SELECT sku, location, true AS is_last_run, counted_date, on_hand FROM pairs
    UNION ALL
    SELECT
        sku, location, false AS is_last_run, max(counted_date) AS counted_date, arg_max(on_hand, counted_date) AS units
    FROM counts_between
    GROUP BY sku, location
),

committed AS (
    SELECT sku, location, date, sum(stock.committed) AS units FROM stock
    WHERE stock.committed > 0 AND date >= $first_count::DATE
    GROUP BY sku, location, date
),

moves AS (
    SELECT sku, location, date, quantity AS sold, 0 AS received FROM sales
    WHERE date > $first_count::DATE AND date < $as_of
    UNION ALL
    SELECT kit_parts.component, sales.location, sales.date, sales.quantity * kit_parts.quantity AS sold, 0 AS received
    FROM sales
    INNER JOIN kit_parts ON sales.sku = kit_parts.kit
    WHERE sales.date > $first_count::DATE AND sales.date < $as_of
    UNION ALL
    -- Components leave the shelf when kits are assembled, too.
    SELECT
        kit_parts.component, stock_now.location, stock_now.counted_date,
        (stock_now.on_hand - coalesce(stock_before.on_hand, 0)) * kit_parts.quantity AS sold, 0 AS received
    FROM stock_now
    INNER JOIN kit_parts ON stock_now.sku = kit_parts.kit
    LEFT JOIN stock_before ON stock_now.sku = stock_before.sku AND stock_now.location = stock_before.location
    WHERE stock_now.on_hand > coalesce(stock_before.on_hand, 0)
    UNION ALL
    SELECT sku, location, receipt_date AS date, 0 AS sold, coalesce(received_quantity, quantity) AS received
    FROM purchase_orders
    WHERE receipt_date > $first_count::DATE AND receipt_date < $as_of
)

SELECT
    figures.*,
    max(committed.units) AS committed,
    greatest(sum(moves.sold), 0) AS sold,
    greatest(sum(moves.received), 0) AS received
FROM figures
LEFT JOIN moves ON figures.sku = moves.sku AND figures.location = moves.location AND figures.counted_date < moves.date
LEFT JOIN committed
    ON figures.sku = committed.sku AND figures.location = committed.location AND figures.counted_date = committed.date
GROUP BY figures.sku, figures.location, figures.is_last_run, figures.counted_date, figures.on_hand;
