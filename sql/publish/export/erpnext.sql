-- One row for each sku and location that gets one: its ERPNext reorder row.
-- ERPNext fires at or below the level, as a policy does. It has no maximum, and requests a fixed quantity.
-- Level and quantity both 0 is its way of saying that there is no rule.
-- Reads: levels.
SELECT
    sku,
    location,
    warehouse,
    CASE WHEN policy = 'none' THEN 0 ELSE coalesce(fixed_reorder_point, reorder_point) END::DOUBLE AS reorder_level,
    CASE WHEN policy = 'none' THEN 0 ELSE lot END::DOUBLE AS reorder_quantity
FROM levels
WHERE why_left_out IS NULL;
