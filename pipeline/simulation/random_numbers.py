"""Counter-based random numbers, which depend only on a seed and a counter, never on the order of the work.

The generator is SplitMix64, known from Steele, Lea and Flood, "Fast splittable pseudorandom number generators" (2014).
Other distributions are drawn by inverse transform: a quantile function applied to a uniform number.
"""

from __future__ import annotations

from math import lgamma

import numpy as np
from numba import njit

GOLDEN_RATIO = 0.618034  # Derived: its multiples, modulo 1, are evenly spread.

# Conventional: a count whose mean exceeds this, and this multiple of its dispersion, is taken to be gamma distributed.
LARGE_MEAN, LARGE_MEAN_PER_DISPERSION = 30, 4
LARGE_DISPERSION = 200  # Conventional: so is one with a greater dispersion, whose tail is too long to walk.


@njit(cache=True)
def uniform(seed: int, counter: int) -> float:
    """A number in [0, 1), from the SplitMix64 hash."""
    x = np.uint64(seed) + np.uint64(counter + 1) * np.uint64(0x9E3779B97F4A7C15)
    x = (x ^ (x >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    x = (x ^ (x >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return float((x ^ (x >> np.uint64(31))) >> np.uint64(11)) / 2.0**53


@njit(cache=True, error_model="numpy")
def gamma_quantile(chance: float, cv: float) -> float:
    """At probability `chance`, of a gamma with mean 1: Wilson and Hilferty's cube, on Tukey's lambda for the normal."""
    normal = 4.91 * (chance**0.14 - (1 - chance) ** 0.14)
    return max(1 - cv * cv / 9 + normal * cv / 3, 0.0) ** 3.0


@njit(cache=True, error_model="numpy")
def _skewed_gamma_quantile(chance: float, shape: float) -> float:
    """Of a gamma with scale 1 and a small shape: Newton's method from below, on the logs of x and its probability."""
    log_chance = np.log(min(max(chance, 1e-300), 1 - 1e-12))
    log_x = (log_chance + lgamma(shape + 1)) / shape
    for _ in range(60):
        x, term, series, k = np.exp(log_x), 1.0, 1.0, 1
        while term > 1e-16 * series and k < 200:
            term *= x / (shape + k)
            series, k = series + term, k + 1
        step = (log_chance - shape * log_x + x + lgamma(shape + 1) - np.log(series)) * series / shape
        if not (step > 1e-6 and x > 0):
            break
        log_x += step
    return np.exp(log_x)


@njit(cache=True, error_model="numpy")
def count_quantile(chance: float, mean: float, dispersion: float) -> float:
    """Of a negative binomial count whose variance is `dispersion` times its mean; Poisson at 1."""
    excess = max(dispersion - 1, 1e-6)
    if mean > LARGE_MEAN and mean > LARGE_MEAN_PER_DISPERSION * dispersion:
        return mean * gamma_quantile(chance, np.sqrt((1 + excess) / mean))
    size, odds = mean / excess, excess / (1 + excess)
    if dispersion > LARGE_DISPERSION and size > 0:
        return np.floor(dispersion * _skewed_gamma_quantile(chance, mean / dispersion) + 0.5)
    mass = np.exp(-size * np.log1p(excess))
    cumulative, count = mass, 0.0
    while cumulative < chance and (count < mean or mass > 1e-16):
        mass *= (count + size) / (count + 1) * odds
        cumulative, count = cumulative + mass, count + 1
    return count


def shuffled_ranks(rows: int, replications: int) -> np.ndarray:
    """A Latin hypercube: each row holds 0 to `replications` - 1 in its own order."""
    rng = np.random.default_rng(0)
    return np.array([rng.permutation(replications) for _ in range(rows)], np.int32).reshape(rows, replications)
