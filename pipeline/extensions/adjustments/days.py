"""Closures and adjustments hold by the day, whatever the period. This lays them out as arrays of series by days."""

from __future__ import annotations

from datetime import date
from typing import NamedTuple

import numpy as np
import pandas as pd

from pipeline.periods import Timeline

FOR_GOOD = np.datetime64(date.max)  # the end of a closure that has none


class Days(NamedTuple):
    """The days of some whole periods."""

    edges: np.ndarray  # the first day of each period, and the day after the last

    @classmethod
    def of(cls, timeline: Timeline, start: int, stop: int) -> Days:
        return cls(np.array([timeline.date(t) for t in range(start, stop + 1)], "datetime64[D]"))

    @property
    def lengths(self) -> np.ndarray:
        return np.diff(self.edges).astype(np.int64)

    @property
    def total(self) -> int:
        return int(self.lengths.sum())

    def spans(self, events: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
        """Each event's first day and the day after its last, counted from the first of these days and kept to them."""
        start, end = ((dates(events[name]) - self.edges[0]).astype(np.int64) for name in ("start_date", "end_date"))
        return start.clip(0, self.total), (end + 1).clip(0, self.total)

    def within(self, events: pd.DataFrame) -> pd.DataFrame:
        start, stop = self.spans(events)
        return events[start < stop]

    def sums(self, daily: np.ndarray) -> np.ndarray:
        """From rows by days to rows by periods."""
        return np.add.reduceat(daily, (self.edges[:-1] - self.edges[0]).astype(np.int64), axis=1, dtype=float)

    def means(self, daily: np.ndarray) -> np.ndarray:
        return self.sums(daily) / self.lengths

    def evenly(self, totals: np.ndarray) -> np.ndarray:
        """From rows by periods to rows by days."""
        return (totals / self.lengths).repeat(self.lengths, axis=1)

    def is_open(self, closures: pd.DataFrame, locations: pd.Series | np.ndarray) -> np.ndarray:
        """`locations` by days. `closures` are rows of `CLOSED_DATES`."""
        place, places = pd.factorize(closures["location"])
        is_open = np.ones((len(places) + 1, self.total), bool)  # the last row is for any other location
        for row, start, stop in zip(place, *self.spans(closures), strict=True):
            is_open[row, start:stop] = False
        return is_open[pd.Index(places).get_indexer(pd.Index(locations))]

    def deciding(self, adjusted: pd.DataFrame, rows: np.ndarray, count: int) -> np.ndarray:
        """`count` rows by days: which of `adjusted` decides, by position, or -1. `rows` has the row of each."""
        deciding, order = np.full((count, self.total), -1, np.int32), np.argsort(adjusted["precedence"].to_numpy())
        cells = np.column_stack([rows, *self.spans(adjusted)])
        for position, (row, start, stop) in zip(order.tolist(), cells[order].tolist(), strict=True):
            deciding[row, start:stop] = position
        return deciding


def dates(column: pd.Series) -> np.ndarray:
    return column.to_numpy("datetime64[D]")


def length_days(events: pd.DataFrame) -> np.ndarray:
    return (dates(events["end_date"]) - dates(events["start_date"])).astype(np.int64) + 1


def for_good(closures: pd.DataFrame) -> pd.DataFrame:
    return closures[dates(closures["end_date"]) == FOR_GOOD]
