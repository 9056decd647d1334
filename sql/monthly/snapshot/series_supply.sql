-- Grain: one row per series at a location of the network: the terms on which it is supplied. Null leaves the item's.
-- A supplier's quote, minimum and order cost bind the root alone, unless `items` has a row for the location.
-- Reads network_locations, series_keys and present_suppliers; and the warehouse's items.
SELECT
    series_keys.series_id,
    place.fed_by,
    place.is_parent,
    -- A location that only ships has no display, so it keeps a minimum only if its own row says so.
    place.only_ships AND here.min_stock IS null AS has_no_display,
    -- A root that has never bought the item takes over the supplier of the locations that did.
    bought.supplier AS usual_supplier,
    coalesce(here.lead_time_days, place.lead_time_days) AS own_lead_days,
    if(place.fed_by IS null, null, coalesce(here.min_order, 0)) AS min_order,
    if(place.fed_by IS null, null, coalesce(here.order_cost, $request_cost)) AS order_cost,
    -- A parent in the middle passes requests on in the period in which they come.
    if(place.fed_by IS NOT null AND place.only_ships, coalesce(here.review_days, 1), null) AS review_days
FROM series_keys
INNER JOIN network_locations AS place ON series_keys.location = place.location
LEFT JOIN items AS here ON series_keys.sku = here.sku AND series_keys.location = here.location
LEFT JOIN (FROM present_suppliers WHERE location IS null) AS bought ON series_keys.sku = bought.sku;
