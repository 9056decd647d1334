-- Grain: one row per series whose own lines are in the shard.
-- Reads given_sales_lines.
WITH facts AS (
    SELECT
        own_id,
        max(date) FILTER (WHERE quantity > 0 AND unit_price > 0) AS priced_date,
        bool_or(NOT is_free AND abs(quantity - round(quantity)) > 1e-6) AS is_fractional,
        count(*) FILTER (WHERE is_free) AS free_lines,
        sum(quantity::DECIMAL(28, 6)) FILTER (WHERE is_free) AS free_units
    FROM given_sales_lines
    GROUP BY own_id
),

-- A median, so that neither a promotion nor a mistyped price sets it.
prices AS (
    SELECT
        given_sales_lines.own_id,
        median(given_sales_lines.unit_price) AS unit_price
    FROM given_sales_lines
    INNER JOIN facts ON given_sales_lines.own_id = facts.own_id
    WHERE
        given_sales_lines.quantity > 0 AND given_sales_lines.unit_price > 0
        AND facts.priced_date - given_sales_lines.date < $price_days
    GROUP BY given_sales_lines.own_id
)

SELECT
    facts.own_id,
    facts.priced_date,
    facts.is_fractional,
    facts.free_lines,
    facts.free_units,
    prices.unit_price
FROM facts
LEFT JOIN prices ON facts.own_id = prices.own_id;
