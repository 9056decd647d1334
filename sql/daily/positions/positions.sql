-- Grain: one row per planned series: what it has, what is coming, and what has changed since the monthly run.
-- A successor's forecast includes the demand of the items that it replaces, so it counts their stock as well.
-- So does a component with the assembled kits of kitted_stock. `inherited` is both together.
-- Reads successors, usable_stock, planned, freshness, open_orders, last_orders, series_items, stock_status and
-- series_overrides; and the warehouse's network and items.
WITH leftovers AS (
    SELECT
        successors.series_id,
        -- A code that has dropped out of the stock export may have been written off.
        sum(if(freshness.stock_date - own.counted_date <= $stale_days, own.on_hand, 0)::DECIMAL(28, 6)) AS units
    FROM successors
    INNER JOIN usable_stock AS own ON successors.own_id = own.series_id
    INNER JOIN planned ON successors.own_id = planned.series_id
    INNER JOIN freshness ON planned.location = freshness.location
    WHERE successors.own_id <> successors.series_id AND own.on_hand IS NOT null
    GROUP BY successors.series_id
),

coming AS (
    SELECT
        series_id,
        sum(quantity::DECIMAL(28, 6))::DOUBLE AS units
    FROM open_orders
    GROUP BY series_id
),

-- A location that a parent supplies is not bound by the item's supplier or that supplier's minimum.
downstream AS (
    SELECT
        planned.series_id,
        here.min_order
    FROM planned
    INNER JOIN network ON planned.location = network.location
    LEFT JOIN items AS here ON planned.sku = here.sku AND planned.location = here.location
    WHERE network.source IS NOT null
),

replaced AS (
    SELECT planned.series_id FROM planned
    SEMI JOIN items ON planned.sku = items.replaces AND planned.location = items.location
    UNION
    SELECT planned.series_id FROM planned
    SEMI JOIN items ON planned.sku = items.replaces AND items.location IS null
)

SELECT
    planned.shard,
    planned.series_id,
    planned.sku,
    planned.location,
    if(own.on_hand IS null, 0, coalesce(kitted_stock.units, 0)) AS in_kits,
    CASE
        WHEN own.on_hand IS NOT null THEN round(own.on_hand + coalesce(leftovers.units::DOUBLE, 0) + in_kits, 6)
        -- A successor or a launch that has never been received or sold has no stock of its own.
        WHEN NOT own.has_moved THEN coalesce(leftovers.units::DOUBLE, if(item.is_launch, 0, null))
    END AS on_hand,
    coalesce(leftovers.units::DOUBLE, 0) + in_kits AS inherited,
    coalesce(coming.units, 0) AS on_order,
    own.counted_date,
    last_orders.order_date AS last_order_date,
    coalesce(stock_status.is_stock_unknown, false) AS is_stock_unknown,
    coalesce(NOT stock_status.is_stock_old AND freshness.stock_date - own.counted_date > $stale_days, false)
        AS is_count_old,
    coalesce(item.is_critical, false) AS is_critical,
    planned.replaced_by IS NOT null AS is_replaced,
    coalesce(item.is_discontinued, false) OR replaced.series_id IS NOT null AS is_withdrawn,
    coalesce(downstream.series_id IS null AND item.supplier <> planned.supplier, false)
    OR coalesce(item.pack_size, 0) <> coalesce(planned.pack_size, 0)
    OR coalesce(if(downstream.series_id IS null, item.min_order, downstream.min_order), 0) <> planned.min_order
        AS has_new_terms,
    item.purchase_factor,
    item.purchase_unit,
    series_overrides.* EXCLUDE (series_id)
FROM planned
INNER JOIN usable_stock AS own ON planned.series_id = own.series_id
INNER JOIN series_items AS item ON planned.series_id = item.series_id
LEFT JOIN leftovers ON planned.series_id = leftovers.series_id
LEFT JOIN kitted_stock ON planned.series_id = kitted_stock.series_id
LEFT JOIN coming ON planned.series_id = coming.series_id
LEFT JOIN last_orders ON planned.series_id = last_orders.series_id
LEFT JOIN downstream ON planned.series_id = downstream.series_id
LEFT JOIN replaced ON planned.series_id = replaced.series_id
LEFT JOIN freshness ON planned.location = freshness.location
LEFT JOIN stock_status ON planned.location = stock_status.location
LEFT JOIN series_overrides ON planned.series_id = series_overrides.series_id
ORDER BY planned.series_id;
