-- Grain: one row for each order row that arrived on a known day or may still arrive, in stock units.
CREATE VIEW main.purchase_orders AS
WITH lines AS (
    SELECT
        orders.* REPLACE (
            coalesce(orders.purchase_factor, here.purchase_factor, anywhere.purchase_factor, 1) AS purchase_factor
        ),
        orders.state IN ('void', 'closed') AS is_over,
        -- A cancelled row's date may be only a plan, so it needs a quantity to count as a receipt.
        orders.receipt_date IS NOT null
        AND (orders.state <> 'void' OR coalesce(orders.received_quantity, 0) > 0) AS is_receipt
    FROM held.order_states AS orders
    LEFT JOIN main.items AS here ON orders.sku = here.sku AND orders.location = here.location
    LEFT JOIN (FROM main.items WHERE location IS null) AS anywhere ON orders.sku = anywhere.sku
),

settled AS (
    SELECT
        *,
        CASE
            WHEN is_over AND (order_id IS null OR bool_and(is_over) OVER same_order)
                THEN coalesce(received_quantity, quantity)
            -- What has arrived on an unknown day is no longer on order, and gives no lead time.
            WHEN NOT if(order_id IS null, is_receipt, bool_or(is_receipt) OVER same_order)
                THEN quantity - coalesce(received_quantity, 0)
            ELSE quantity
        END AS counted
    FROM lines
    WHERE is_receipt OR NOT is_over
    WINDOW same_order AS (PARTITION BY order_id, order_date, sku, location)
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
