"""The days on which each series can expect to be ordered, for whatever looks further ahead than today's list."""

from __future__ import annotations

import numpy as np
import pandas as pd

from pipeline.extensions.suppliers.calendars import Calendars
from pipeline.storage.run_folder import RunFolder


def coming_order_days(run: RunFolder, rows: pd.DataFrame, days: int) -> np.ndarray:
    """`rows` by `days` from today: whether the series is reviewed. Today's list is made, so the first column is false.

    `run` has finished its `orders` stage. `rows` have `supplier`, `location`, the policy's `review_days`, and the
    `last_order_date`, which is today's for a series on today's list.
    """
    calendars, review_days = Calendars.of(run, rows), rows["review_days"].to_numpy(float)
    last = (pd.to_datetime(rows["last_order_date"]) - pd.Timestamp(run.as_of)).dt.days.to_numpy(float)
    last = np.where(last + review_days > 0, last, 0).astype(np.int64)  # one that was due has been reviewed today
    first = calendars.first_open(np.maximum(calendars.as_usual(last, review_days), 1))
    return calendars.order_days(first, review_days, days)
