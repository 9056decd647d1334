"""Demand scenarios: equally likely sample paths for each series, stored as parameters and sampled on request.

A path is what happened next to a similar item in a similar state (an *analogue*), rescaled to this item's level and
stretched over its calendar. With A the analogue's cumulative demand and u uniform, for randomised rounding,

    cumulative demand[t] = floor(level * scale * A(seasonal_index[0] + ... + seasonal_index[t]) + u)

The level is 1, or gamma-distributed around it where there is more doubt than the analogues show.
Series with no analogues draw from a count model instead. Demand is in whole quanta of the series.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numba import njit

from pipeline.schema.artifacts.declaration import artifact
from pipeline.simulation.random_numbers import GOLDEN_RATIO, count_quantile, gamma_quantile, uniform

# Conventional: coarse periods make short simulations, which need more replications for the same precision.
REPLICATIONS = {"day": 256, "week": 512, "month": 1024}
CANDIDATES = 2048  # Conventional: the analogues drawn for a series, among which its replications are spread.
RANK_BUCKETS = 512  # Conventional: candidates are sorted only this finely, which takes linear time.
MOST_LEVEL_CV = 1.5  # Conventional: the approximation in `gamma_quantile` worsens as the spread grows.
BATCH_SERIES = 500  # Conventional: it bounds the memory that `totals_at` takes.


@artifact("library", written_by="forecast")
class PathLibrary(NamedTuple):
    """The analogues, numbered from the lowest outcome to the highest, and the forest's leaves that hold them."""

    totals: np.ndarray  # analogues by ticks of a calendar-free clock: cumulative demand over the analogue's scale
    members: np.ndarray  # the analogues of each leaf, end to end, rising
    starts: np.ndarray  # where each leaf begins in `members`


@artifact("recipes", written_by="forecast", stored_as={"seasonal_index": "pace"})
class ScenarioParameters(NamedTuple):
    """One row for each series."""

    leaves: np.ndarray  # its leaf in each tree; -1 where the count model is used
    scale: np.ndarray  # expected quanta per tick
    seasonal_index: np.ndarray  # ticks in each future period: more on promotion or in season, 0 when closed
    burst: np.ndarray  # quanta that may be sold at once, beyond the ceiling
    ceiling: np.ndarray  # the most quanta per tick that can be kept up
    dispersion: np.ndarray  # count model: variance over mean, per tick
    level_cv: np.ndarray  # the coefficient of variation of the level, beyond what any analogues show
    seed: np.ndarray


@njit(cache=True, error_model="numpy")
def sample_demand(
    library: PathLibrary, parameters: ScenarioParameters, row: int, periods: int, replications: int
) -> np.ndarray:
    """Demand of one series, periods by replications. They run from low demand to high, but for any random level."""
    demand = np.zeros((periods, replications), np.float32)
    seasonal_index = parameters.seasonal_index[row]
    if parameters.scale[row] <= 0:
        return demand
    if parameters.leaves[row, 0] < 0:
        _count_model(parameters, row, demand)
        return demand
    ticks = library.totals.shape[1] - 1
    laps, tick, part = np.empty(periods, np.float32), np.empty(periods, np.int64), np.empty(periods, np.float32)
    allowed, clock = np.empty(periods, np.float32), 0.0
    for t in range(periods):
        clock += seasonal_index[t % len(seasonal_index)]
        allowed[t] = parameters.ceiling[row] * seasonal_index[t % len(seasonal_index)]
        laps[t], tick[t], part[t] = clock // ticks, int(clock) % ticks, clock % 1
    scale, burst, seed = np.float32(parameters.scale[row]), np.float32(parameters.burst[row]), parameters.seed[row]
    picked, totals = (
        _pick_analogues(library, parameters.leaves[row], seed, replications).astype(np.uint32),
        library.totals,
    )
    lap, rounding = np.zeros(replications, np.float32), np.empty(replications, np.float32)
    low, high = np.empty(replications, np.float32), np.empty(replications, np.float32)
    before, level = np.zeros(replications, np.float32), np.ones(replications, np.float32)
    for r in range(replications):
        rounding[r] = uniform(seed, r)
    if parameters.level_cv[row] > 0:
        _draw_levels(level, parameters.level_cv[row], GOLDEN_RATIO)
    # A level that is higher than was thought would break the series' records too.
    leeway = np.maximum(level, np.float32(1))
    headroom = burst * leeway
    if clock >= ticks:
        for r in range(replications):
            lap[r] = totals[picked[r], ticks]
    # The look-ups are kept apart from the arithmetic, which then vectorises over replications.
    for t in range(periods):
        at, after, rounds, share, more = np.uint32(tick[t]), np.uint32(tick[t] + 1), laps[t], part[t], allowed[t]
        for r in range(replications):
            low[r], high[r] = totals[picked[r], at], totals[picked[r], after]
        for r in range(replications):
            reached = rounds * lap[r] + low[r] + share * (high[r] - low[r])
            low[r] = np.floor(scale * level[r] * reached + rounding[r])
        for r in range(replications):
            total, free = low[r], min(headroom[r], burst * leeway[r]) + more * leeway[r]
            sold = min(max(total - before[r], np.float32(0)), np.floor(free))
            demand[t, r], before[r], headroom[r] = sold, max(total, before[r]), free - sold
    return demand


