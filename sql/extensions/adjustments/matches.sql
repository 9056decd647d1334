-- Grain: one row per adjustment, series that it holds for, and kit through which it does; `kit_id` is -1 for none.
-- One that names a replaced item holds for the successor. One that matches a kit holds for the kit's components.
-- Reads given_adjustments, successors, series and kit_links.
WITH pairs AS (
    SELECT given.event_id, successors.series_id
    FROM given_adjustments AS given
    INNER JOIN successors ON given.sku = successors.sku
    UNION
    SELECT given.event_id, series.series_id
    FROM given_adjustments AS given
    INNER JOIN series ON given.category = series.category
    WHERE given.sku IS null
    UNION
    SELECT given.event_id, series.series_id
    FROM given_adjustments AS given
    CROSS JOIN series
    WHERE given.sku IS null AND given.category IS null
),

named AS (
    SELECT pairs.event_id, pairs.series_id, coalesce(given.sku = series.sku, false) AS is_own_code
    FROM pairs
    INNER JOIN given_adjustments AS given ON pairs.event_id = given.event_id
    INNER JOIN series ON pairs.series_id = series.series_id
    WHERE
        (given.category IS null OR given.category = series.category)
        AND (given.location IS null OR given.location = series.location)
),

reached AS (
    SELECT event_id, series_id, is_own_code, -1 AS kit_id, 1.0::DOUBLE AS kit_share, 1.0::DOUBLE AS units, 1 AS parts
    FROM named
    WHERE series_id NOT IN (SELECT kit_links.kit_id FROM kit_links)
    UNION ALL
    SELECT
        named.event_id,
        links.series_id,
        named.is_own_code,
        links.kit_id,
        links.share AS kit_share,
        links.quantity AS units,
        count(*) OVER (PARTITION BY named.event_id, links.kit_id) AS parts
    FROM named
    INNER JOIN kit_links AS links ON named.series_id = links.kit_id
    -- A component that it matches as well is not adjusted twice.
    ANTI JOIN named AS own ON named.event_id = own.event_id AND links.series_id = own.series_id
)

SELECT given.*, reached.* EXCLUDE (event_id)
FROM reached
INNER JOIN given_adjustments AS given ON reached.event_id = given.event_id;
