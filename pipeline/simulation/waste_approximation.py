"""Approximates waste where the shelf life is too long to simulate: two years must cost no more than a month.

It is a renewal argument. With F the stock after a delivery and D the demand in one shelf life,

    waste per period = E[max(F - D, 0)] / (the mean time for which F lasts)
"""

from __future__ import annotations

import numpy as np
from numba import njit

from pipeline.simulation.random_numbers import count_quantile

# Conventional: a shelf life is simulated if it is no longer than any of these.
SIMULATED_MONTHS, SIMULATED_REVIEWS, SIMULATED_PERIODS = 3, 2, 8
QUANTILES = 64  # Conventional: the points that stand for the distribution of D.


@njit(cache=True)
def is_long(shelf_life: int, review: int, month: int) -> bool:
    """Whether waste is approximated rather than simulated. All three are in periods."""
    return shelf_life > max(SIMULATED_MONTHS * month, SIMULATED_REVIEWS * review, SIMULATED_PERIODS)


@njit(cache=True, error_model="numpy")
def shelf_life_demand(demand: np.ndarray, shelf_life: int) -> np.ndarray:
    """Equally likely totals over a shelf life, if the shorter paths in `demand` went on as they began."""
    if shelf_life == 0:
        return np.zeros(0)
    (periods, replications), totals = demand.shape, np.zeros(QUANTILES)
    half, early_sum, late_sum, product, square = periods // 2, 0.0, 0.0, 0.0, 0.0
    for r in range(replications):
        early, late = 0.0, 0.0
        for t in range(periods):
            early, late = (early + demand[t, r], late) if t < half else (early, late + demand[t, r])
        early_sum, late_sum = early_sum + early, late_sum + late
        product, square = product + early * late, square + (early + late) ** 2
    mean = (early_sum + late_sum) / replications
    if mean <= 0:
        return totals
    # What a path's two halves share is the variance of the level, which no length of time averages out.
    level_variance = (
        min(max(product * replications / (early_sum * late_sum) - 1, 0.0), 1.0) if early_sum * late_sum > 0 else 0.0
    )
    dispersion, total = (
        max(square / replications / mean - mean - level_variance * mean, 1.0),
        mean * shelf_life / periods,
    )
    for k in range(QUANTILES):
        totals[k] = count_quantile((k + 0.5) / QUANTILES, total, dispersion + level_variance * total)
    return totals


@njit(cache=True, error_model="numpy")
def approximate_waste(
    closing: np.ndarray, lot_size: float, life_demand: np.ndarray, shelf_life: int, is_lifo: bool
) -> float:
    """Waste per period, from the stock that a policy holds when nothing expires, and its usual order."""
    (periods, replications), stock = closing.shape, 0.0
    # Replications in a group stand for successive stretches of one shelf life.
    groups = max(replications * periods // max(shelf_life, periods), 1)
    troughs = np.full(groups, np.inf)
    for r in range(replications):
        trough = np.inf
        for t in range(periods):
            shelf = max(closing[t, r], 0.0)
            stock, trough = stock + shelf, min(trough, shelf)
        troughs[r % groups] = min(troughs[r % groups], trough)
    # The shelf after a delivery lasts until it is sold or expires. Exact where it is refilled only when empty.
    full, sold, wanted = stock / closing.size + (lot_size - 1) / 2, 0.0, 0.0
    for demand in life_demand:
        sold, wanted = sold + min(demand, full), wanted + demand
    lasts = shelf_life * sold / wanted if sold > 0 else shelf_life
    waste, untouched = max(full - sold / len(life_demand), 0.0) / lasts, 0.0
    for trough in troughs:
        untouched += trough / groups
    # Where the freshest is sold first, stock that the shelf never falls to is never sold.
    return max(waste, untouched / shelf_life) if is_lifo else waste


@njit(cache=True, error_model="numpy")
def expiry_stockout_rate(surplus: float, life_demand: np.ndarray, shelf_life: int) -> float:
    """How often, per period, a delivery expires before its `surplus` over the reorder point is sold."""
    unsold = 0
    for demand in life_demand:
        unsold += demand < surplus
    return unsold / len(life_demand) / shelf_life
