-- Grain: one row per month, class and location, with the columns of score_sums.
-- An item with no value does not count, as in the run's totals. Units weigh in a row where none has one.
-- Reads score_sums.
WITH summed AS (
    SELECT
        month::DATE AS month,
        abc,
        location,
        is_valued,
        -- As decimals, so that the order of the shards cannot change a total.
        sum(COLUMNS(* EXCLUDE (month, abc, location, is_valued))::DECIMAL(38, 6))::DOUBLE
    FROM score_sums
    GROUP BY ALL
)

SELECT * FROM summed
QUALIFY row_number() OVER (
    PARTITION BY month, abc, location
    ORDER BY forecast + demand + planned_stock + actual_stock > 0 DESC, is_valued DESC
) = 1
ORDER BY month, abc, location;
