-- Grain: one row per customer order line of a planned series, and one with no due date for what its stock figures show
-- as promised and no line explains. So a unit that is on a line and in `committed` counts once, on the line's date.
-- `committed` holds the overdue lines, and then the later ones in order of date, as long as they fit in it whole. Where
-- it is just what is on hand, the shelf has been reserved as far as it goes, and the last line may fit in part.
-- Reads customer_lines, promised_stock, planned and assembled_kits.
WITH lines AS (
    SELECT own_id, order_id, order_date, due_date, quantity::DECIMAL(28, 6) AS quantity FROM customer_lines
    WHERE own_id IS NOT null AND NOT is_left_out
),

queued AS (
    SELECT
        lines.*,
        stock.committed,
        stock.committed = stock.counted AS is_all_reserved,
        sum(lines.quantity) OVER (
            PARTITION BY lines.own_id ORDER BY lines.due_date, lines.quantity ROWS UNBOUNDED PRECEDING
        ) AS so_far
    FROM lines
    INNER JOIN promised_stock AS stock ON lines.own_id = stock.series_id
    WHERE lines.due_date < $as_of OR coalesce(lines.order_date <= stock.counted_date, true)
),

explained AS (
    SELECT
        own_id,
        max(
            CASE
                WHEN due_date < $as_of OR so_far <= committed + 1e-6 THEN so_far
                WHEN is_all_reserved THEN committed
            END
        ) AS units
    FROM queued
    GROUP BY own_id
),

everything AS (
    SELECT own_id, order_id, due_date, quantity FROM lines
    UNION ALL
    SELECT
        stock.series_id AS own_id,
        null AS order_id,
        null AS due_date,
        (stock.units - coalesce(explained.units, 0))::DECIMAL(28, 6) AS quantity
    FROM promised_stock AS stock
    LEFT JOIN explained ON stock.series_id = explained.own_id
    WHERE quantity > 0
),

numbered AS (
    SELECT
        *,
        row_number() OVER (ORDER BY own_id, due_date NULLS FIRST, order_id, quantity) AS line_id
    FROM everything
)

SELECT
    numbered.*,
    planned.sku,
    planned.location,
    -- Assembled kits serve a kit's earliest promises.
    greatest(least(
        numbered.quantity,
        coalesce(assembled.on_hand, 0) + numbered.quantity
        - sum(numbered.quantity) OVER (PARTITION BY numbered.own_id ORDER BY numbered.line_id)
    ), 0) AS assembled
FROM numbered
INNER JOIN planned ON numbered.own_id = planned.series_id
LEFT JOIN assembled_kits AS assembled ON planned.sku = assembled.sku AND planned.location = assembled.location;
