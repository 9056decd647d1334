-- Grain: one row per component and location at which one of its kits is planned, and no input names it.
-- Reads item_locations, lineage, kit_parts and excluded_codes.
WITH placed AS (
    SELECT sku, location FROM item_locations
    UNION
    SELECT lineage.successor AS sku, lineage.location FROM lineage
    SEMI JOIN item_locations ON lineage.sku = item_locations.sku AND lineage.location = item_locations.location
)

SELECT kit_parts.component AS sku, placed.location
FROM placed
INNER JOIN kit_parts ON placed.sku = kit_parts.kit
ANTI JOIN excluded_codes ON kit_parts.component = excluded_codes.sku
EXCEPT
SELECT sku, location FROM item_locations;
