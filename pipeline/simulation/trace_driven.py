"""Trace-driven simulation: policies meet recorded demand, and change on given dates as a monthly run's would.

Only the lead times are random, so a few replications are enough.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numba import njit

from pipeline.simulation.ageing import new_ages, restart_ages, simulate_ageing
from pipeline.simulation.engine import REAL, Schedule, new_state, restart
from pipeline.simulation.lead_times import TRACE_REPLICATIONS, draw_lead_time
from pipeline.simulation.metrics import (
    Totals,
    add_exposure,
    add_tally,
    new_totals,
    precise_tally,
    score,
    score_waste,
    window_of,
)
from pipeline.simulation.policy import POLICY, as_policy


class StockPoints(NamedTuple):
    """One entry for each series."""

    first: np.ndarray  # the period in which it opens and first reviews
    seeds: np.ndarray
    leads: np.ndarray  # series by equally likely lead times, in periods
    customers_wait: np.ndarray


class PolicyHistory(NamedTuple):
    policies: np.ndarray  # changes by series, of dtype `POLICY`
    changes: np.ndarray  # the period from which each row of `policies` is in force
    reviews: np.ndarray  # each series' review interval, in periods


class Expiry(NamedTuple):
    """One entry for each series."""

    shelf_life: np.ndarray  # in periods; 0 if it keeps
    is_lifo: np.ndarray  # its freshest unit is sold first


class StockTrace(NamedTuple):
    """Receives the net closing stock of chosen series, in the first replication."""

    slots: np.ndarray  # each series' row in `closing`, or -1
    closing: np.ndarray  # float32, slots by periods


class Recording(NamedTuple):
    """What a kernel is to record, and where."""

    scored_from: int
    totals: Totals
    trace: StockTrace


def new_recording(series: int, scored_from: int, trace: StockTrace | None) -> Recording:
    trace = trace or StockTrace(np.full(series, -1), np.zeros((0, 0), REAL))
    return Recording(int(scored_from), new_totals(series), trace)


def simulate_history(
    demand: np.ndarray,
    points: StockPoints,
    history: PolicyHistory,
    scored_from: int = 0,
    opening: np.ndarray | None = None,
    expiry: Expiry | None = None,
    trace: StockTrace | None = None,
) -> Totals:
    """`demand` is series by periods. Each series opens with fresh stock: `opening`, or else its order-up-to level."""

    def whole(*fields: np.ndarray) -> list[np.ndarray]:
        return [np.array(field, np.int64, order="C") for field in fields]

    series = len(demand)
    recording = new_recording(series, scored_from, trace)
    # With the same types from every caller, the kernel is compiled once.
    _simulate_series(
        np.array(demand, REAL, order="C"),
        StockPoints(*whole(*points)),
        PolicyHistory(np.array(history.policies, POLICY, order="C"), *whole(history.changes, history.reviews)),
        np.full(series, np.nan) if opening is None else np.array(opening, float),
        Expiry(*whole(*(expiry or np.zeros((2, series))))),
        recording,
    )
    return recording.totals


@njit(cache=True, error_model="numpy")
def _simulate_series(
    recorded: np.ndarray,
    points: StockPoints,
    history: PolicyHistory,
    opening: np.ndarray,
    expiry: Expiry,
    recording: Recording,
) -> None:
    end, changes, (scored_from, totals, trace) = recorded.shape[1], history.changes, recording
    demand, lead_times = np.empty((end, TRACE_REPLICATIONS), REAL), np.zeros((end, TRACE_REPLICATIONS), np.int32)
    replications = demand.shape[1]  # the constant itself would compile what it is passed to a second time
    state = new_state(end, replications)
    for row in range(len(recorded)):
        start, review, leads = max(points.first[row], changes[0]), history.reviews[row], points.leads[row]
        state.customers_wait.fill(points.customers_wait[row] > 0)
        ages = new_ages(end, replications, expiry.shelf_life[row], expiry.is_lifo[row] > 0)
        for t in range(start, end):
            for r in range(TRACE_REPLICATIONS):
                demand[t, r] = recorded[row, t]
        for t in range(start, end, review):
            for r in range(TRACE_REPLICATIONS):
                lead_times[t, r] = draw_lead_time(leads, points.seeds[row], t, r)
        for k in range(len(changes)):
            stop, policy = changes[k + 1] if k + 1 < len(changes) else end, as_policy(history.policies[k, row])
            if changes[k] <= start < stop:
                on_hand = policy.order_up_to if np.isnan(opening[row]) else opening[row]
                restart(state, np.full(replications, on_hand, REAL))
                restart_ages(ages, state, np.zeros((0, replications)), start)
            schedule = Schedule(review, start, max(changes[k], start), stop)
            simulate_ageing(state, ages, demand, lead_times, policy, schedule)

        for t in range(start, end if trace.slots[row] >= 0 else 0):
            trace.closing[trace.slots[row], t] = state.closing[t, 0]
        tally, window = precise_tally(replications, is_in_quanta=False), window_of(max(start, scored_from), end, review)
        score(tally, state, demand, window)
        score_waste(tally, ages.waste, window)
        add_exposure(totals, row, recorded[row], window)
        for r in range(replications):
            add_tally(totals, row, tally, r, replications)
