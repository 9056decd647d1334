-- Grain: one row. The first figure is the sum of the others, unless a step lost or doubled rows:
-- it is summed from the warehouse, the last from the written files, and none is found by subtraction.
-- Reads sales_days, written_sales and all_shard_totals.
SELECT
    (SELECT sum(source_units) FROM sales_days) AS source_units,
    (SELECT sum(excluded_units) FROM sales_days) AS excluded_units,
    sum(kit_units) AS kit_units,
    sum(free_units) AS free_units,
    sum(outside_units) AS outside_units,
    sum(unmatched_return_units) AS unmatched_return_units,
    (SELECT sum(quantity::DECIMAL(28, 6)) FROM written_sales) AS panel_units
FROM all_shard_totals;
