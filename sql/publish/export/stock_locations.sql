-- One row for each location that is known to hold stock or pass it on. It is empty if no stock was counted.
-- Reads the run folder's series.
SELECT DISTINCT location
FROM series
WHERE
    (on_hand_date IS NOT NULL OR is_source OR fed_by IS NOT NULL)
    AND EXISTS (FROM series AS counted WHERE counted.on_hand_date IS NOT NULL);
