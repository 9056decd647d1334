"""Levels for a system that checks every day, such as an ERP, which do what a policy with a longer review promises.

A review every R days finds the position well below the reorder point (the undershoot), and a daily check does not.
With the same reorder point, the daily check would order early and hold that much more stock. So each rule keeps the
policy's usual order, and takes the reorder point at which its simulated stock and fill rate are nearest to the
policy's, on the same scenarios. Fill rate is compared whatever the objective, since cycles differ with the review.

At a position x at or below the reorder point s,

    a rule with a maximum S orders       S - x, rounded up to packs; or else whole lots
    a rule with a quantity Q orders      max(Q, s - x)

Quantities are in quanta, and a step must be a day.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from pipeline.optimize.policy_evaluation import FIXED_QUANTITY, MIN_MAX, Performance, SimulationModel, evaluate_levels
from pipeline.simulation.lot_sizing import packs_to_cover, round_up_to_packs

# Conventional: differences that weigh alike. They are a share of the policy's stock, a gain in fill rate, and a loss
# in fill rate as a share of what the policy leaves unmet.
STOCK_SHARE, FILL_RATE_GAIN, UNMET_SHARE = 0.08, 0.01, 0.1
LEAST_FILL_RATE_LOSS = 1e-4  # Conventional: the loss that weighs as much at a critical item, or where none is unmet.
# Conventional: so many reorder points are simulated at a time, this share of the stock apart, and those between are
# interpolated. Where the best is the first or the last, the search moves on, and a spacing above 1 doubles.
CANDIDATES, SPACING_SHARE, BETWEEN, MOST_ROUNDS = 5, 0.1, 8, 6
# Derived: with a maximum this little above s and a minimum order of Q, a min-max policy orders max(Q, s - x).
HAIR = 1e-9


class Planned(NamedTuple):
    """One entry for each series."""

    reorder_point: np.ndarray
    order_up_to: np.ndarray  # for a fixed quantity, a lot above the reorder point
    usual_order: np.ndarray  # as it can be bought
    least_reorder_point: np.ndarray
    is_in_lots: np.ndarray  # the rule with a maximum is to order multiples of `usual_order`


class DailyLevels(NamedTuple):
    reorder_point: np.ndarray  # of the rule with a maximum
    order_up_to: np.ndarray
    fixed_reorder_point: np.ndarray  # of the rule whose quantity is the usual order


def daily_levels(simulation: SimulationModel, planned: Planned) -> DailyLevels:
    items, gap = simulation.items, planned.order_up_to - planned.reorder_point
    promise = evaluate_levels(simulation, planned.reorder_point[:, None], planned.order_up_to[:, None])
    rate = (promise.orders * promise.order_size)[:, 0]
    span = np.maximum.reduce([gap, items.min_order, items.pack_size])
    early = np.round(_undershoot(rate * items.review, span) - _undershoot(rate, span))
    guess, daily = planned.reorder_point - early, simulation.with_items(review=np.ones_like(items.review))

    # The rule has no minimum order, so its gap must be one that is rounded up to the minimum.
    pack = np.where(items.pack_size > 0, items.pack_size, 1.0)
    least_gap = np.floor((packs_to_cover(items.min_order, pack) - 1) * pack) + 1
    gap = np.where(planned.is_in_lots, planned.usual_order, np.maximum(gap + early, least_gap))
    reorder_point = planned.reorder_point.copy()
    rows = np.flatnonzero(items.review > 1)  # a policy that is reviewed daily is such a rule already
    lowest = np.maximum(planned.least_reorder_point, -np.floor(gap))  # no maximum is below 0
    kind = np.where(planned.is_in_lots, FIXED_QUANTITY, MIN_MAX)
    # No order is below this minimum anyway, but the simulation then starts from positions all over the true cycle.
    topped_up = daily.with_items(kind=kind, min_order=round_up_to_packs(gap, pack))
    reorder_point[rows] = _nearest(topped_up, rows, promise, guess, gap, lowest)

    fixed = daily.with_items(
        kind=np.full_like(items.kind, MIN_MAX), min_order=planned.usual_order, pack_size=np.zeros(len(gap))
    )
    guess = np.round(reorder_point - (planned.usual_order - np.maximum(gap + rate / 2, span)) / 2)
    everyone, hair = np.arange(len(gap)), np.full(len(gap), HAIR)
    fixed_point = _nearest(fixed, everyone, promise, guess, hair, planned.least_reorder_point)
    return DailyLevels(reorder_point, reorder_point + gap, fixed_point)


def _undershoot(review_demand: np.ndarray, span: np.ndarray) -> np.ndarray:
    """Roughly, and without the part that is due to the size of single sales, which no review changes."""
    return np.maximum(review_demand / 2, review_demand - span)


def _nearest(
    simulation: SimulationModel,
    rows: np.ndarray,
    promise: Performance,
    guess: np.ndarray,
    gap: np.ndarray,
    least: np.ndarray,
) -> np.ndarray:
    """The reorder points of `rows`. The other arguments have an entry for every series."""
    best, spacing = guess.copy(), np.maximum(np.round(SPACING_SHARE * promise.stock[:, 0]), 1)
    shares, left = np.arange((CANDIDATES - 1) * BETWEEN + 1) / BETWEEN, rows
    for _ in range(MOST_ROUNDS):
        if not len(left):
            break
        step, some = spacing[left, None], simulation.take(left)
        first = np.maximum(best[left, None] - CANDIDATES // 2 * step, least[left, None])
        tried = first + step * np.arange(CANDIDATES)
        found = evaluate_levels(some, tried, tried + gap[left, None])
        above = np.round(step * shares)
        stock, fill_rate = (_interpolated(values, above / step) for values in (found.stock, found.fill_rate))
        distance = _distance(stock, fill_rate, promise.stock[left], promise.fill_rate[left], some.items.fill_rate_floor)
        chosen = np.take_along_axis(first + above, distance.argmin(axis=1)[:, None], axis=1)[:, 0]
        best[left], spacing[left] = chosen, np.where(spacing[left] > 1, 2 * spacing[left], 1)
        left = left[(chosen == tried[:, -1]) | ((chosen == tried[:, 0]) & (chosen > least[left]))]
    return best[rows]


def _interpolated(values: np.ndarray, at: np.ndarray) -> np.ndarray:
    """Of each row, at fractional column numbers."""
    column = np.minimum(at.astype(np.int64), values.shape[1] - 2)
    low, high = (np.take_along_axis(values, column + k, axis=1) for k in (0, 1))
    return low + (high - low) * (at - column)


def _distance(
    stock: np.ndarray, fill_rate: np.ndarray, planned_stock: np.ndarray, promised: np.ndarray, floor: np.ndarray
) -> np.ndarray:
    loss = np.maximum(UNMET_SHARE * (1 - promised) * (floor[:, None] == 0), LEAST_FILL_RATE_LOSS)
    in_service = (fill_rate - promised) / np.where(fill_rate < promised, loss, FILL_RATE_GAIN)
    return in_service**2 + ((stock - planned_stock) / (STOCK_SHARE * np.maximum(planned_stock, 1))) ** 2
