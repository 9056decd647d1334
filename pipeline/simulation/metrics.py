"""Scores a simulation: unmet demand, stock held, back orders, orders, short cycles and waste.

    fill rate = 1 - unmet / demand
    cycle service = 1 - short cycles / cycles

Demand is *unmet* if it is not served at once from stock, whether it is then lost or waits. A shortage cost is paid on
the *shortage*: each unit lost or, where customers wait, each unit owed at the close of each period.

Callers put their prices on a `Tally`:

    tally = fast_tally(replications)
    score(tally, state, demand, window_of(start, stop, review))
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numba import njit
from numba.extending import register_jitable

from pipeline.simulation.engine import REAL, InventoryState, anyone_waits

# Conventional: unmet demand no larger than this is the residue of float32 sums, and does not make a cycle short.
RESIDUE_QUANTA = 1e-3
RESIDUE_OF_DEMAND = 1e-4  # in units, whose size is unknown, it is a share of the period's demand


class Window(NamedTuple):
    """The periods to score, from `start` to just before `stop`."""

    start: int
    stop: int
    cycle: int  # periods in a replenishment cycle; the last one may be cut short
    first_order: int  # orders are counted over as many periods from this one, which may be a lead time earlier
    order_stride: int  # 1, or the review interval if `first_order` is a review


class Tally(NamedTuple):
    """Sums over the periods scored so far, with an entry for each replication."""

    unmet: np.ndarray
    stock: np.ndarray  # on the shelf at the close
    backorders: np.ndarray  # owed at the close; 0 unless customers wait
    orders: np.ndarray
    short_cycles: np.ndarray
    waste: np.ndarray
    worst: np.ndarray  # working space: the most unmet demand of a period in the current cycle
    residue: Any  # unmet demand counts if it exceeds this quantity
    residue_share: Any  # plus this share of the period's demand


class Totals(NamedTuple):
    """For each of many series, sums over its scored periods, averaged over the replications."""

    periods: np.ndarray
    demand: np.ndarray
    unmet: np.ndarray
    stock: np.ndarray
    backorders: np.ndarray
    orders: np.ndarray
    cycles: np.ndarray
    short_cycles: np.ndarray
    waste: np.ndarray


def new_totals(series: int) -> Totals:
    return Totals(*np.zeros((len(Totals._fields), series)))


@register_jitable
def window_of(start: int, stop: int, cycle: int) -> Window:
    """A window that counts the orders placed within it."""
    return Window(start, stop, cycle, start, 1)


@njit(cache=True)
def fast_tally(replications: int) -> Tally:
    """In float32, for searches over short simulations in quanta."""
    sums = np.zeros((7, replications), REAL)  # unpacked, its rows would not be known to be contiguous
    return Tally(sums[0], sums[1], sums[2], sums[3], sums[4], sums[5], sums[6], REAL(RESIDUE_QUANTA), REAL(0))


@register_jitable
def precise_tally(replications: int, is_in_quanta: bool) -> Tally:
    """In float64, for long simulations and those in units."""
    sums = np.zeros((7, replications))
    residue, share = (RESIDUE_QUANTA, 0.0) if is_in_quanta else (0.0, RESIDUE_OF_DEMAND)
    return Tally(sums[0], sums[1], sums[2], sums[3], sums[4], sums[5], sums[6], residue, share)


@njit(cache=True, inline="always")
def score(tally: Tally, state: InventoryState, demand: np.ndarray, window: Window) -> None:
    """Add a window to the tally of every replication."""
    score_some(tally, state, demand, window, (int(0), len(tally.unmet)))  # noqa: UP018, RUF046  # or it compiles twice


@njit(cache=True, fastmath=True, error_model="numpy")
def score_some(tally: Tally, state: InventoryState, demand: np.ndarray, window: Window, span: tuple[int, int]) -> None:
    """As `score`, for the replications in `range(*span)` alone."""
    unmet, stock, backorders, orders, short_cycles, _, worst, residue, residue_share = tally
    ordered, sales, closing = state.ordered, state.sales, state.closing
    first, last = np.uint64(span[0]), np.uint64(span[1])  # an index that might be negative would not vectorise
    for cycle_start in range(window.start, window.stop, window.cycle):
        for t in range(cycle_start, min(cycle_start + window.cycle, window.stop)):
            for r in range(first, last):
                stock[r] += closing[t, r] if closing[t, r] > 0 else REAL(0)
            for r in range(first, last):
                missed = demand[t, r] - sales[t, r]
                beyond_residue = missed - residue_share * demand[t, r]
                unmet[r] += missed
                worst[r] = beyond_residue if beyond_residue > worst[r] else worst[r]
        for r in range(first, last):
            short_cycles[r] += REAL(worst[r] > residue)
            worst[r] = 0
    for t in range(window.first_order, window.first_order + window.stop - window.start, window.order_stride):
        for r in range(first, last):
            orders[r] += REAL(ordered[t, r] > 0)
    if anyone_waits(state):
        customers_wait = state.customers_wait
        for t in range(window.start, window.stop):
            for r in range(first, last):
                backorders[r] -= closing[t, r] * REAL((closing[t, r] < 0) & customers_wait[r])


@register_jitable
def shortages(tally: Tally, state: InventoryState) -> np.ndarray:
    """What the shortage cost is paid on, where all the replications are of one series."""
    return tally.backorders if state.customers_wait[0] else tally.unmet


@njit(cache=True)
def score_waste(tally: Tally, waste: np.ndarray, window: Window) -> None:
    """`waste` is that of `Ages`, which has no rows for an item that keeps."""
    wasted = tally.waste
    for t in range(window.start, min(window.stop, len(waste))):
        for r in range(len(wasted)):
            wasted[r] += waste[t, r]


@njit(cache=True)
def unmet_before(state: InventoryState, demand: np.ndarray, periods: np.ndarray) -> np.ndarray:
    """The unmet demand of each replication before its own entry of `periods`, such as the arrival of an order."""
    unmet, sales = np.zeros(len(periods), REAL), state.sales
    for t in range(periods.max()):
        for r in range(len(periods)):
            missed = demand[t, r] - sales[t, r]
            unmet[r] += missed if t < periods[r] else REAL(0)
    return unmet


@njit(cache=True, fastmath=True)
def total(values: np.ndarray) -> float:
    """The sum of a tally's field over its replications, in float64."""
    result = 0.0
    for r in range(len(values)):
        result += values[r]
    return result


@njit(cache=True, error_model="numpy")
def add_tally(totals: Totals, series: int, tally: Tally, replication: int, replications: int) -> None:
    """Add one of a series' `replications` to its means."""
    totals.unmet[series] += tally.unmet[replication] / replications
    totals.backorders[series] += tally.backorders[replication] / replications
    totals.stock[series] += tally.stock[replication] / replications
    totals.orders[series] += tally.orders[replication] / replications
    totals.short_cycles[series] += tally.short_cycles[replication] / replications
    totals.waste[series] += tally.waste[replication] / replications


@njit(cache=True, error_model="numpy")
def add_exposure(totals: Totals, series: int, demand: np.ndarray, window: Window) -> None:
    """Add the window's periods, cycles and recorded `demand`, which all replications share."""
    for t in range(window.start, window.stop):
        totals.periods[series] += 1
        totals.demand[series] += demand[t]
    totals.cycles[series] += len(range(window.start, window.stop, window.cycle))