@njit(cache=True, error_model="numpy")
def _pick_analogues(library: PathLibrary, leaves: np.ndarray, seed: int, replications: int) -> np.ndarray:
    """A sample of the analogues in these leaves, stratified by outcome. Each tree counts the same."""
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
    for bucket in range(RANK_BUCKETS):
        ends[bucket + 1] += ends[bucket]
    ranked = np.empty(len(found), np.int32)
    for analogue in found:
        bucket = int(analogue * per_bucket)
        ranked[ends[bucket]] = analogue
        ends[bucket] += 1
    picked = np.empty(replications, np.int32)
    for r in range(replications):
        picked[r] = ranked[int((r + uniform(seed, -1000 - r)) * len(found) / replications)]
    return picked


@njit(cache=True, error_model="numpy")
def _draw_levels(levels: np.ndarray, cv: float, stride: float) -> None:
    """Gamma-distributed multiples with a mean of 1. Each is `stride` further round the distribution than the last."""
    whole = 0.0
    for r in range(len(levels)):
        levels[r] = gamma_quantile((r + 0.5) * stride % 1, min(cv, MOST_LEVEL_CV))
        whole += levels[r]
    for r in range(len(levels)):
        levels[r] *= len(levels) / whole


@njit(cache=True, error_model="numpy")
def _count_model(parameters: ScenarioParameters, row: int, demand: np.ndarray) -> None:
    """Negative binomial demand around a gamma-distributed level."""
    periods, replications = demand.shape
    seasonal_index, seed = parameters.seasonal_index[row], parameters.seed[row]
    # Demand that is less variable than Poisson demand comes in smaller pieces.
    piece = min(max(parameters.dispersion[row], 1e-4), 1.0)
    dispersion, levels = parameters.dispersion[row] / piece, np.empty(replications, np.float32)
    _draw_levels(levels, parameters.level_cv[row], 1 / replications)
    for r in range(replications):
        total, before = uniform(seed, r), 0.0
        level = parameters.scale[row] * levels[r] / piece
        for t in range(periods):
            total += piece * count_quantile(
                uniform(seed, (t + 1) * replications + r), level * seasonal_index[t % len(seasonal_index)], dispersion
            )
            demand[t, r], before = np.floor(total) - before, np.floor(total)


def totals_at(
    library: PathLibrary, parameters: ScenarioParameters, horizons: np.ndarray, levels: np.ndarray, lanes: int
) -> np.ndarray:
    """Series by horizons by (mean, then the smallest total that covers each level), over `lanes` replications."""
    out = np.zeros((len(parameters.scale), len(horizons), 1 + len(levels)))
    ranks = np.maximum(np.ceil(levels * lanes - 1e-9).astype(int) - 1, 0)
    for start in range(0, len(out), BATCH_SERIES):
        rows = slice(start, min(start + BATCH_SERIES, len(out)))
        totals = np.sort(_totals(library, parameters, rows.start, rows.stop, horizons, lanes))
        out[rows, :, 0], out[rows, :, 1:] = totals.mean(axis=2, dtype=float), totals[:, :, ranks]
    return out


@njit(cache=True)
def _totals(
    library: PathLibrary, parameters: ScenarioParameters, start: int, stop: int, horizons: np.ndarray, replications: int
) -> np.ndarray:
    totals = np.zeros((stop - start, len(horizons), replications), np.float32)
    for row in range(start, stop):
        demand = sample_demand(library, parameters, row, horizons[-1], replications)
        for column in range(len(horizons)):
            for t in range(horizons[column]):
                for r in range(replications):
                    totals[row - start, column, r] += demand[t, r]
    return totals
