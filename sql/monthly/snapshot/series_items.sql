-- Grain: one row per series: what `items` says of it. A row with a location overrides, column by column.
-- Reads series_keys and the warehouse's items.
SELECT
    series_keys.series_id,
    coalesce(here.name, anywhere.name) AS name,
    coalesce(here.category, anywhere.category) AS category,
    coalesce(here.supplier, anywhere.supplier) AS supplier,
    coalesce(here.unit_cost, anywhere.unit_cost) AS unit_cost,
    coalesce(here.unit_price, anywhere.unit_price) AS unit_price,
    coalesce(here.lead_time_days, anywhere.lead_time_days) AS lead_time_days,
    coalesce(here.review_days, anywhere.review_days) AS review_days,
    coalesce(here.pack_size, anywhere.pack_size) AS pack_size,
    coalesce(here.min_order, anywhere.min_order) AS min_order,
    coalesce(here.order_cost, anywhere.order_cost) AS order_cost,
    coalesce(here.holding_cost, anywhere.holding_cost) AS holding_cost,
    coalesce(here.shortage_cost, anywhere.shortage_cost) AS shortage_cost,
    coalesce(here.service_target, anywhere.service_target) AS service_target,
    -- Many systems write 0 for an item that keeps.
    nullif(coalesce(here.shelf_life_days, anywhere.shelf_life_days), 0) AS shelf_life_days,
    coalesce(here.salvage_value, anywhere.salvage_value) AS salvage_value,
    coalesce(here.is_critical, anywhere.is_critical) AS is_critical,
    coalesce(here.is_discontinued, anywhere.is_discontinued) AS is_discontinued,
    coalesce(here.unmet_demand, anywhere.unmet_demand) AS unmet_demand,
    coalesce(here.backorder_cost, anywhere.backorder_cost) AS backorder_cost,
    coalesce(here.min_stock, anywhere.min_stock) AS min_stock,
    coalesce(here."like", anywhere."like") AS like_sku,
    coalesce(here.like_location, anywhere.like_location) AS like_location,
    coalesce(here.like_factor, anywhere.like_factor) AS like_factor,
    coalesce(here.launch_date, anywhere.launch_date) AS launch_date,
    coalesce(here."like", anywhere."like", here.like_location, anywhere.like_location) IS NOT null
    OR coalesce(here.launch_date, anywhere.launch_date) IS NOT null AS is_launch,
    coalesce(here.unit_load, anywhere.unit_load) AS unit_load,
    coalesce(here.purchase_factor, anywhere.purchase_factor) AS purchase_factor,
    coalesce(here.purchase_unit, anywhere.purchase_unit) AS purchase_unit
FROM series_keys
LEFT JOIN items AS here ON series_keys.sku = here.sku AND series_keys.location = here.location
LEFT JOIN (FROM items WHERE location IS null) AS anywhere ON series_keys.sku = anywhere.sku;
