"""Demand in periods that were short of stock.

A period's demand is negative binomial around the level of the periods near it, times its calendar index. Where
the item sold out, demand is the expectation given that it was at least the sales. That raises the level and the
spread, so the three are iterated. A period with no stock and no sale says nothing, and is left out of the level.
"""

from __future__ import annotations

import numpy as np
from numba import njit

from pipeline.demand.smoothing import neighbours
from pipeline.periods import Timeline
from pipeline.simulate.chance import uniform
from pipeline.storage.panel import Panel

HALF_LIVES_DAYS = (3, 7, 14, 30, 60, 120, 240)
LONG_HALF_LIFE_DAYS = 180
LONG_WEIGHT = 0.25  # of the near periods' weight; it is all there is inside a long stockout
ROUNDS = 5
TAIL_STEPS = 600


def restore(panel: Panel, index: np.ndarray, half_life_days: float) -> tuple[np.ndarray, np.ndarray]:
    """The estimate of demand in every period, and one plausible draw of it."""
    decays = _decays(panel.timeline, half_life_days)
    seeds = panel.series["seed"].to_numpy(np.int64).copy()
    return _restore(panel.sales, panel.in_stock, index, panel.first, panel.step, seeds, *decays)


def choose_half_life(panel: Panel, demand: np.ndarray, exposure: np.ndarray) -> float:
    """The reach at which a period's neighbours best predict it."""
    some = slice(None, None, len(demand) // 1000 + 1)
    units = (demand / panel.step[:, None].astype(np.float32))[some]
    # Stockouts last, so the neighbours that count are not the very nearest.
    gap = panel.timeline.periods(3, 0)
    fits = {
        days: _misfit(units, exposure[some], gap, *_decays(panel.timeline, days))
        for days in HALF_LIVES_DAYS
        if days >= panel.timeline.days
    }
    return min(fits, key=lambda days: fits[days])


def _decays(timeline: Timeline, half_life_days: float) -> tuple[float, float]:
    long_days = max(LONG_HALF_LIFE_DAYS, 4 * half_life_days)
    return 0.5 ** (timeline.days / half_life_days), 0.5 ** (timeline.days / long_days)


@njit(cache=True, error_model="numpy")
def _level(demand: np.ndarray, exposure: np.ndarray, near: float, far: float, work: np.ndarray) -> np.ndarray:
    neighbours(demand, near, work[0])
    neighbours(exposure, near, work[1])
    neighbours(demand, far, work[2])
    neighbours(exposure, far, work[3])
    weight = LONG_WEIGHT * near / (1 - near)
    for t in range(len(demand)):
        work[0, t] = (work[0, t] + weight * work[2, t] / max(work[3, t], 1e-9)) / (work[1, t] + weight)
    return work[0]


@njit(cache=True, error_model="numpy")
def _misfit(demand: np.ndarray, exposure: np.ndarray, gap: int, near: float, far: float) -> float:
    total, periods = 0.0, demand.shape[1]
    work = np.empty((4, periods))
    for i in range(len(demand)):
        seen, exposed = demand[i].copy(), exposure[i].copy()
        held_out = np.arange(periods) // (gap + 1) % 5 == i % 5
        seen[held_out], exposed[held_out] = 0, 0
        level = _level(seen, exposed, near, far, work)
        weight = 1 / (0.05 + demand[i].sum() / max(exposure[i].sum(), 1.0))
        for t in np.flatnonzero(held_out):
            mean = level[t] * exposure[i, t] + 1e-3
            total += weight * (mean - demand[i, t] * np.log(mean))
    return total


@njit(cache=True, error_model="numpy")
def tail(least: float, mean: float, variance: float, chance: float) -> tuple[float, float, float]:
    """Mean, variance and the `chance` quantile of negative binomial demand that is at least `least`."""
    # Large counts are walked in coarser steps, which keeps the shape and bounds the work.
    step = max(1.0, min(max(np.sqrt(variance) / 6, mean / 200), variance / mean))
    step = max(step, mean / 400)
    start, centre = least / step, mean / step
    spread = max(variance / mean / step, 1.001)
    size, odds = centre / (spread - 1), 1 - 1 / spread
    weight, total, first, second, steps = 1.0, 0.0, 0.0, 0.0, 0
    while steps < TAIL_STEPS and weight > 1e-5 * total:
        total, first, second = total + weight, first + weight * steps, second + weight * steps * steps
        weight *= (start + steps + size) / (start + steps + 1) * odds
        steps += 1
    weight, passed, drawn = 1.0, 1.0, 0
    while passed < chance * total and drawn < steps:
        weight *= (start + drawn + size) / (start + drawn + 1) * odds
        passed, drawn = passed + weight, drawn + 1
    excess = first / total
    return least + step * excess, step * step * (second / total - excess * excess), least + step * drawn


@njit(cache=True, error_model="numpy")
def _restore(
    sales: np.ndarray,
    in_stock: np.ndarray,
    index: np.ndarray,
    first: np.ndarray,
    step: np.ndarray,
    seeds: np.ndarray,
    near: float,
    far: float,
) -> tuple[np.ndarray, np.ndarray]:
    estimate, draw = sales.copy(), sales.copy()
    periods = sales.shape[1]
    work = np.empty((4, periods))
    for i in range(len(sales)):
        short = np.flatnonzero((in_stock[i] < 1) & (np.arange(periods) >= first[i]) & (index[i, :periods] > 0))
        if len(short) == 0:
            continue
        sold = sales[i] / step[i]
        seen, unsure = sold.copy(), np.zeros(periods)
        exposure = index[i, :periods] * np.where(in_stock[i] > 0, in_stock[i], 1.0 * (sold > 0))
        exposure[: first[i]] = 0
        for turn in range(ROUNDS):
            level = _level(seen, exposure, near, far, work)
            squares, scale = 0.0, 1e-9
            for t in range(first[i], periods):
                mean = level[t] * exposure[t]
                squares += (seen[t] - mean) ** 2 + unsure[t]
                scale += mean**1.5
            # Variance grows faster than the mean, and slower than its square.
            roughness, is_last = squares / scale, turn == ROUNDS - 1
            for t in short:
                is_partial = in_stock[i, t] > 0
                is_cut = not is_partial and sold[t] > 0
                if not (is_cut or is_last):
                    continue
                mean = max(level[t] * index[i, t] * (1 - in_stock[i, t] if is_partial else 1), 1e-9)
                chance = uniform(seeds[i], t)
                wanted, spread, drawn = tail(sold[t] if is_cut else 0.0, mean, roughness * mean**1.5, chance)
                if roughness * np.sqrt(mean) < 0.8:  # steadier than chance: a standing order, say
                    shrink, centre = np.sqrt(roughness * np.sqrt(mean)), max(mean, sold[t] if is_cut else 0.0)
                    wanted, drawn = centre + shrink * (wanted - centre), centre + shrink * (drawn - centre)
                    spread *= shrink**2
                if is_cut:
                    seen[t], unsure[t] = wanted, spread
                else:
                    wanted, drawn = sold[t] + mean, sold[t] + drawn
                estimate[i, t] = max(wanted * step[i], sales[i, t])
                draw[i, t] = max(np.floor(drawn + uniform(seeds[i], periods + t)) * step[i], sales[i, t])
    return estimate, draw
