-- One row for each line of the order list that has a supplier and a stock location, as a line of a draft in Odoo.
-- The ids are the same in every export of one day, so that a second import updates the drafts.
-- Reads: held_back, odoo, orders.
WITH lines AS (
    SELECT
        orders.*,
        if(orders.location = 'default', $warehouse, orders.location) AS warehouse,
        'replenish_' || strftime(orders.as_of, '%Y%m%d') || '_'
        || md5(length(orders.supplier) || ':' || orders.supplier || orders.location) AS order_id
    FROM orders
    WHERE
        orders.supplier IS NOT NULL
        AND (
            orders.location IN (SELECT odoo.location FROM odoo)
            OR orders.location NOT IN (SELECT held_back.location FROM held_back)
        )
)

SELECT
    order_id,
    supplier,
    location,
    sku,
    quantity,
    purchase_factor,
    order_id || '_' || md5(sku) AS line_id,
    'replenish ' || as_of || if(warehouse = 'default', '', ' ' || warehouse) AS origin,
    -- Noon, so that no time zone moves it to another day.
    as_of || ' 12:00:00' AS order_time,
    expected_date || ' 12:00:00' AS expected_time,
    row_number() OVER (PARTITION BY order_id ORDER BY sku) = 1 AS is_first,
    bool_or(regexp_matches(sku, $formula) OR regexp_matches(supplier, $formula)) OVER (PARTITION BY order_id) AS is_text
FROM lines;
