"""The fallback: a count model that needs nothing but the series' own history."""

from __future__ import annotations

import numpy as np
from numba import njit

from pipeline.forecast.history import History

HALF_LIFE_DAYS = 91
WANDER_PRIOR = 0.3  # how far a level moves from one month to the next, until the series shows otherwise


@njit(cache=True, error_model="numpy")
def fit_counts(history: History, end: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Per series, from the periods before `end`: steps per unit of index, dispersion, and the level's CV."""
    rates, dispersions, level_cvs = np.zeros((3, len(history.first)))
    days = history.period_days
    # Whole weeks, so that a weekly rhythm is not taken for noise.
    week = 7 if days == 1 else 1
    for row, first in enumerate(history.first):
        if first >= end:
            continue
        size = week if end - first >= 3 * week else 1
        blocks = (end - first) // size
        sold, exposed = np.zeros(blocks), np.zeros(blocks)  # newest first
        for age in range(blocks * size):
            t = end - 1 - age
            sold[age // size] += history.demand[row, t] * (history.seen[row, t] > 0)
            exposed[age // size] += history.index[row, t] * (history.seen[row, t] > 0)
        is_seen = exposed > 0
        sold, exposed = sold[is_seen], exposed[is_seen]
        if sold.sum() == 0:
            continue
        # A slow mover needs a longer memory to see as many sales.
        gap = len(sold) / np.count_nonzero(sold)
        weight = 0.5 ** (np.arange(len(sold)) / max(HALF_LIFE_DAYS / days / size, 4 * gap))
        rate = (weight * sold).sum() / (weight * exposed).sum()
        # Differences between neighbours measure noise; what is left of the variance is the level's wander.
        ratio = sold / exposed
        noise = (weight[1:] * np.diff(ratio) ** 2 / (1 / exposed[1:] + 1 / exposed[:-1])).sum()
        pairs = weight[1:].sum()
        prior = 1 / (1 + pairs)
        dispersion = (noise / rate + prior * (1 + 0.1 * rate * size)) / (pairs + prior)
        variance = (weight * exposed * (ratio - rate) ** 2).sum() / (weight * exposed).sum()
        wander = max(variance - dispersion * rate / exposed.mean(), 0.0) / rate**2
        months = len(sold) * size * days / 30
        wander = (months * wander + WANDER_PRIOR**2 * min(dispersion, 1.0)) / (months + 1)
        error = dispersion * (weight**2 * exposed).sum() / (weight * exposed).sum() ** 2 / rate
        rates[row], dispersions[row], level_cvs[row] = rate, dispersion, np.sqrt(wander + error)
    return rates, dispersions, level_cvs
