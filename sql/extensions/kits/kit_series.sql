-- Grain: one row per series that is sold as a kit (`own_id`), and series that takes its demand (`series_id`).
-- Both ends follow `replaces`: an item that a kit replaces is sold as that kit, and a component's successor takes over.
-- Reads kit_parts, series_keys, successors and series_items.
SELECT
    own.sku,
    own.location,
    own.series_id AS own_id,
    kit.series_id AS kit_id,
    kit.sku AS kit,
    part.series_id,
    part.shard,
    -- What a discontinued kit sold will not be asked for again.
    NOT coalesce(item.is_discontinued, false) AS is_demand,
    sum(kit_parts.quantity ORDER BY kit_parts.quantity) AS quantity
FROM kit_parts
INNER JOIN series_keys AS kit ON kit_parts.kit = kit.sku
INNER JOIN series_items AS item ON kit.series_id = item.series_id
INNER JOIN successors AS sold ON kit.series_id = sold.series_id
INNER JOIN series_keys AS own ON sold.own_id = own.series_id
INNER JOIN series_keys AS listed ON kit_parts.component = listed.sku AND kit.location = listed.location
INNER JOIN successors AS used ON listed.series_id = used.own_id
INNER JOIN series_keys AS part ON used.series_id = part.series_id
GROUP BY ALL;
