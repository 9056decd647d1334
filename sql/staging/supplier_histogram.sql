-- One row per supplier, pool, era, state and narrow bin of delay.
-- The pool with is_own = false is every delay as it stands, for items with no effect of their own.
-- The other is what remains after the effect that the item's *other* orders give, so it is an honest forecast error.
WITH others AS (
    SELECT
        d.*,
        s.mean_delay,
        s.prior_orders,
        i.weight - d.is_telling::INTEGER * d.weight::DOUBLE AS other_weight,
        i.weighted_delay - d.is_telling::INTEGER * d.weight::DOUBLE * d.delay AS other_delay,
        i.weight_squares - d.is_telling::INTEGER * pow(d.weight, 2) / d.share AS other_squares
    FROM supplier_delays AS d
    INNER JOIN supplier_items AS i ON d.supplier = i.supplier AND d.series_id = i.series_id
    INNER JOIN supplier_spread AS s ON d.supplier = s.supplier
    WHERE s.prior_orders IS NOT NULL AND i.observations > d.is_telling::INTEGER
),

pooled AS (
    SELECT
        supplier,
        false AS is_own,
        is_recent,
        is_open,
        weight,
        delay::DOUBLE AS delay
    FROM supplier_delays
    UNION ALL
    SELECT
        supplier,
        true AS is_own,
        is_recent,
        is_open,
        weight,
        delay - (other_delay / other_weight - mean_delay)
        / (1 + prior_orders * other_squares / pow(other_weight, 2)) AS delay
    FROM others
)

SELECT
    supplier,
    is_own,
    is_recent,
    is_open,
    round(delay * 500)::INTEGER AS bin,
    (min(delay) + max(delay)) / 2 AS delay,
    sum(weight)::DOUBLE AS weight
FROM pooled
GROUP BY supplier, is_own, is_recent, is_open, round(delay * 500)::INTEGER
ORDER BY supplier, is_own, bin, is_recent, is_open;
