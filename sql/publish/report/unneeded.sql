-- Grain: one row per kind of stock that is not needed.
-- Reads: excess_stock.
SELECT
    kind,
    count(*) AS series,
    sum(excess_units::DECIMAL(28, 6))::DOUBLE AS units,
    sum(excess_value::DECIMAL(28, 4))::DOUBLE AS amount
FROM excess_stock
GROUP BY kind
ORDER BY kind DESC;
