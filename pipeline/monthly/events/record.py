"""The sales record while it is being cleaned, and the stretches that are set aside from it."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pipeline.storage.panel import Panel

# Conventional: a quarter on either side gives the usual level, and half a year where periods are months.
AROUND_DAYS, LEAST_AROUND = 91, 6
WINSOR_RANK, WINSOR_MULTIPLE = 3, 3.0  # Conventional: a period counts as at most three times the third largest.


class Event(NamedTuple):
    """A stretch of one series that is not learnt from as it was recorded."""

    row: int
    start: int
    stop: int  # the period after its last
    kind: str
    multiple: float = np.nan  # how many times the largest ordinary period, or the usual level, it sold
    name: str = ""  # of the group that had a run, or of the planner's event
    half_life_days: float = np.nan


@dataclass
class Record:
    """Arrays of series by periods, which each step of the cleaning changes in place."""

    panel: Panel  # as recorded
    sales: np.ndarray  # in double precision, which a barcode needs
    in_stock: np.ndarray  # as in `Panel`
    exposure: np.ndarray  # how much of the period shows ordinary demand: none if closed, out of stock or ignored
    is_kept: np.ndarray  # a planner has called it ordinary, so it is not changed
    holiday_lift: np.ndarray | float = 1.0  # what holidays multiply sales by, where they raise them

    @property
    def around(self) -> int:
        return self.panel.timeline.periods(AROUND_DAYS, LEAST_AROUND)

    @cached_property
    def is_promoted(self) -> np.ndarray:
        return self.panel.promotion[:, : self.panel.timeline.length] > 0

    @cached_property
    def winsorized(self) -> np.ndarray:
        """Sales that no single order can dominate, for the estimates by which orders are judged."""
        seen = (self.sales * (self.exposure > 0)).astype(np.float32)
        rank = min(WINSOR_RANK, seen.shape[1])
        largest = np.partition(seen, -rank, axis=1)[:, -rank:]
        ranked = np.where(largest > 0, largest, largest.max(axis=1, keepdims=True)).min(axis=1, keepdims=True)
        return np.minimum(seen, WINSOR_MULTIPLE * ranked)

    @cached_property
    def dispersion(self) -> np.ndarray:
        """Variance over mean, from neighbouring periods. Sales divided by it vary as a Poisson count does."""
        sold = self.winsorized
        total = np.maximum(sold.sum(axis=1, dtype=float), 1e-9)
        return np.maximum((np.diff(sold) ** 2).sum(axis=1, dtype=float) / (2 * total), self.panel.quantum)

    @cached_property
    def uplift(self) -> np.ndarray:
        """What each period's promotion and holiday multiply sales by. An only promotion explains all that it sold."""
        uplift = np.ones(self.sales.shape, np.float32)
        rows = np.flatnonzero(self.is_promoted.any(axis=1))
        is_on, exposure = self.is_promoted[rows], (self.exposure * self.holiday_lift)[rows]
        sold = self.sales[rows] * (exposure > 0)
        on, off = (rate(sold * each, exposure * each) for each in (is_on, ~is_on))
        uplift[rows] = np.where(is_on & (off > 0)[:, None], np.maximum(on / np.maximum(off, 1e-9), 1)[:, None], 1)
        return uplift * self.holiday_lift

    def level_around(self, rows: np.ndarray | int, start: int, stop: int) -> np.ndarray:
        """Sales in an ordinary period on either side of a stretch."""
        cells = np.asarray(rows)[..., None], beside(start, stop, self.around, self.sales.shape[1])
        return rate(self.winsorized[cells], self.exposure[cells] * self.uplift[cells])

    def replace(self, row: int, periods: np.ndarray, units: np.ndarray) -> bool:
        """Put `units` in place of sales, in whole quanta that keep their total. Say whether anything changed."""
        is_free = ~self.is_kept[row, periods]
        periods, quantum = periods[is_free], self.panel.quantum[row]
        whole = np.diff(np.floor(units[is_free].cumsum() / quantum + 0.5), prepend=0) * quantum
        is_changed = not np.allclose(whole, self.sales[row, periods])
        self.sales[row, periods] = whole
        return is_changed


def rate(sold: np.ndarray, exposure: np.ndarray) -> np.ndarray:
    """Along the last axis; 0 where nothing was observed."""
    exposed = exposure.sum(axis=-1, dtype=float)
    return sold.sum(axis=-1, dtype=float) / np.where(exposed > 0, exposed, np.inf)


def beside(start: int, stop: int, reach: int, length: int) -> np.ndarray:
    """The periods of history within `reach` of a stretch, and outside it."""
    periods = np.concatenate([np.arange(start - reach, start), np.arange(stop, stop + reach)])
    return periods[(periods >= 0) & (periods < length)]


def stretches(is_so: np.ndarray) -> np.ndarray:
    """The row, start and stop of each unbroken stretch in an array of series by periods."""
    row, edge = np.nonzero(np.diff(is_so, prepend=False, append=False))
    return np.column_stack([row[::2], edge[::2], edge[1::2]])
