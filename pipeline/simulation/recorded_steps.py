"""Trace-driven simulation of series that move in days, on demand that was recorded by the week or the month."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from pipeline.simulation.engine import REAL
from pipeline.simulation.metrics import Totals
from pipeline.simulation.steps import spread
from pipeline.simulation.trace_driven import Expiry, PolicyHistory, StockPoints, StockTrace, simulate_history


class Recorded(NamedTuple):
    """One entry for each series."""

    demand: np.ndarray  # series by periods
    steps: np.ndarray  # in a period
    quantum: np.ndarray  # in the units of `demand`


def simulate_recorded(
    recorded: Recorded,
    points: StockPoints,
    history: PolicyHistory,
    scored_from: int = 0,
    opening: np.ndarray | None = None,
    expiry: Expiry | None = None,
    trace: StockTrace | None = None,
) -> Totals:
    """As `simulate_history`. Lead times, reviews and shelf lives are in steps; dates and the results, in periods."""
    if (recorded.steps == 1).all():
        return simulate_history(recorded.demand, points, history, scored_from, opening, expiry, trace)
    totals = Totals(*np.zeros((len(Totals._fields), len(recorded.demand))))
    for steps in np.unique(recorded.steps).tolist():
        rows = np.flatnonzero(recorded.steps == steps)
        demand = recorded.demand[rows]
        if steps > 1:
            each = zip(demand, recorded.quantum[rows], points.seeds[rows], strict=True)
            demand = np.array([_by_step(series / quantum, steps, seed) * quantum for series, quantum, seed in each])
        by_step = trace and StockTrace(trace.slots[rows], np.repeat(trace.closing, steps, axis=1))
        found = simulate_history(
            demand,
            StockPoints(
                points.first[rows] * steps, points.seeds[rows], points.leads[rows], points.customers_wait[rows]
            ),
            PolicyHistory(history.policies[:, rows], history.changes * steps, history.reviews[rows]),
            scored_from * steps,
            None if opening is None else opening[rows],
            expiry and Expiry(expiry.shelf_life[rows], expiry.is_lifo[rows]),
            by_step,
        )
        found = found._replace(
            periods=found.periods / steps, stock=found.stock / steps, backorders=found.backorders / steps
        )
        for field, values in zip(totals, found, strict=True):
            field[rows] = values
        if trace and by_step:
            trace.closing[:] = by_step.closing[:, steps - 1 :: steps]
    return totals


def _by_step(quanta: np.ndarray, steps: int, seed: np.integer) -> np.ndarray:
    """The mean of every period is taken to be that since the first sale."""
    means = np.full(len(quanta), quanta[np.argmax(quanta > 0) :].mean(dtype=float))
    return spread(np.array(quanta[:, None], REAL, order="C"), means, steps, len(quanta), int(seed))[:, 0]
