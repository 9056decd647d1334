-- One row for each sku and location that has no rule in an ERP's file, or whose rule is off until its launch.
-- Reads: levels, odoo.
SELECT
    levels.sku,
    levels.location,
    CASE
        WHEN levels.why_left_out IS NOT NULL THEN levels.why_left_out
        WHEN odoo.sku IS NULL THEN 'In Odoo this is a virtual location. Leave it out of the sources with `skip`.'
        ELSE 'Its rule is off until its first order. Order and export again on ' || levels.first_order_date || '.'
    END AS reason
FROM levels
LEFT JOIN odoo ON levels.sku = odoo.sku AND levels.location = odoo.location
WHERE odoo.sku IS NULL OR levels.is_early
ORDER BY levels.sku, levels.location;
