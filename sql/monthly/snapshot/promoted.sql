-- Grain: one row per series of the shard and period with a promotion, past or planned.
-- Reads promotion_lines and calendar.
WITH spread AS (
    SELECT
        series_id,
        kit_id,
        reach,
        discount,
        start_date + unnest(range(end_date - start_date + 1))::INTEGER AS date
    FROM promotion_lines
),

-- Promotions that overlap count once, at the deeper discount.
offers AS (
    SELECT
        series_id,
        date,
        max(reach)::DECIMAL(18, 12) AS reach,
        max(discount)::DECIMAL(18, 12) AS discount
    FROM spread
    GROUP BY series_id, date, kit_id
),

days AS (
    SELECT
        series_id,
        date,
        least(sum(reach), 1) AS reach,
        max(discount) AS discount
    FROM offers
    GROUP BY series_id, date
)

SELECT
    days.series_id,
    calendar.period,
    sum(days.reach)::DOUBLE / max(calendar.period_days) AS share,
    sum(days.discount)::DOUBLE / nullif(count(days.discount), 0) AS discount
FROM days
INNER JOIN calendar ON days.date = calendar.date
GROUP BY days.series_id, calendar.period
ORDER BY days.series_id, calendar.period;
