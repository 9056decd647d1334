-- Grain: one row: the last date with an order or a receipt, and the longest wait between two in the year up to it.
WITH events AS (
    SELECT order_date AS date FROM purchase_orders
    WHERE order_date < $as_of
    UNION
    SELECT receipt_date AS date FROM purchase_orders
    WHERE receipt_date < $as_of AND order_date < $as_of
),

waits AS (
    SELECT
        date,
        date - lag(date) OVER (ORDER BY date) AS days
    FROM events
    WHERE date > (SELECT max(latest.date) FROM events AS latest) - 366
)

SELECT
    max(date) AS last_date,
    max(days) AS longest_days
FROM waits;
