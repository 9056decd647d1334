"""Random numbers that depend only on a seed and a counter, never on the order of the work."""

from __future__ import annotations

import numpy as np
from numba import njit


@njit(cache=True, inline="always")
def uniform(seed: int, counter: int) -> float:
    """A number in [0, 1), from the SplitMix64 hash."""
    x = np.uint64(seed) + np.uint64(counter + 1) * np.uint64(0x9E3779B97F4A7C15)
    x = (x ^ (x >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    x = (x ^ (x >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return float((x ^ (x >> np.uint64(31))) >> np.uint64(11)) / 2.0**53


def shuffled_ranks(rows: int, lanes: int) -> np.ndarray:
    """Each row holds 0 to `lanes` - 1 in its own order, so every row covers a distribution evenly."""
    rng = np.random.default_rng(0)
    return np.array([rng.permutation(lanes) for _ in range(rows)], np.int32).reshape(rows, lanes)
