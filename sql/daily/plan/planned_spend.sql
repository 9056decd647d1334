-- Grain: one row per month and supplier. Decimals make the sums the same however the shards are cut.
-- Reads: shard_spend.
SELECT
    month::DATE AS "month",
    supplier,
    sum(lines)::BIGINT AS "lines",
    sum(unpriced_lines)::BIGINT AS unpriced_lines,
    sum(planned_value::DECIMAL(28, 4))::DOUBLE AS planned_value,
    sum(receipts_value::DECIMAL(28, 4))::DOUBLE AS receipts_value
FROM shard_spend
GROUP BY ALL
ORDER BY ALL;
