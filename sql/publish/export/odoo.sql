-- One row for each sku and location that gets one: the Odoo reordering rule nearest to its levels.
-- Odoo orders strictly below the minimum, so the minimum is one tick above the reorder point.
-- A tick is a unit, or for fractional goods 0.01, the precision that Odoo keeps by default.
-- Reads: levels.
WITH scaled AS (
    SELECT *, CASE WHEN is_fractional THEN 100 ELSE 1 END AS ticks_per_unit
    FROM levels
    WHERE why_left_out IS NULL AND NOT regexp_full_match(warehouse, $virtual, 'i')
),

in_ticks AS (
    SELECT
        *,
        floor(reorder_point * ticks_per_unit) AS point_ticks,
        ceil(order_up_to * ticks_per_unit) AS top_ticks,
        ceil(min_order * ticks_per_unit) AS min_order_ticks,
        ceil(CASE WHEN policy = 'fixed_quantity' THEN lot ELSE pack_size END * ticks_per_unit) AS multiple_ticks
    FROM scaled
),

-- The rule has no minimum order. This is the least gap above the point that Odoo rounds up to one.
gaps AS (
    SELECT
        *,
        CASE
            WHEN min_order_ticks = 0 THEN 1
            WHEN multiple_ticks = 0 THEN min_order_ticks
            ELSE min_order_ticks - (min_order_ticks - 1) % multiple_ticks
        END AS gap_ticks
    FROM in_ticks
),

tops AS (
    SELECT
        *,
        policy <> 'none' AS is_stocked,
        CASE
            WHEN policy = 'fixed_quantity' THEN point_ticks + 1
            ELSE greatest(top_ticks, point_ticks + gap_ticks)
        END AS max_ticks
    FROM gaps
)

SELECT
    sku,
    location,
    warehouse,
    -- The same in every export, so that a second import updates the rule. The length keeps two keys from joining.
    'replenish_' || md5(length(sku) || ':' || sku || location) AS id,
    CASE WHEN is_stocked THEN (point_ticks + 1) / ticks_per_unit ELSE 0 END AS min_quantity,
    CASE WHEN is_stocked THEN max_ticks / ticks_per_unit ELSE 0 END AS max_quantity,
    -- Rounding down from a tick short of one more pack gives what rounding up gives.
    CASE
        WHEN is_stocked THEN (max_ticks + greatest(multiple_ticks - 1, 0)) / ticks_per_unit ELSE 0
    END AS max_rounding_down,
    CASE WHEN is_stocked THEN multiple_ticks / ticks_per_unit ELSE 0 END AS multiple,
    -- From version 19 a multiple is a unit of measure, which is found by its name.
    CASE WHEN multiple > 0 THEN 'replenish pack of ' || regexp_replace(multiple::VARCHAR, '\.0$', '') END AS pack,
    CASE
        WHEN NOT is_stocked THEN NULL
        WHEN pack_size % 0.01 > 0 OR (policy = 'fixed_quantity' AND lot % 0.01 > 0)
            THEN 'The multiple is rounded up to two decimals, so orders are not whole packs or lots.'
        WHEN policy = 'fixed_quantity' AND lot <> order_quantity
            THEN 'The lot is raised to the minimum order, in whole packs.'
        WHEN policy <> 'fixed_quantity' AND min_order > 0 AND max_ticks > top_ticks
            THEN 'The maximum is raised so that every order reaches the minimum order.'
        WHEN reorder_point % 0.01 + order_up_to % 0.01 > 0 THEN 'The levels are rounded to two decimals.'
    END AS difference
FROM tops;
