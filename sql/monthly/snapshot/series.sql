-- Grain: one row per series, with every default filled in.
-- Reads all_sales_summaries, successors, series_keys, series_items, series_supply, all_first_periods,
-- latest_suppliers, latest_stock, successions, series_overrides, kit_ids and kit_series.
WITH item_prices AS (
    SELECT
        successors.sku,
        median(all_sales_summaries.unit_price) AS unit_price,
        bool_or(all_sales_summaries.is_fractional) AS is_fractional
    FROM all_sales_summaries
    INNER JOIN successors ON all_sales_summaries.own_id = successors.own_id
    GROUP BY successors.sku
),

inherited AS (
    SELECT
        successors.series_id,
        bool_or(all_sales_summaries.is_fractional) AS is_fractional,
        arg_max(all_sales_summaries.unit_price, (all_sales_summaries.priced_date, successors.own_id)) AS unit_price
    FROM all_sales_summaries
    INNER JOIN successors ON all_sales_summaries.own_id = successors.own_id
    GROUP BY successors.series_id
),

sold AS (
    SELECT
        series_keys.*,
        item.like_sku,
        coalesce(item.unit_price, own.unit_price, item_prices.unit_price, inherited.unit_price) AS unit_price,
        coalesce(inherited.is_fractional, own.is_fractional, false) AS is_fractional,
        coalesce(item_prices.is_fractional, false) AS is_fractional_anywhere
    FROM series_keys
    INNER JOIN series_items AS item ON series_keys.series_id = item.series_id
    LEFT JOIN all_sales_summaries AS own ON series_keys.series_id = own.own_id
    LEFT JOIN item_prices ON series_keys.sku = item_prices.sku
    LEFT JOIN inherited ON series_keys.series_id = inherited.series_id
),

-- A component that never sells alone takes a part of its kits' price: by cost, or else the same for each unit.
weighted AS (
    SELECT
        kit_series.*,
        if(bool_and(coalesce(item.unit_cost > 0, false)) OVER (PARTITION BY kit_series.kit_id), item.unit_cost, 1)
            AS weight
    FROM kit_series
    INNER JOIN series_items AS item ON kit_series.series_id = item.series_id
    WHERE kit_series.own_id = kit_series.kit_id AND kit_series.is_demand
),

kit_weights AS (
    SELECT kit_id, sum(weight * quantity ORDER BY series_id) AS weight FROM weighted
    GROUP BY kit_id
),

in_kits AS (
    SELECT
        weighted.series_id,
        median(sold.unit_price * weighted.weight / kit_weights.weight) AS unit_price,
        bool_or(sold.is_fractional OR abs(weighted.quantity - round(weighted.quantity)) > 1e-9) AS is_fractional
    FROM weighted
    INNER JOIN kit_weights ON weighted.kit_id = kit_weights.kit_id
    INNER JOIN sold ON weighted.kit_id = sold.series_id
    GROUP BY weighted.series_id
),

model_prices AS (
    SELECT sku, median(unit_price) AS unit_price FROM sold
    WHERE sku IN (SELECT series_items.like_sku FROM series_items)
    GROUP BY sku
),

priced AS (
    SELECT
        sold.* REPLACE (
            coalesce(sold.unit_price, in_kits.unit_price, model_prices.unit_price) AS unit_price,
            sold.is_fractional OR in_kits.is_fractional IS true AS is_fractional,
            sold.is_fractional_anywhere OR in_kits.is_fractional IS true AS is_fractional_anywhere
        )
    FROM sold
    LEFT JOIN in_kits ON sold.series_id = in_kits.series_id
    LEFT JOIN model_prices ON sold.like_sku = model_prices.sku
)

SELECT
    priced.shard,
    priced.series_id,
    priced.seed,
    priced.sku,
    priced.location,
    item.name,
    item.category,
    coalesce(supply.fed_by, item.supplier, supply.usual_supplier, latest_suppliers.supplier) AS supplier,
    supply.fed_by,
    coalesce(supply.is_parent, false) AS is_source,
    item.unit_cost,
    priced.unit_price,
    coalesce(item.unit_cost, priced.unit_price) AS unit_value,
    if(
        supply.fed_by IS NULL, coalesce(item.lead_time_days, supply.own_lead_days), supply.own_lead_days
    ) AS quoted_lead_days,
    coalesce(supply.review_days, item.review_days, $review_days) AS review_days,
    coalesce(supply.review_days, item.review_days) IS NOT NULL AS has_own_review,
    nullif(item.pack_size, 0) AS pack_size,
    coalesce(supply.min_order, item.min_order, 0) AS min_order,
    coalesce(supply.order_cost, item.order_cost, $order_cost) AS order_cost,
    nullif(coalesce(item.holding_cost, $holding_rate * unit_value), 0) AS holding_cost,
    coalesce(
        item.shortage_cost, if(priced.unit_price < item.unit_cost, 0, priced.unit_price - item.unit_cost)
    ) AS shortage_cost,
    coalesce(item.unmet_demand, $unmet_demand) = 'waits' AS customers_wait,
    -- Conventional: a month's wait costs as much as losing the sale, and owing a unit costs no less than holding it.
    CASE
        WHEN item.backorder_cost IS NOT NULL OR NOT customers_wait THEN item.backorder_cost
        WHEN coalesce(item.shortage_cost, priced.unit_price - item.unit_cost) IS NOT NULL
            THEN greatest(
                12 * coalesce(item.shortage_cost, priced.unit_price - item.unit_cost),
                coalesce(item.holding_cost, $holding_rate * unit_value, 0)
            )
    END AS backorder_cost,
    if(supply.has_no_display, NULL, nullif(item.min_stock, 0)) AS min_stock,
    item.like_sku,
    item.like_location,
    item.like_factor,
    item.launch_date,
    priced.series_id IN (FROM kit_ids) AS is_kit,
    item.unit_load,
    item.purchase_unit,
    item.service_target,
    item.shelf_life_days,
    item.salvage_value,
    coalesce(item.is_critical, false) AS is_critical,
    coalesce(item.is_discontinued, false) AS is_discontinued,
    successions.successor AS replaced_by,
    priced.is_fractional OR (priced.is_fractional_anywhere AND supply.is_parent IS true) AS is_fractional,
    all_first_periods.first_period,
    latest_stock.on_hand,
    latest_stock.on_hand_date,
    series_overrides.* EXCLUDE (series_id)
FROM priced
INNER JOIN series_items AS item ON priced.series_id = item.series_id
LEFT JOIN series_supply AS supply ON priced.series_id = supply.series_id
LEFT JOIN all_first_periods ON priced.series_id = all_first_periods.series_id
LEFT JOIN latest_suppliers ON priced.sku = latest_suppliers.sku AND priced.location = latest_suppliers.location
LEFT JOIN latest_stock ON priced.sku = latest_stock.sku AND priced.location = latest_stock.location
LEFT JOIN successions ON priced.sku = successions.sku AND priced.location = successions.location
LEFT JOIN series_overrides ON priced.series_id = series_overrides.series_id
ORDER BY priced.series_id;
