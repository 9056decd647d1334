-- Grain: one row per kit and location whose latest count shows assembled kits.
-- Many shops show as a kit's stock the number that its components would make. That is no stock of its own.
-- Reads kit_parts and stock_counts.
SELECT
    kit.sku,
    kit.location,
    kit.on_hand
FROM stock_counts AS kit
INNER JOIN kit_parts ON kit.sku = kit_parts.kit
LEFT JOIN stock_counts AS part ON kit_parts.component = part.sku AND kit.location = part.location
WHERE kit.on_hand > 0
GROUP BY kit.sku, kit.location, kit.on_hand
HAVING floor(kit.on_hand) IS DISTINCT FROM min(floor(round(part.on_hand / kit_parts.quantity, 6)));
