-- Grain: one row per date with sales before the as-of date. The control totals come from here.
SELECT
    sales.date,
    bool_or(excluded_codes.sku IS null) AS has_products,
    sum(sales.quantity::DECIMAL(28, 6)) AS source_units,
    sum(sales.quantity::DECIMAL(28, 6)) FILTER (WHERE excluded_codes.sku IS NOT null) AS excluded_units
FROM sales
LEFT JOIN excluded_codes ON sales.sku = excluded_codes.sku
WHERE sales.date < $as_of
GROUP BY sales.date;
