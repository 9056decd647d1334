-- Grain: one row per new item and location at which its model sells, and no input names it; and each location upstream.
-- A row of items with no location holds for every one. An item that has sold for a while has found its own.
-- Reads first_sales, ancestry, excluded_codes and item_locations; and the warehouse's items.
WITH placed AS (
    SELECT items.sku, model.location
    FROM items
    INNER JOIN first_sales AS model ON items."like" = model.sku AND model.first_line_date IS NOT null
    ANTI JOIN first_sales AS own ON items.sku = own.sku AND own.first_line_date < $as_of - $new_days
    ANTI JOIN excluded_codes ON items.sku = excluded_codes.sku
    WHERE items.location IS null AND items.like_location IS null AND items.is_discontinued IS NOT true
)

SELECT sku, location FROM placed
UNION
SELECT placed.sku, ancestry.ancestor AS location FROM placed
INNER JOIN ancestry ON placed.location = ancestry.location
EXCEPT
SELECT sku, location FROM item_locations;
