"""Gives demand scenarios another mean, and keeps their spread.

A sample path runs on a clock that the seasonal index drives: see `simulation.scenarios`. With C the mean cumulative
demand by that clock, the index that gives a cumulative demand D is the one whose clock reads C^-1(D). The ceiling on
demand is set per tick of the same clock, so it rises with the adjustment and never swallows it.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from pipeline.simulation.scenarios import PathLibrary, ScenarioParameters, totals_at

KNOTS = 8  # Conventional: the points at which C is measured. Between them it is taken for straight.
STRAIGHT_SHARE = 0.01  # Conventional: this much of a straight line is mixed in, so that C always rises.
# Conventional: paths that sell under a quantum a month are nearly all zeros, and make no spread for a real forecast.
LEAST_MONTHLY_QUANTA, FAR_ABOVE = 1.0, 3.0
FASTEST_CLOCK = 1000.0  # Conventional: ticks in a period. It keeps the index well within half precision.
# Conventional: the spread that the count model gives a series whose own has not been seen.
LEVEL_CV, DISPERSION_PER_QUANTUM = 0.3, 0.1


class MeanCurves(NamedTuple):
    """C of each series, over one lap of the clock. Further laps repeat it."""

    ticks: np.ndarray  # rising from 0
    totals: np.ndarray  # series by `ticks`, in quanta

    def demand(self, index: np.ndarray) -> np.ndarray:
        """Mean quanta in each period."""
        steps = zip(index.astype(float), self.totals, strict=True)
        return np.array([_along(each, self.ticks, totals) for each, totals in steps]).reshape(index.shape)

    def index_for(self, demand: np.ndarray) -> np.ndarray:
        """The inverse of `demand`. It is 0 for a series that sells nothing."""
        index = np.zeros(demand.shape)
        for row in np.flatnonzero(self.totals[:, -1] > 0):
            index[row] = _along(demand[row], self.totals[row], self.ticks)
        return index


def _along(steps: np.ndarray, x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """What each of some steps in x adds to y."""
    laps, rest = np.divmod(steps.cumsum(), x[-1])
    return np.diff(laps * y[-1] + np.interp(rest, x, y), prepend=0).clip(0)


def mean_curves(library: PathLibrary, parameters: ScenarioParameters, replications: int) -> MeanCurves:
    lap = library.totals.shape[1] - 1
    ticks = np.unique(np.ceil(lap * np.linspace(0, 1, KNOTS + 1) ** 2)).astype(np.int64)
    totals = parameters.scale[:, None] * ticks.astype(float)  # exact for the count model
    if len(rows := np.flatnonzero(parameters.leaves[:, 0] >= 0)):
        steady = ScenarioParameters._make(field[rows] for field in parameters)
        steady = steady._replace(seasonal_index=np.ones((len(rows), 1), np.float32))
        totals[rows, 1:] = totals_at(library, steady, ticks[1:], np.empty(0), replications)[:, :, 0]
    return MeanCurves(ticks, totals + STRAIGHT_SHARE * (totals[:, -1:] * ticks / lap - totals))


def rescaled(
    parameters: ScenarioParameters, curves: MeanCurves, demand: np.ndarray, period_days: float
) -> tuple[ScenarioParameters, np.ndarray]:
    """Parameters whose mean is `demand`, in quanta, and the series that had no forecast to rescale.

    Those get a count model around that mean.
    """
    index, month = curves.index_for(demand), 30 / period_days
    own = curves.totals[:, -1] / curves.ticks[-1]
    busiest = demand.max(axis=1, initial=0)
    is_faint = (own * month < LEAST_MONTHLY_QUANTA) & (
        busiest > FAR_ABOVE * own * parameters.seasonal_index.max(axis=1)
    )
    is_new = is_faint | (index.max(axis=1, initial=0) > FASTEST_CLOCK)
    new = ScenarioParameters._make(
        field.copy() for field in parameters._replace(seasonal_index=index.astype(np.float32))
    )
    wanted = demand[is_new]
    level = (wanted**2).sum(axis=1) / wanted.sum(axis=1)  # of the period in which a typical unit is wanted
    new.leaves[is_new], new.seasonal_index[is_new] = -1, wanted / level[:, None]
    new.scale[is_new] = new.burst[is_new] = new.ceiling[is_new] = level
    new.dispersion[is_new], new.level_cv[is_new] = 1 + DISPERSION_PER_QUANTUM * level, LEVEL_CV
    return new, is_new
