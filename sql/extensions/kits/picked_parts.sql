-- Grain: one row per component and location: the units that kits have taken since its count. Assembled kits sell first.
-- Reads kit_parts, stock_counts and assembled_kits; and the warehouse's sales.
WITH sold AS (
    SELECT
        part.sku,
        part.location,
        kit_parts.kit,
        kit_parts.quantity,
        sum(sales.quantity::DECIMAL(28, 6))::DOUBLE AS kits
    FROM sales
    INNER JOIN kit_parts ON sales.sku = kit_parts.kit
    INNER JOIN stock_counts AS part ON kit_parts.component = part.sku AND sales.location = part.location
    WHERE sales.date < $as_of AND sales.date > $first_count AND sales.date > part.counted_date
    GROUP BY ALL
)

SELECT
    sold.sku,
    sold.location,
    sum((
        sold.quantity * if(assembled.sku IS null, sold.kits, greatest(sold.kits - assembled.on_hand, 0))
    )::DECIMAL(28, 6))::DOUBLE AS units
FROM sold
LEFT JOIN assembled_kits AS assembled ON sold.kit = assembled.sku AND sold.location = assembled.location
GROUP BY sold.sku, sold.location;
