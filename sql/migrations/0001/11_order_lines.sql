-- Grain: one row for each order row that arrived on a known day or may still arrive, in stock units.
CREATE VIEW main.purchase_orders AS
WITH lines AS NOT MATERIALIZED (
    SELECT
        *,
        state IN ('void', 'closed') AS is_over,
        -- A cancelled row's date may be only a plan, so it needs a quantity to count as a receipt.
        receipt_date IS NOT null AND (state <> 'void' OR coalesce(received_quantity, 0) > 0) AS is_receipt
    FROM held.order_states
    WHERE is_receipt OR NOT is_over
),

-- Only a row that has arrived in part or in excess depends on its order's other rows, and few have.
uneven AS (
    SELECT order_id, order_date, sku, location FROM held.purchase_orders
    WHERE
        received_quantity IS NOT null
        AND (received_quantity <> quantity OR receipt_date IS null)
        AND (received_quantity <> 0 OR receipt_date IS NOT null)
),

whole_orders AS (
    SELECT
        order_id,
        order_date,
        sku,
        location,
        bool_and(is_over) AS is_over,
        bool_or(is_receipt) AS is_receipt
    FROM lines
    SEMI JOIN uneven USING (order_id, order_date, sku, location)
    GROUP BY order_id, order_date, sku, location
),

settled AS (
    SELECT
        lines.* REPLACE (
            coalesce(lines.purchase_factor, here.purchase_factor, anywhere.purchase_factor, 1) AS purchase_factor
        ),
        CASE
            WHEN coalesce(whole_orders.is_over, lines.is_over) THEN coalesce(lines.received_quantity, lines.quantity)
            -- What has arrived on an unknown day is no longer on order, and gives no lead time.
            WHEN NOT coalesce(whole_orders.is_receipt, lines.is_receipt)
                THEN lines.quantity - coalesce(lines.received_quantity, 0)
            ELSE lines.quantity
        END AS counted
    FROM lines
    LEFT JOIN whole_orders USING (order_id, order_date, sku, location)
    LEFT JOIN (FROM main.items WHERE purchase_factor IS NOT null) AS here
        ON lines.sku = here.sku AND lines.location = here.location
    LEFT JOIN (FROM main.items WHERE purchase_factor IS NOT null AND location IS null) AS anywhere
        ON lines.sku = anywhere.sku
)

SELECT
    order_date,
    sku,
    location,
    counted * purchase_factor AS quantity,
    supplier,
    order_id,
    receipt_date,
    CASE WHEN is_receipt THEN received_quantity * purchase_factor END AS received_quantity,
    expected_date,
    status,
    is_cancelled,
    purchase_factor
FROM settled
WHERE counted > 0 OR counted = quantity;
