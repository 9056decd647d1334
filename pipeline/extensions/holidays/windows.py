"""Windows of days around a holiday, and the share of each day, week or month that they cover."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from itertools import combinations
from typing import NamedTuple

import numpy as np

from pipeline.periods import Timeline
from pipeline.schema.artifacts.effects import HolidayDates
from pipeline.storage.panel import span

# Conventional: the days, counted from the holiday, on which a window may start or stop. The less a holiday moves, the
# shorter its windows, since the season has its broad shape.
FAR_EDGES = (-35, -30, -28, -21, -18, *range(-15, 9), 11, 15)
NEAR_EDGES = tuple(range(-14, 8))
FIXED_EDGES = tuple(range(-7, 5))
NEAR_DAYS = 7  # Derived: a holiday such as the fourth Thursday of a month moves within this many days.
FLANK_DAYS = 14  # Conventional: the ordinary level is taken from two weeks on either side of a window.
PIN_DAYS = 14  # Derived: within this of a pinned date, a window may start and stop on any day.


class Frame(NamedTuple):
    """The periods around one occurrence. Arrays are those periods by windows."""

    periods: slice
    inside: np.ndarray  # the share of the period that lies in the window
    before: np.ndarray  # 1 in the flank before the window
    after: np.ndarray


@dataclass(frozen=True, eq=False)
class Holiday:
    name: str
    days: np.ndarray  # of each occurrence, counted from the start of history
    edges: tuple[int, ...]
    period_starts: np.ndarray  # likewise, for the periods of history and of the future, and the one after
    timeline: Timeline

    @cached_property
    def windows(self) -> np.ndarray:
        """A row for each: its first day, and the day after its last."""
        return np.array(list(combinations(self.edges, 2)))

    @cached_property
    def drift(self) -> np.ndarray:
        """The days by which each occurrence is later in its year than the first."""
        return _drift(self.days)

    @property
    def is_moving(self) -> bool:
        return self.edges != FIXED_EDGES

    @cached_property
    def frames(self) -> list[Frame]:
        starts, length = self.period_starts, self.timeline.length
        flank, frames = self.timeline.periods(FLANK_DAYS), []
        for day in self.days[(self.days + self.edges[-1] > 0) & (self.days + self.edges[0] < starts[length])]:
            first = np.searchsorted(starts, day + self.windows[:, 0], "right") - 1
            stop = np.searchsorted(starts, day + self.windows[:, 1])
            periods = slice(max(first.min() - flank, 0), min(stop.max() + flank, length))
            t = np.arange(length)[periods, None]
            inside = _overlap(starts[t], starts[t + 1], day + self.windows[:, 0], day + self.windows[:, 1])
            flanks = (first - flank <= t) & (t < first), (stop <= t) & (t < stop + flank)
            frames.append(Frame(periods, *(each.astype(np.float32) for each in (inside, *flanks))))
        return frames

    @cached_property
    def pinned(self) -> list[Holiday]:
        """Its rivals: windows on dates that do not move, across the part of the year that it moves in."""
        drift = self.drift[(self.days >= 0) & (self.days < self.period_starts[self.timeline.length])]
        if not self.is_moving or len(drift) < 2:
            return []
        bounds = np.linspace(drift.min(), drift.max(), int(np.ptp(drift)) // PIN_DAYS + 2)
        shifts = np.round((bounds[1:] + bounds[:-1]) / 2).astype(int)
        fixed = self.days - self.drift
        return [Holiday(self.name, fixed + shift, FAR_EDGES, self.period_starts, self.timeline) for shift in shifts]

    def days_of(self, window: int) -> tuple[int, int]:
        start, stop = self.windows[window].tolist()
        return start, stop

    def index(self, start: int, stop: int, factors: np.ndarray) -> np.ndarray:
        """Rows by periods, past and future, for rows whose demand is `factors` times the usual in one window."""
        starts = self.period_starts[:, None]
        share = _overlap(starts[:-1], starts[1:], self.days + start, self.days + stop).sum(axis=1)
        return 1 + (factors[:, None] - 1).astype(np.float32) * share.astype(np.float32)


def holidays_of(dates: HolidayDates, timeline: Timeline) -> dict[str, Holiday]:
    starts = np.array([(timeline.date(t) - timeline.start).days for t in range(span(timeline) + 1)])
    found = {}
    for name in dict.fromkeys(dates.names.tolist()):
        days = (dates.days[dates.names == name] - np.datetime64(timeline.start)).astype(int)
        moves = np.quantile(np.abs(np.diff(_drift(days))), 0.75)  # from year to year, but for a rare exception
        edges = FAR_EDGES if moves > NEAR_DAYS else NEAR_EDGES if np.ptp(_drift(days)) > 1 else FIXED_EDGES
        if edges == FAR_EDGES or timeline.period != "month":  # the others keep their month, so the season has them
            found[name] = Holiday(name, days, edges, starts, timeline)
    return found


def _drift(days: np.ndarray) -> np.ndarray:
    years = np.append(0, np.round(np.diff(days) / 365.25).cumsum())
    return days - days[0] - np.round(365.25 * years).astype(int)


def _overlap(starts: np.ndarray, ends: np.ndarray, first_day: np.ndarray, stop_day: np.ndarray) -> np.ndarray:
    return np.maximum(np.minimum(ends, stop_day) - np.maximum(starts, first_day), 0) / (ends - starts)
