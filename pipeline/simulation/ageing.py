"""Perishable stock with a fixed shelf life, issued first in, first out (FIFO) or last in, first out (LIFO).

A unit that arrives in period t can be sold until the end of t + shelf_life - 1. What is left of it then is waste,
and is not in that period's closing stock. Under FIFO,

    waste[t] = max(on hand after sales - receipts after t - shelf_life + 1, 0)

No list of lots is kept, so a period costs the same whatever the shelf life.

    ages = new_ages(periods, replications, shelf_life, is_lifo)
    restart(state, on_hand)
    restart_ages(ages, state, np.zeros((0, replications)), 0)  # all of it fresh
    simulate_ageing(state, ages, demand, lead_times, policy, schedule)  # fills `ages.waste`
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numba import njit

from pipeline.simulation.engine import REAL, InventoryState, Schedule, simulate
from pipeline.simulation.policy import ReorderPolicy


class Ages(NamedTuple):
    """Stock is a pile with the oldest at the bottom. Heights are counted from the first unit ever stocked."""

    shelf_life: int  # in periods; 0 if it keeps
    is_lifo: bool
    origin: np.ndarray  # one number: the period of the last restart
    height: np.ndarray  # periods by replications: what lies below this expires at the end of that period
    base: np.ndarray  # FIFO: all that was ever stocked. LIFO: all that was ever wasted
    lowest: np.ndarray  # LIFO: the lowest that the pile has been in this block of `shelf_life` periods
    waste: np.ndarray  # periods by replications


@njit(cache=True)
def new_ages(periods: int, replications: int, shelf_life: int, is_lifo: bool) -> Ages:
    shape = (periods if shelf_life > 0 else 0, replications)
    origin = np.zeros(1, np.int64)
    return Ages(
        shelf_life,
        is_lifo,
        origin,
        np.zeros(shape),
        np.zeros(replications),
        np.zeros(replications),
        np.zeros(shape, REAL),
    )


@njit(cache=True)
def restart_ages(ages: Ages, state: InventoryState, expiring: np.ndarray, start: int) -> None:
    """Date the stock on hand: `expiring[k]` of it lasts until the end of `start + k`, and the rest is fresh."""
    ages.origin[0] = start
    for r in range(len(ages.base)):
        ages.base[r] = 0.0 if ages.is_lifo else max(state.on_hand[r], 0.0)
    for k in range(min(ages.shelf_life, len(ages.height) - start)):
        for r in range(len(ages.base)):
            below = ages.height[start + k - 1, r] if k else 0.0
            ages.height[start + k, r] = below + (expiring[k, r] if k < len(expiring) else 0.0)


@njit(cache=True, error_model="numpy")
def simulate_ageing(
    state: InventoryState,
    ages: Ages,
    demand: np.ndarray,
    lead_times: np.ndarray,
    policy: ReorderPolicy,
    schedule: Schedule,
) -> None:
    """As `simulate`. Stretches must follow one another without a gap, from the period given to `restart_ages`."""
    if ages.shelf_life == 0:
        simulate(state, demand, lead_times, policy, schedule)
        return
    for t in range(schedule.start, schedule.stop):
        simulate(state, demand, lead_times, policy, Schedule(schedule.review, schedule.first_review, t, t + 1))
        if ages.is_lifo:
            _expire_lifo(ages, state.on_hand, t)
        else:
            _expire_fifo(ages, state.on_hand, state.arriving, t)
        on_hand, closing, waste = state.on_hand, state.closing, ages.waste
        for r in range(len(on_hand)):
            on_hand[r] -= waste[t, r]
            closing[t, r] = on_hand[r]


@njit(cache=True)
def _expire_fifo(ages: Ages, on_hand: np.ndarray, arriving: np.ndarray, t: int) -> None:
    """Sales come off the bottom, so all stock beyond the receipts that are still good has expired."""
    height, stocked, waste, last = ages.height, ages.base, ages.waste, t + ages.shelf_life - 1
    for r in range(len(on_hand)):
        stocked[r] += arriving[t, r]
    if last < len(height):
        for r in range(len(on_hand)):
            height[last, r] = stocked[r]
    for r in range(len(on_hand)):
        waste[t, r] = max(min(on_hand[r] - (stocked[r] - height[t, r]), on_hand[r]), 0.0)


@njit(cache=True)
def _expire_lifo(ages: Ages, on_hand: np.ndarray, t: int) -> None:
    """Sales come off the top, so what expires is what lies below the pile's lowest height in its shelf life.

    That sliding minimum is kept in two parts: to the end of the last block of `shelf_life` periods, and since.
    """
    height, wasted, lowest, waste, last = ages.height, ages.base, ages.lowest, ages.waste, t + ages.shelf_life - 1
    since = t - ages.origin[0]
    if since % ages.shelf_life == 0:
        for r in range(len(on_hand)):
            lowest[r] = np.inf
        if since:
            # Heights that would expire after the end have no row, and have been folded into the last.
            for k in range(min(last, len(height)) - 2, t - 1, -1):
                for r in range(len(on_hand)):
                    height[k, r] = min(height[k, r], height[k + 1, r])
    for r in range(len(on_hand)):
        pile = wasted[r] + max(on_hand[r], 0.0)
        lowest[r] = min(lowest[r], pile)
        if last < len(height):
            height[last, r] = pile
        else:
            height[-1, r] = min(height[-1, r], pile)
        waste[t, r] = max(min(min(height[t, r], lowest[r]) - wasted[r], on_hand[r]), 0.0)
        wasted[r] += waste[t, r]
