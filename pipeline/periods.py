"""Days, weeks and months as whole numbers, so that arrays can be indexed by time."""

from __future__ import annotations

from dataclasses import dataclass
from datetime import date, timedelta
from typing import Literal

import numpy as np

Period = Literal["day", "week", "month"]
Weekday = Literal["monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"]

WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
MONTH_DAYS = 365 / 12  # also how long a reorder point lives
PERIOD_DAYS = {"day": 1.0, "week": 7.0, "month": MONTH_DAYS}
HORIZONS: dict[Period, tuple[int, ...]] = {
    "day": (1, 7, 14, 28, 56, 91),
    "week": (1, 2, 3, 4, 8, 13),
    "month": (1, 2, 3, 6),
}
MONTH_SLACK_DAYS = 2.5  # Derived: no run of calendar months is further than about this from its mean length.


def is_whole_periods(days: np.ndarray, period_days: float) -> np.ndarray:
    """Whether each span of days is a whole number of periods, as far as dates can tell."""
    periods = np.floor(days / period_days + 0.5)
    slack = np.where((period_days == MONTH_DAYS) & (periods > 0), MONTH_SLACK_DAYS + 1e-3, 0.5)
    return np.abs(days - periods * period_days) <= slack


def period_of_horizon(longest: int | None) -> Period:
    """The period of a published forecast, which need not be today's, from its longest horizon."""
    return next((period for period, horizons in HORIZONS.items() if horizons[-1] == longest), "day")


def period_start(day: date, period: Period, week_starts: Weekday = "monday") -> date:
    """The first day of the period that holds `day`."""
    if period == "month":
        return day.replace(day=1)
    if period == "week":
        return day - timedelta(days=(day.weekday() - WEEKDAYS.index(week_starts)) % 7)
    return day


@dataclass(frozen=True)
class Timeline:
    """Periods 0 to `length` - 1 are the whole periods of history. Period `length` holds the as-of date."""

    period: Period
    start: date
    length: int

    @property
    def days(self) -> float:
        """The mean length of a period."""
        return PERIOD_DAYS[self.period]

    @property
    def year(self) -> int:
        """Periods in a year; 52 whole weeks of days, so that weekdays line up."""
        return {"day": 364, "week": 52, "month": 12}[self.period]

    def periods(self, days: float, least: int = 1) -> int:
        """A span of days, to the nearest period."""
        return max(least, int(days / self.days + 0.5))

    def index(self, day: date) -> int:
        if self.period == "month":
            return (day.year - self.start.year) * 12 + day.month - self.start.month
        return (day - self.start).days // int(self.days)

    def date(self, index: int) -> date:
        if self.period == "month":
            year, month = divmod(self.start.year * 12 + self.start.month - 1 + index, 12)
            return self.start.replace(year=year, month=month + 1)
        return self.start + timedelta(days=index * int(self.days))


def year_periods(timeline: Timeline) -> float:
    """The periods in a mean year, unrounded, so that a date many years away does not drift."""
    return 12 if timeline.period == "month" else 365.25 / timeline.days
