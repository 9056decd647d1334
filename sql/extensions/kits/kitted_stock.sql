-- Grain: one row per component's series: its units in assembled kits, as far as they count in its position.
-- A kit serves only the kit's customers, so it counts up to the kit's share of the component's order-up-to level.
-- Reads kit_shares, planned, assembled_kits, usable_stock, promises and policies.
WITH promised AS (
    SELECT own_id, sum(assembled) AS units FROM promises
    GROUP BY own_id
)

SELECT
    kit_shares.series_id,
    sum(
        (
            kit_shares.quantity
            * least(
                greatest(stock.on_hand - coalesce(promised.units, 0), 0),
                floor(kit_shares.share * policies.order_up_to / kit_shares.quantity + 0.5)
            )
        )::DECIMAL(28, 6)
    )::DOUBLE AS units
FROM kit_shares
INNER JOIN planned AS part ON kit_shares.series_id = part.series_id
INNER JOIN policies ON part.sku = policies.sku AND part.location = policies.location
INNER JOIN usable_stock AS stock ON kit_shares.kit_id = stock.series_id
LEFT JOIN promised ON kit_shares.kit_id = promised.own_id
SEMI JOIN assembled_kits ON kit_shares.kit = assembled_kits.sku AND part.location = assembled_kits.location
GROUP BY kit_shares.series_id;
