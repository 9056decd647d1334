-- One row per supplier, series and order date with telling orders.
-- What was ordered on one day is one observation of the item: its parts would agree, and overstate the evidence.
SELECT
    supplier,
    series_id,
    order_date,
    greatest(count(DISTINCT order_id), 1) AS orders,
    sum((weight::DOUBLE * delay)::DECIMAL(18, 13))::DOUBLE / sum(weight)::DOUBLE AS mean_delay,
    sum(weight) AS day_weight
FROM supplier_delays
WHERE is_telling
GROUP BY supplier, series_id, order_date;
