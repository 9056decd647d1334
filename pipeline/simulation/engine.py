"""The one inventory simulator: discrete time, periodic review, and lost sales or back orders.

Within a period, receipts arrive, the review orders, demand is served, and closing stock is recorded:

    sales[t] = min(max(closing[t - 1] + arriving[t], 0), demand[t])
    closing[t] = closing[t - 1] + arriving[t] - (demand[t] if customers wait else sales[t])

Stock is net of back orders, so below 0 it is what customers are owed, and a receipt goes to them first. `sales` is
the demand that is served at once from stock.

An order placed at t with lead time L can be sold from t + L. One call simulates many replications at once, each a
sample path of demand and lead times. Arrays are periods by replications, so the inner loops vectorise. Everything
here can be called from Python or from a kernel:

    state = new_state(periods, replications)
    state.customers_wait.fill(True)  # or else unmet demand is lost
    restart(state, on_hand)
    simulate(state, demand, lead_times, ReorderPolicy(20.0, 50.0, pack_size=6.0), Schedule(7, 0, 0, periods))

To change the policy along the way, simulate one stretch after another on the same state. `metrics` scores the result.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numba import njit

from pipeline.simulation.policy import NOT_STOCKED, ReorderPolicy, order_quantity

REAL = np.float32  # whole units are exact up to 16 million


class InventoryState(NamedTuple):
    """The first three have an entry for each replication. The rest are periods by replications."""

    customers_wait: np.ndarray
    on_hand: np.ndarray  # net of back orders, like `closing`
    on_order: np.ndarray
    arriving: np.ndarray  # its extra last row holds what is due after the end
    ordered: np.ndarray
    sales: np.ndarray
    closing: np.ndarray


class Schedule(NamedTuple):
    """The periods to simulate, from `start` to just before `stop`, and the reviews among them."""

    review: int  # periods from one review to the next
    first_review: int  # it may lie before `start`
    start: int
    stop: int


@njit(cache=True)
def new_state(periods: int, replications: int) -> InventoryState:
    shape = (periods, replications)
    return InventoryState(
        np.zeros(replications, np.bool_),
        np.zeros(replications, REAL),
        np.zeros(replications, REAL),
        np.zeros((periods + 1, replications), REAL),
        np.zeros(shape, REAL),
        np.zeros(shape, REAL),
        np.zeros(shape, REAL),
    )


@njit(cache=True)
def restart(state: InventoryState, on_hand: np.ndarray) -> None:
    """Begin again with this stock and nothing on order."""
    for r in range(len(on_hand)):
        state.on_hand[r] = on_hand[r]
        state.on_order[r] = 0
    state.arriving.fill(0)


@njit(cache=True, inline="always")
def anyone_waits(state: InventoryState) -> bool:
    """As `np.any`, but with no early exit, so that it vectorises."""
    customers_wait, found = state.customers_wait, False
    for r in range(len(customers_wait)):
        found |= customers_wait[r]
    return found


@njit(cache=True, inline="always")
def schedule_receipt(state: InventoryState, replication: int, period: int, quantity: float) -> None:
    """Put an order in transit, to arrive in `period`."""
    state.arriving[min(period, len(state.arriving) - 1), replication] += quantity
    state.on_order[replication] += quantity


@njit(cache=True, error_model="numpy")
def simulate(
    state: InventoryState, demand: np.ndarray, lead_times: np.ndarray, policy: ReorderPolicy, schedule: Schedule
) -> None:
    """`demand` is float32. `lead_times` is int32: the periods that an order takes, by when and where it is placed."""
    customers_wait, on_hand, on_order, arriving, ordered, sales, closing = state
    review, first_review, start, stop = schedule
    replications, last, has_backorders = len(on_hand), len(arriving) - 1, anyone_waits(state)
    # Each loop touches few arrays, or the compiler would not vectorise it.
    for t in range(start, stop):
        if t >= first_review and (t - first_review) % review == 0:
            for r in range(replications):
                quantity = REAL(order_quantity(policy, on_hand[r] + on_order[r]))
                ordered[t, r] = quantity
                on_order[r] += quantity
            for r in range(replications):
                arriving[min(t + lead_times[t, r], last), r] += ordered[t, r]
        else:
            for r in range(replications):
                ordered[t, r] = 0
        for r in range(replications):
            available = on_hand[r] + arriving[t, r]
            on_order[r] -= arriving[t, r]
            sold = min(max(available, REAL(0)), demand[t, r])
            on_hand[r] = available - sold
            sales[t, r] = sold
        if has_backorders:
            for r in range(replications):
                on_hand[r] -= (demand[t, r] - sales[t, r]) * REAL(customers_wait[r])
        for r in range(replications):
            closing[t, r] = on_hand[r]


@njit(cache=True)
def serve(state: InventoryState, demand: np.ndarray, start: int, stop: int) -> None:
    """Simulate with no reviews, for callers that place the orders themselves. It clears these rows of `ordered`."""
    simulate(state, demand, np.empty((0, 0), np.int32), NOT_STOCKED, Schedule(1, stop, start, stop))
