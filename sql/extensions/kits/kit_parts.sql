-- Grain: one row per kit and component that is no kit itself: the units in one kit, through every level of nesting.
-- Ingest has refused cycles.
-- Reads the warehouse's kits.
WITH RECURSIVE walk AS (
    SELECT sku AS kit, component, quantity FROM kits
    UNION ALL
    SELECT walk.kit, kits.component, sum(walk.quantity * kits.quantity ORDER BY kits.sku) AS quantity
    FROM walk
    INNER JOIN kits ON walk.component = kits.sku
    GROUP BY walk.kit, kits.component
)

SELECT
    walk.kit,
    walk.component,
    sum(walk.quantity ORDER BY walk.quantity) AS quantity
FROM walk
ANTI JOIN kits ON walk.component = kits.sku
GROUP BY walk.kit, walk.component;
