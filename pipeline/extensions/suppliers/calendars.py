"""When is the next chance to order? One answer for order days, closures and the interval between orders.

After an order, the next is planned for the last order day within the interval, or for the first order day of all if
there is none so soon. If the supplier is closed on that day, it is the first order day after the closure.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from pipeline.storage.run_folder import RunFolder
from pipeline.storage.suppliers import closures_of, terms_of
from pipeline.weekdays import EVERY_DAY

NEVER = 3650  # Conventional: in days from today. A closure that lasts as long is for good.


@dataclass(frozen=True)
class Calendars:
    """One for each of some rows. Every day, given or returned, is a whole number of days from today."""

    today: np.datetime64
    places: dict[tuple[str, tuple[tuple[int, int], ...]], np.ndarray]  # the rows with one week mask and set of closures
    ends: np.ndarray  # the day on which each row's supplier closes for good, or `NEVER`

    @classmethod
    def of(cls, run: RunFolder, rows: pd.DataFrame) -> Calendars:
        """`rows` have `supplier` and `location`."""
        today, closures = np.datetime64(run.as_of), closures_of(run, rows)
        first, last = (
            (closures[name].to_numpy("datetime64[D]") - today).astype(np.int64).clip(0, NEVER).tolist()
            for name in ("start_date", "end_date")
        )
        ends = np.full(len(rows), NEVER)
        closed: dict[int, tuple[tuple[int, int], ...]] = {}
        for place, start, end in zip(closures["place"].tolist(), first, last, strict=True):
            if end == NEVER:
                ends[place] = min(ends[place], start)
            else:
                closed[place] = (*closed.get(place, ()), (start, end))
        places: dict[tuple[str, tuple[tuple[int, int], ...]], list[int]] = {}
        for place, mask in enumerate(terms_of(run, rows)["week_mask"].tolist()):
            if mask != EVERY_DAY or place in closed:
                places.setdefault((mask, closed.get(place, ())), []).append(place)
        return cls(today, {key: np.array(each) for key, each in places.items()}, ends)

    def first_open(self, day: np.ndarray | int) -> np.ndarray:
        """The first day from `day` on when an order can be placed, or `NEVER`."""
        found = np.full(len(self.ends), day)
        for places, mask, closed in self._each():
            found[places] = self._roll(found[places], "forward", mask, closed)
        return np.where(found < self.ends, found, NEVER)

    def next_order(self, day: np.ndarray | int, interval_days: np.ndarray) -> np.ndarray:
        """The day of the order after one on `day`, or `NEVER`."""
        return self.first_open(self.as_usual(day, interval_days))

    def as_usual(self, day: np.ndarray | int, interval_days: np.ndarray) -> np.ndarray:
        """The same, if the supplier never closed."""
        tomorrow = np.full(len(self.ends), day) + 1
        found = np.maximum(day + np.round(interval_days).astype(np.int64), tomorrow)
        for places, mask, _ in self._each():
            latest = self._roll(found[places], "backward", mask, [])
            found[places] = self._roll(np.maximum(latest, tomorrow[places]), "forward", mask, [])
        return found

    def longest_gap(self, interval_days: np.ndarray) -> np.ndarray:
        """The most days that the order days put between two orders at this interval. Policies must allow for it."""
        starts = [self.as_usual(day, np.ones(len(self.ends))) for day in range(7)]
        gaps = np.max([self.as_usual(start, interval_days) - start for start in starts], axis=0)
        has_days = np.zeros(len(self.ends), bool)
        for places, mask, _ in self._each():
            has_days[places] = mask != EVERY_DAY
        return np.where(has_days, gaps, interval_days)

    def order_days(self, first: np.ndarray, interval_days: np.ndarray, days: int) -> np.ndarray:
        """Rows by `days` from today: whether an order is planned, given the day of the `first`."""
        is_planned, day = np.zeros((len(self.ends), days), bool), first
        while len(rows := np.flatnonzero(day < min(days, NEVER))):
            is_planned[rows, day[rows]] = True
            day = self.next_order(day, interval_days)
        return is_planned

    def _each(self) -> Iterator[tuple[np.ndarray, str, list[int]]]:
        for (mask, closures), places in self.places.items():
            yield places, mask, [day for start, end in closures for day in range(start, end + 1)]

    def _roll(self, days: np.ndarray, roll: str, mask: str, closed: list[int]) -> np.ndarray:
        holidays = self.today + np.array(closed, np.int64)
        dates = np.busday_offset(self.today + days, 0, roll, mask, holidays)  # type: ignore[call-overload]
        return np.asarray(dates - self.today).astype(np.int64)
