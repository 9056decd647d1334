-- Grain: one row per sales line of a kit before the as-of date, and component, in the component's units.
-- Reads kit_series, successors and network_locations; and the warehouse's sales.
SELECT
    kit_series.shard,
    kit_series.series_id,
    sales.date,
    sales.quantity * kit_series.quantity AS quantity,
    NOT kit_series.is_demand OR (successors.drops_free_lines AND coalesce(sales.unit_price = 0, false)) AS is_free
FROM sales
INNER JOIN kit_series ON sales.sku = kit_series.sku AND sales.location = kit_series.location
INNER JOIN successors ON kit_series.own_id = successors.own_id
ANTI JOIN (FROM network_locations WHERE only_ships) AS shipping ON kit_series.location = shipping.location
WHERE sales.date < $as_of AND sales.quantity <> 0;
