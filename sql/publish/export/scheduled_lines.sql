-- Grain: one row per item, location and week or month with a planned order from a named supplier.
-- A line with no cost is valued at its selling price in the plan. That is not for the supplier, so it is left out.
-- Reads: purchase_plan, policies.
SELECT
    purchase_plan.supplier,
    purchase_plan.location,
    purchase_plan.order_date,
    purchase_plan.sku,
    policies.name,
    purchase_plan.planned_order,
    purchase_plan.todays_order,
    purchase_plan.purchase_factor,
    purchase_plan.purchase_unit,
    purchase_plan.purchase_price,
    if(purchase_plan.purchase_price IS NOT NULL, purchase_plan.planned_value, NULL) AS "value"
FROM purchase_plan
LEFT JOIN policies ON purchase_plan.sku = policies.sku AND purchase_plan.location = policies.location
WHERE purchase_plan.planned_order > 0 AND purchase_plan.supplier IS NOT NULL
ORDER BY purchase_plan.supplier, purchase_plan.order_date, purchase_plan.location, purchase_plan.sku;
