-- Grain: one row per sku and location with a stock figure: the latest, and the day whose close it describes.
-- Reads latest_stock and period_ends.
SELECT
    latest_stock.sku,
    latest_stock.location,
    latest_stock.on_hand,
    latest_stock.committed,
    coalesce(period_ends.last_date, latest_stock.on_hand_date) AS counted_date
FROM latest_stock
LEFT JOIN period_ends ON latest_stock.on_hand_date = period_ends.first_date
WHERE latest_stock.on_hand_date IS NOT null;
