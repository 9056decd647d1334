-- Grain: one row for each item and location with a warning or an error, with the gravest and dearest of them.
-- The exposure is in money, or in units where nothing has a value. An alert with no location counts every location.
-- Reads: alerts, policies, promise_dates.
WITH item_alerts AS (
    SELECT DISTINCT ON (sku, location, kind, message)
        as_of, sku, location, kind, severity, message,
        CASE
            WHEN kind IN ('stockout', 'expedite', 'short_source', 'no_source_stock', 'no_stock_figure') THEN 'demand'
            WHEN kind LIKE '%surge%' OR kind = 'unknown_backlog' THEN 'demand'
            WHEN kind = 'late_customer_order' THEN 'late orders'
            WHEN kind IN ('high_waste', 'short_life') THEN 'waste'
            ELSE 'stock'
        END AS basis
    FROM alerts
    WHERE sku IS NOT NULL AND severity <> 'info'
    ORDER BY as_of DESC
),

matches AS (
    SELECT item_alerts.*, policies.rowid AS policy_row
    FROM item_alerts
    LEFT JOIN policies ON item_alerts.sku = policies.sku AND item_alerts.location = policies.location
    WHERE item_alerts.location IS NOT NULL
    UNION ALL
    SELECT item_alerts.*, policies.rowid AS policy_row
    FROM item_alerts
    LEFT JOIN policies ON item_alerts.sku = policies.sku
    WHERE item_alerts.location IS NULL
),

late AS (
    SELECT sku, location, sum(quantity) AS units
    FROM promise_dates
    WHERE days_late > 0 OR served_from = 'none'
    GROUP BY ALL
),

priced AS (
    SELECT
        matches.* EXCLUDE (policy_row),
        min(policies.name) AS name,
        sum(
            CASE matches.basis
                WHEN 'demand' THEN policies.protection_demand * if($by_value, policies.unit_value, 1)
                WHEN 'late orders' THEN late.units * if($by_value, policies.unit_value, 1)
                WHEN 'waste' THEN if($by_value, policies.expected_waste_value, policies.expected_waste_units)
                ELSE if($by_value, policies.expected_stock_value, policies.expected_stock_units)
            END
        ) AS exposure
    FROM matches
    LEFT JOIN policies ON matches.policy_row = policies.rowid
    LEFT JOIN late ON matches.sku = late.sku AND matches.location = late.location
    GROUP BY ALL
)

SELECT *, count(*) OVER (PARTITION BY sku, location) - 1 AS others
FROM priced
QUALIFY row_number() OVER (PARTITION BY sku, location ORDER BY severity, exposure DESC NULLS LAST, kind, message) = 1;
