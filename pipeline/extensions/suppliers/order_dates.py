"""The days on which each series can expect to be ordered, for whatever looks further ahead than today's list."""

from __future__ import annotations

import numpy as np
import pandas as pd

from pipeline.extensions.suppliers.calendars import Calendars
from pipeline.extensions.suppliers.reviews import rhythms_of
from pipeline.schema.artifacts.suppliers import RHYTHMS
from pipeline.schema.tables.suppliers import SUPPLIER_ORDERS
from pipeline.storage.run_folder import RunFolder
from pipeline.storage.suppliers import KEY


def coming_order_days(run: RunFolder, rows: pd.DataFrame, days: int) -> np.ndarray:
    """`rows` by `days` from today: whether the series is reviewed. Today's list is made, so the first column is false.

    `run` has finished its `orders` stage. `rows` have `supplier`, `location`, the policy's `review_days`, and the
    `last_order_date`, which is today's for a series on today's list.
    """
    calendars, review_days = Calendars.of(run, rows), rows["review_days"].to_numpy(float)
    today, wait_days = pd.Timestamp(run.as_of), review_days
    last = (pd.to_datetime(rows["last_order_date"]) - today).dt.days.to_numpy(float)
    if run.has(RHYTHMS):
        # Lines that are ordered together count from their supplier's order. One that is late tries at the next chance.
        rhythms = rhythms_of(run, rows)
        placed = pd.MultiIndex.from_frame(run.read(SUPPLIER_ORDERS, columns=KEY))
        joint = (pd.to_datetime(rhythms["last_order_date"]) - today).dt.days.to_numpy(float)
        joint = np.where(pd.MultiIndex.from_frame(rows[KEY]).isin(placed), 0, joint)
        last = np.where(rhythms["chance_days"].notna(), joint, last)
        wait_days = rhythms["chance_days"].fillna(rows["review_days"]).to_numpy(float)
    is_late = ~(last + review_days > 0)
    planned = calendars.as_usual(np.where(is_late, 0, last).astype(np.int64), np.where(is_late, wait_days, review_days))
    first = calendars.first_open(np.where(is_late & (calendars.first_open(0) > 0), 1, np.maximum(planned, 1)))
    return calendars.order_days(first, review_days, days)
