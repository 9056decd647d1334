-- Grain: one row per measure and series that it applies to, with the direction of any jump.
-- Reads: changes, known_gaps, policies, series, stock_before, stock_now.
WITH promised AS (
    SELECT sku, sum(stock_now.promised) AS units FROM stock_now  -- at any location, since a source buys for all
    WHERE stock_now.promised > 0
    GROUP BY sku
),

figures AS (
    SELECT
        changes.*,
        series.category,
        series.supplier,
        policies.order_up_to,
        greatest(policies.order_up_to, policies.min_order, policies.pack_size, 1)
        + coalesce(promised.units, 0) AS largest_order,
        coalesce(series.unit_value, 1) AS unit_value,
        -- What was promised may leave with no sale, if that was dated by its order.
        changes.on_hand - changes.sold - greatest(changes.committed, stock_before.promised) AS units_left,
        greatest(stock_now.on_hand, 0) AS now,
        stock_now.counted_date AS latest_date,
        stock_before.on_order AS on_order_before,
        stock_now.on_order AS on_order_now,
        stock_now.on_hand IS NOT null AND coalesce(stock_now.counted_date >= $counted_from::DATE, true) AS is_counted,
        -- A warehouse ships with no sales rows, dropped items are written off, and short-lived goods expire.
        series.is_source OR series.is_discontinued OR series.replaced_by IS NOT null
        OR coalesce(series.shelf_life_days <= $expiry_spans * date_diff('day', changes.counted_date, $as_of), false)
            AS may_vanish
    FROM changes
    INNER JOIN stock_before ON changes.sku = stock_before.sku AND changes.location = stock_before.location
    INNER JOIN stock_now ON changes.sku = stock_now.sku AND changes.location = stock_now.location
    INNER JOIN series ON changes.sku = series.sku AND changes.location = series.location
    INNER JOIN policies ON changes.sku = policies.sku AND changes.location = policies.location
    LEFT JOIN promised ON changes.sku = promised.sku
    ANTI JOIN known_gaps
        ON changes.location = known_gaps.location
        AND changes.counted_date <= known_gaps.end_date AND known_gaps.start_date < $as_of
),

-- A file may leave out what has sold out, so only the items that should still have stock are looked for.
stocked AS (
    SELECT
        *,
        counted_date = max(counted_date) OVER () AS was_in_file,
        counted_date = max(counted_date) OVER (PARTITION BY location) AS was_in_own_file
    FROM figures
    WHERE is_last_run AND units_left > 0
),

latest_counts AS (
    SELECT
        location,
        max(counted_date) AS own_date,
        max(max(counted_date)) OVER () AS any_date
    FROM stock_now
    GROUP BY location
),

-- Locations that were counted on one date are expected to be so again. Others are each held to their own date.
expected AS (
    SELECT
        stocked.*,
        CASE
            WHEN avg(stocked.was_in_file::INTEGER) OVER () >= $full_share THEN latest_counts.any_date
            WHEN avg(stocked.was_in_own_file::INTEGER) OVER (PARTITION BY stocked.location) >= $full_share
                THEN latest_counts.own_date
        END AS due_date,
        latest_counts.own_date
    FROM stocked
    INNER JOIN latest_counts ON stocked.location = latest_counts.location
),

absent AS (
    SELECT
        *,
        coalesce(latest_date < due_date, true) AS is_absent,
        avg(is_absent::INTEGER) OVER () > 0.5 AS is_most_absent
    FROM expected
    WHERE due_date IS NOT null
),

measures AS (
    SELECT
        'vanished' AS measure, sku, location, category, supplier, unit_value, on_hand AS before, now,
        -(units_left >= $least_left * on_hand AND now * $max_jump <= units_left)::INTEGER AS direction
    FROM figures
    WHERE is_counted AND units_left > 0 AND NOT may_vanish
    QUALIFY row_number() OVER (PARTITION BY sku, location ORDER BY direction, counted_date DESC) = 1
    UNION ALL
    SELECT
        'risen' AS measure, sku, location, category, supplier, unit_value, on_hand AS before, now,
        (now - received >= $max_jump * greatest(on_hand, order_up_to, 1))::INTEGER AS direction
    FROM figures
    WHERE is_counted AND is_last_run AND on_hand > 0 AND now > 0
    UNION ALL
    -- A location whose whole count is late is rolled forward, and blocks only if such locations are most of the file.
    SELECT
        'missing' AS measure, sku, location, category, supplier, unit_value, on_hand AS before, null AS now,
        -(is_absent AND (is_most_absent OR own_date = due_date))::INTEGER AS direction
    FROM absent
    UNION ALL
    SELECT
        'unordered' AS measure, sku, location, category, supplier, unit_value, on_order_before AS before,
        on_order_now AS now,
        -(on_order_now = 0 AND received = 0 AND now - units_left < on_order_before / 2)::INTEGER AS direction
    FROM figures
    WHERE is_counted AND is_last_run AND on_order_before > 0
    UNION ALL
    -- An item that had nothing on order is held against the largest order that its policy would place.
    SELECT
        'overordered' AS measure, sku, location, category, supplier, unit_value, on_order_before AS before,
        on_order_now AS now,
        (
            on_order_now >= $max_jump * coalesce(nullif(on_order_before, 0), largest_order)
            AND on_order_now > $ordered_tops * largest_order
        )::INTEGER AS direction
    FROM figures
    WHERE is_last_run AND on_order_now > 0 AND order_up_to > 0
)

SELECT
    * EXCLUDE (unit_value),
    abs(coalesce(now, 0) - before) * unit_value AS weight
FROM measures;
