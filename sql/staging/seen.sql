-- Grain: one row per sku and location that a source names together.
WITH named AS (
    SELECT sku, location FROM sold
    UNION
    SELECT sku, location FROM stocked
    UNION
    SELECT sku, location FROM ordered
    UNION
    SELECT sku, location FROM items
    WHERE location IS NOT null
)

SELECT
    named.sku,
    named.location
FROM named
ANTI JOIN excluded_codes ON named.sku = excluded_codes.sku;
