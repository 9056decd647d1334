"""The days that the plan covers, and the weeks or months in which it is published."""

from __future__ import annotations

from datetime import date
from typing import NamedTuple

import numpy as np

from pipeline.periods import Period, Timeline, Weekday, period_start
from pipeline.storage.panel import AHEAD_DAYS

BEYOND_DAYS = 182  # Conventional: the plan's last orders are for demand after its end, up to so many days.


class Horizon(NamedTuple):
    """Days are counted from today, which is day 0. The first bucket holds only what is left of its week or month."""

    today: np.datetime64
    dates: np.ndarray  # the first day of each bucket
    edges: np.ndarray  # the day on which each bucket begins, and the day after the last

    @classmethod
    def of(cls, as_of: date, weeks: int, period: Period, week_starts: Weekday) -> Horizon:
        bucket: Period = "month" if period == "month" else "week"
        buckets, today = Timeline(bucket, period_start(as_of, bucket, week_starts), 0), np.datetime64(as_of)
        count = buckets.periods(7 * weeks) if weeks else 0
        starts = np.array([buckets.date(k) for k in range(count + 1)], "datetime64[D]")
        return cls(today, starts[:-1], (starts - today).astype(np.int64).clip(0))

    @property
    def days(self) -> int:
        return int(self.edges[-1])

    @property
    def days_seen(self) -> int:
        """How far demand is looked at."""
        return max(self.days + BEYOND_DAYS, AHEAD_DAYS)

    def bucket_of(self, day: np.ndarray) -> np.ndarray:
        return np.searchsorted(self.edges, day, side="right") - 1

    def day_of(self, dates: object) -> np.ndarray:
        """A column of dates as days, with NaN where one is missing."""
        return (np.asarray(dates, "datetime64[D]") - self.today) / np.timedelta64(1, "D")
