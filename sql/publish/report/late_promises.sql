-- Grain: one row for each of the customer order lines that will be latest.
-- Reads: listed, policies, promise_dates.
SELECT promise_dates.*, policies.name, listed.place, count(*) OVER () AS total
FROM promise_dates
LEFT JOIN policies ON promise_dates.sku = policies.sku AND promise_dates.location = policies.location
LEFT JOIN listed ON promise_dates.sku = listed.sku AND promise_dates.location = listed.location
WHERE promise_dates.days_late > 0 OR promise_dates.served_from = 'none'
ORDER BY promise_dates.days_late DESC NULLS FIRST, promise_dates.sku, promise_dates.location, promise_dates.line
LIMIT 10;
