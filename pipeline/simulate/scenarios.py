"""Equally likely courses of future demand for each series, kept as a recipe and laid out on request.

A course is what happened next to a similar item in a similar state (an *analogue*), rescaled to this item's
level and stretched over its calendar. Series with no analogues draw from a count model instead.
Demand is in whole steps of the series (see `Panel.step`).
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numba import njit

from pipeline.simulate.chance import uniform

# Coarse periods make short simulations, which need more lanes for the same precision.
LANES = {"day": 256, "week": 512, "month": 1024}
RANK_BUCKETS = 512
CANDIDATES = 2048


class Library(NamedTuple):
    """The analogues, numbered from the lowest outcome to the highest, and the forest's leaves that hold them."""

    totals: np.ndarray  # analogues by ticks of a calendar-free clock: cumulative demand over the analogue's scale
    members: np.ndarray  # the analogues of each leaf, end to end, rising
    starts: np.ndarray  # where each leaf begins in `members`


class Recipes(NamedTuple):
    """One row for each series."""

    leaves: np.ndarray  # its leaf in each tree; -1 where the count model is used
    scale: np.ndarray  # expected steps per tick
    pace: np.ndarray  # ticks in each future period: more on promotion or in season, 0 when closed
    burst: np.ndarray  # steps that may be sold at once, beyond the ceiling
    ceiling: np.ndarray  # the most steps per tick that can be kept up
    dispersion: np.ndarray  # count model: variance over mean, per tick
    level_cv: np.ndarray  # count model: how unsure the level is
    seed: np.ndarray


@njit(cache=True)
def lay_out(library: Library, recipes: Recipes, row: int, periods: int, lanes: int) -> np.ndarray:
    """Demand of one series, periods by lanes. Lanes run from low demand to high."""
    demand = np.zeros((periods, lanes), np.float32)
    pace = recipes.pace[row]
    if recipes.scale[row] <= 0:
        return demand
    if recipes.leaves[row, 0] < 0:
        _count_model(recipes, row, demand)
        return demand
    ticks = library.totals.shape[1] - 1
    laps, tick, part = np.empty(periods, np.float32), np.empty(periods, np.int64), np.empty(periods, np.float32)
    allowed, clock = np.empty(periods, np.float32), 0.0
    for t in range(periods):
        clock += pace[t % len(pace)]
        allowed[t] = recipes.ceiling[row] * pace[t % len(pace)]
        laps[t], tick[t], part[t] = clock // ticks, int(clock) % ticks, clock % 1
    scale, burst, seed = np.float32(recipes.scale[row]), np.float32(recipes.burst[row]), recipes.seed[row]
    for lane, analogue in enumerate(_pick(library, recipes.leaves[row], seed, lanes)):
        totals, rounding = library.totals[analogue], np.float32(uniform(seed, lane))
        lap, before, room = totals[ticks], np.float32(0), burst
        for t in range(periods):
            low = totals[tick[t]]
            total = np.floor(scale * (laps[t] * lap + low + part[t] * (totals[tick[t] + 1] - low)) + rounding)
            room = min(room, burst) + allowed[t]
            sold = min(max(total - before, np.float32(0)), np.floor(room))
            demand[t, lane], before, room = sold, max(total, before), room - sold
    return demand


@njit(cache=True)
def _pick(library: Library, leaves: np.ndarray, seed: int, lanes: int) -> np.ndarray:
    """Analogues spread evenly over the outcomes in these leaves, each tree counting the same."""
    each, analogues = CANDIDATES // len(leaves), len(library.totals)
    found = np.empty(each * len(leaves), np.int32)
    ends = np.zeros(RANK_BUCKETS + 1, np.int32)
    per_bucket = RANK_BUCKETS / analogues
    for tree, leaf in enumerate(leaves):
        start, offset = library.starts[leaf], uniform(seed, -2 - tree)
        stride = (library.starts[leaf + 1] - start) / each
        for k in range(each):
            analogue = library.members[start + int((k + offset) * stride)]
            found[tree * each + k] = analogue
            ends[int(analogue * per_bucket) + 1] += 1
    ends = np.cumsum(ends)
    ranked = np.empty_like(found)
    for analogue in found:
        bucket = int(analogue * per_bucket)
        ranked[ends[bucket]] = analogue
        ends[bucket] += 1
    picked = np.empty(lanes, np.int32)
    for lane in range(lanes):
        picked[lane] = ranked[int((lane + uniform(seed, -1000 - lane)) * len(found) / lanes)]
    return picked


@njit(cache=True)
def _count_model(recipes: Recipes, row: int, demand: np.ndarray) -> None:
    """Negative binomial demand around a gamma-distributed level."""
    # Numba's generator is private to the thread, and seeding it here ties the draws to the series.
    np.random.seed(recipes.seed[row] % 2**32)  # noqa: NPY002
    periods, lanes = demand.shape
    pace, dispersion = recipes.pace[row], max(recipes.dispersion[row], 1e-3)
    shape = 1 / max(recipes.level_cv[row], 1e-3) ** 2
    levels = np.sort(np.random.gamma(shape, 1.0, lanes * 8))[4::8]  # noqa: NPY002
    levels *= recipes.scale[row] / levels.mean()
    for lane in range(lanes):
        total, before = uniform(recipes.seed[row], lane), 0.0
        for t in range(periods):
            mean = levels[lane] * pace[t % len(pace)]
            if dispersion > 1.01 and mean > 0:
                total += np.random.poisson(np.random.gamma(mean / (dispersion - 1), dispersion - 1))  # noqa: NPY002
            else:  # no rougher than chance: the same sales in smaller pieces
                total += dispersion * np.random.poisson(mean / dispersion)  # noqa: NPY002
            demand[t, lane], before = np.floor(total) - before, np.floor(total)


@njit(cache=True)
def totals_at(library: Library, recipes: Recipes, horizons: np.ndarray, levels: np.ndarray, lanes: int) -> np.ndarray:
    """Series by horizons by (mean, then each quantile) of total demand."""
    out = np.zeros((len(recipes.scale), len(horizons), 1 + len(levels)))
    for row in range(len(out)):
        demand = lay_out(library, recipes, row, horizons[-1], lanes)
        total, t = np.zeros(lanes, np.float32), 0
        for column, horizon in enumerate(horizons):
            while t < horizon:
                for lane in range(lanes):
                    total[lane] += demand[t, lane]
                t += 1
            out[row, column, 0] = total.astype(np.float64).mean()
            out[row, column, 1:] = whole_quantiles(total, levels)
    return out


@njit(cache=True)
def whole_quantiles(values: np.ndarray, levels: np.ndarray) -> np.ndarray:
    """The smallest value that covers each level. Counting beats sorting for the usual small whole numbers."""
    low, high = values.min(), values.max()
    ranks = np.minimum(np.ceil(levels * len(values) - 1e-9), len(values)).astype(np.int64)
    if high - low > 16 * len(values):
        return np.sort(values)[np.maximum(ranks - 1, 0)].astype(np.float64)
    counts = np.zeros(int(high - low) + 1, np.int64)
    for value in values:
        counts[int(value - low)] += 1
    return np.searchsorted(np.cumsum(counts), ranks) + np.float64(low)
