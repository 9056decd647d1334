-- Grain: one row for the shard: the units that did not reach the panel, by reason.
-- Reads sales_summaries, net_periods, netted_days, given_sales_lines, kit_ids and kit_series.
WITH kits_sold AS NOT MATERIALIZED (
    SELECT own_id, quantity FROM given_sales_lines
    SEMI JOIN kit_ids USING (series_id)
    WHERE NOT is_free
),

-- The kits leave the panel, and their components' units come into it, in whichever shard.
exchanged AS (
    SELECT quantity FROM kits_sold
    UNION ALL
    SELECT -kits_sold.quantity * kit_series.quantity AS quantity
    FROM kits_sold
    INNER JOIN kit_series ON kits_sold.own_id = kit_series.own_id
    WHERE kit_series.is_demand
)

SELECT
    (SELECT sum(quantity::DECIMAL(28, 6)) FROM exchanged) AS kit_units,
    (SELECT sum(free_units) FROM sales_summaries) AS free_units,
    (SELECT sum(quantity) FROM net_periods WHERE period < 0 OR period >= $periods) AS outside_units,
    (SELECT sum(unmatched_units) FROM netted_days) AS unmatched_return_units;
