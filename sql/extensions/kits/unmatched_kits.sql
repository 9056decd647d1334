-- Grain: one row per outermost kit, or component, whose code no other input has.
-- Reads kit_parts, item_locations, lineage and excluded_codes; and the warehouse's kits and items.
WITH codes AS (
    SELECT kit AS sku, true AS is_kit FROM kit_parts
    WHERE kit NOT IN (SELECT kits.component FROM kits)
    UNION
    SELECT component AS sku, false AS is_kit FROM kit_parts
)

SELECT sku, is_kit
FROM codes
ANTI JOIN item_locations USING (sku)
ANTI JOIN items USING (sku)
ANTI JOIN lineage USING (sku)
ANTI JOIN excluded_codes USING (sku)
ORDER BY sku;
