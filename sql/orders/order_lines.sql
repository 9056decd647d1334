-- Grain: one row per purchase order row of a planned series, from its first order that can still matter.
-- staging/order_totals hides what is not yet known.
WITH lines AS NOT MATERIALIZED (
    SELECT
        planned.series_id,
        orders.* EXCLUDE (sku, location, status, is_cancelled, purchase_factor)
    FROM purchase_orders AS orders
    INNER JOIN planned ON orders.sku = planned.sku AND orders.location = planned.location
    WHERE orders.order_date < $as_of AND orders.quantity > 0
),

-- A transfer matters until the sender too has been counted.
senders AS (
    SELECT
        counts.sku,
        min(counts.counted_date) AS counted_date
    FROM counts
    SEMI JOIN network ON counts.location = network.location
    GROUP BY counts.sku
),

counted AS (
    SELECT
        planned.series_id,
        least(counts.counted_date, senders.counted_date) AS counted_date
    FROM planned
    INNER JOIN counts ON planned.sku = counts.sku AND planned.location = counts.location
    LEFT JOIN senders ON planned.sku = senders.sku
),

-- An order of several rows always matters, since it shows how the export spells a part delivery.
days AS (
    SELECT
        series_id,
        order_date,
        CASE
            WHEN count(*) = 1
                THEN max(if(coalesce(received_quantity, quantity) >= quantity, receipt_date, null))
        END AS filled_date
    FROM lines
    GROUP BY series_id, order_date
),

-- The others do until they have arrived in full and been counted. The latest dates the next review.
starts AS (
    SELECT
        days.series_id,
        coalesce(
            min(days.order_date) FILTER (WHERE coalesce(days.filled_date > counted.counted_date, true)),
            max(days.order_date)
        ) AS first_date
    FROM days
    LEFT JOIN counted ON days.series_id = counted.series_id
    GROUP BY days.series_id
)

SELECT lines.*
FROM lines
INNER JOIN starts ON lines.series_id = starts.series_id
WHERE lines.order_date >= starts.first_date;
