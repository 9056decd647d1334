-- Grain: one row per promotion and series that it holds for, cut to the calendar.
-- A kit's promotion holds for each component, on the share of its demand that the kit makes up (`reach`).
-- Reads successors and kit_shares; and the warehouse's promotions.
WITH reached AS (
    SELECT sku, location, until_date, shard, series_id, null AS kit_id, 1 AS reach FROM successors
    UNION ALL
    SELECT kit.sku, kit.location, kit.until_date, part.shard, part.series_id, kit_shares.kit_id, kit_shares.share
    FROM kit_shares
    INNER JOIN successors AS kit ON kit_shares.kit_id = kit.series_id
    INNER JOIN successors AS part ON kit_shares.series_id = part.own_id
    WHERE kit_shares.share > 0
)

SELECT
    reached.shard,
    reached.series_id,
    reached.kit_id,
    reached.reach,
    greatest(promotions.start_date, $start_date) AS start_date,
    least(promotions.end_date, reached.until_date - 1, $calendar_end_date - 1) AS end_date,
    promotions.discount
FROM promotions
INNER JOIN reached ON promotions.sku = reached.sku
WHERE coalesce(promotions.location, reached.location) = reached.location;
