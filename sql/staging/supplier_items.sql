-- One row per supplier and series with telling orders: the sums from which the item's own effect is estimated.
SELECT
    supplier,
    series_id,
    count(DISTINCT (order_id, order_date)) AS orders_seen,
    count(*) AS observations,
    sum(delay)::DOUBLE AS delay_sum,
    sum(pow(delay, 2)::DECIMAL(18, 9))::DOUBLE AS delay_squares,
    sum(weight)::DOUBLE AS weight,
    sum((weight::DOUBLE * delay)::DECIMAL(18, 13))::DOUBLE AS weighted_delay,
    sum((pow(weight, 2) / share)::DECIMAL(18, 13))::DOUBLE AS weight_squares
FROM supplier_delays
WHERE is_telling
GROUP BY supplier, series_id;
