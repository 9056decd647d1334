-- What planners know of an item: whether its customers wait, its display, its launch, and how it is shipped.
DROP VIEW main.items;

ALTER TABLE held.items ADD COLUMN unmet_demand VARCHAR;
ALTER TABLE held.items ADD COLUMN backorder_cost DOUBLE;
ALTER TABLE held.items ADD COLUMN min_stock DOUBLE;
ALTER TABLE held.items ADD COLUMN "like" VARCHAR;
ALTER TABLE held.items ADD COLUMN like_location VARCHAR;
ALTER TABLE held.items ADD COLUMN like_factor DOUBLE;
ALTER TABLE held.items ADD COLUMN launch_date DATE;
ALTER TABLE held.items ADD COLUMN unit_load DOUBLE;
ALTER TABLE held.items ADD COLUMN purchase_unit VARCHAR;

CREATE VIEW main.items AS
SELECT
    given.* EXCLUDE (delivery_id)
    REPLACE (
        coalesce(given.pack_size, CASE WHEN given.purchase_factor > 1 THEN given.purchase_factor END) AS pack_size,
        lower(given.unmet_demand) AS unmet_demand
    )
FROM held.items AS given
WHERE EXISTS (SELECT 1 FROM held.sources WHERE sources.source = 'items')
QUALIFY row_number() OVER (PARTITION BY given.sku, given.location ORDER BY given.delivery_id DESC) = 1;
