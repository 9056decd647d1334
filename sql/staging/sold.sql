-- Grain: one row per sku and location with a sales line before the as-of date.
SELECT
    sku,
    location,
    coalesce(bool_or(quantity > 0 AND unit_price > 0), false) AS is_priced,
    min(date) FILTER (WHERE quantity > 0) AS first_line_date,
    min(date) FILTER (WHERE quantity > 0 AND unit_price IS DISTINCT FROM 0) AS first_paid_date
FROM sales
WHERE date < $as_of
GROUP BY sku, location;
