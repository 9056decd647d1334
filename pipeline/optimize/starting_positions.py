"""Where a policy's inventory position stands after a review, in the long run. Evaluation starts from there.

With back orders, all demand lowers the position, so under (R, s, S) it is a renewal process that restarts at S:

    P(position = S - j) is proportional to the expected reviews at which the demand since the last order is j

That is far from uniform where an order lasts a few reviews, and a month is too short to forget a wrong start. Under
(R, s, nQ) it is uniform, and with lost sales the uniform distribution is taken as a guess.
"""

from __future__ import annotations

import numpy as np
from numba import njit

from pipeline.simulation.engine import REAL
from pipeline.simulation.lot_sizing import buyable
from pipeline.simulation.policy import ReorderPolicy

# Conventional: the reviews with demand in each walk. An order that lasts half as many leaves the position near uniform.
WALK_REVIEWS = 32


@njit(cache=True)
def review_totals(demand: np.ndarray, review: int) -> np.ndarray:
    """The demand of each whole review interval of each replication, in one array."""
    totals = np.zeros((len(demand) // review, demand.shape[1]), REAL)
    for t in range(len(totals) * review):
        k = t // review
        for r in range(demand.shape[1]):
            totals[k, r] += demand[t, r]
    return totals.ravel()


@njit(cache=True, error_model="numpy")
def demand_walks(demand: np.ndarray, review: int, ranks: np.ndarray) -> np.ndarray:
    """Reviews by walks: the demand since an order. Reviews with no demand change no proportion, and are left out."""
    totals, walks = review_totals(demand, review), ranks.shape[1]
    count = 0
    for total in totals:
        totals[count] = total
        count += total > 0
    since = np.zeros((WALK_REVIEWS if count else 0, walks), REAL)
    for k in range(1, len(since)):
        for r in range(walks):
            drawn = int((ranks[k, r] + k / WALK_REVIEWS) * count / walks)
            since[k, r] = since[k - 1, r] + totals[drawn]
    return since


@njit(cache=True, inline="always")
def cycle_span(policy: ReorderPolicy) -> float:
    """How far above the reorder point an order lifts the position."""
    return max(policy.order_up_to - policy.reorder_point, policy.min_order, policy.pack_size, policy.lot_size)


@njit(cache=True, error_model="numpy")
def start_with_lost_sales(positions: np.ndarray, policy: ReorderPolicy, shares: np.ndarray) -> None:
    """Fill `positions`. `shares` are evenly spread between 0 and 1."""
    span = cycle_span(policy)
    for r in range(len(positions)):
        positions[r] = max(policy.reorder_point + np.ceil(shares[r] * span), 0.0)


@njit(cache=True, error_model="numpy")
def start_with_backorders(positions: np.ndarray, policy: ReorderPolicy, shares: np.ndarray, walks: np.ndarray) -> None:
    """As `start_with_lost_sales`, but a position may be below 0: a lean policy starts with what it would owe."""
    gap = policy.order_up_to - policy.reorder_point
    span = buyable(cycle_span(policy), policy.min_order, policy.pack_size)
    is_in_lots = gap <= max(policy.min_order, policy.pack_size, policy.lot_size)
    if is_in_lots or len(walks) == 0 or span > walks[WALK_REVIEWS // 2].mean():
        for r in range(len(positions)):
            positions[r] = policy.reorder_point + np.ceil(shares[r] * span)
        return
    visited, count = np.empty(walks.size, REAL), 0
    for since in walks.ravel():
        visited[count] = since
        count += since < span
    for r in range(len(positions)):
        positions[r] = policy.reorder_point + span - visited[int(shares[r] * count)]
