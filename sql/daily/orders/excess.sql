-- Grain: one row per series whose position is far above its need, by more than an average series' planned stock.
-- That average is by value where the series has one, and otherwise in units.
-- Reads: the monthly run's policies, and this run's positions, tops (today's levels), bookings and transfers.
WITH usual AS (
    SELECT
        avg(expected_stock_value::DECIMAL(28, 4)) FILTER (WHERE policy <> 'none') AS stock_value,
        avg(expected_stock_units::DECIMAL(28, 4)) FILTER (WHERE policy <> 'none') AS stock_units
    FROM policies
),

sent AS (
    SELECT sku, from_location AS location, sum((quantity + unshipped)::DECIMAL(28, 6))::DOUBLE AS units
    FROM transfers
    GROUP BY sku, from_location
),

-- Stock that is kept for a customer is no excess, however far off the date, nor is a source's stock for one.
promised AS (
    SELECT positions.sku, positions.location, sum(bookings.quantity::DECIMAL(28, 6))::DOUBLE AS units
    FROM bookings
    INNER JOIN positions ON bookings.series_id = positions.series_id
    GROUP BY positions.sku, positions.location
),

promised_anywhere AS (
    SELECT sku, sum(units::DECIMAL(28, 6))::DOUBLE AS units FROM promised
    GROUP BY sku
),

held AS (
    SELECT
        policies.* REPLACE (tops.order_up_to AS order_up_to),  -- today's, which an override may have moved
        positions.on_order,
        coalesce(if(policies.forecast_method = 'pooled', promised_anywhere.units, promised.units), 0) AS kept,
        positions.on_hand + positions.on_order - coalesce(sent.units, 0) - kept AS units,
        positions.on_hand + positions.on_order - coalesce(sent.units, 0) - kept - tops.order_up_to AS excess
    FROM positions
    INNER JOIN policies ON positions.sku = policies.sku AND positions.location = policies.location
    INNER JOIN tops ON positions.series_id = tops.series_id
    LEFT JOIN sent ON positions.sku = sent.sku AND positions.location = sent.location
    LEFT JOIN promised ON positions.sku = promised.sku AND positions.location = promised.location
    LEFT JOIN promised_anywhere ON positions.sku = promised_anywhere.sku
    WHERE NOT positions.is_blind AND NOT positions.is_replaced  -- its successor counts that stock
    AND policies.forecast_method <> 'kit'  -- as do its components
)

SELECT
    held.sku,
    held.location,
    held.units,
    held.on_order,
    held.order_up_to,
    held.excess,
    held.excess * held.unit_value AS excess_value
FROM held
CROSS JOIN usual
WHERE
    -- An order that was raised to the minimum or to a pack is not excess.
    held.excess > held.order_up_to + held.min_order + coalesce(held.pack_size, 0)
    AND held.excess > $excess_days * held.daily_demand
    AND coalesce(held.excess * held.unit_value >= usual.stock_value, held.excess >= usual.stock_units, true)
ORDER BY held.sku, held.location;
