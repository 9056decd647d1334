-- Grain: one row per sales line of the shard, and per line of a kit from any shard and component in this one.
-- A kit's own line is passed on like a free one: it moves the kit's stock, and is not its demand.
-- Reads given_sales_lines, kit_ids and kit_lines.
SELECT
    series_id,
    date,
    quantity,
    is_free OR series_id IN (FROM kit_ids) AS is_free
FROM given_sales_lines
UNION ALL
SELECT series_id, date, quantity, is_free FROM kit_lines;
