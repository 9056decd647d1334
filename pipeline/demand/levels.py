"""A hidden Markov chain for the level of demand: it creeps, and now and then it jumps.

Given the level, a period's demand is negative binomial. A sold-out period only says that demand was at least
the sales, and a period with no stock and no sale says nothing.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numba import njit

# Multiples of the series' usual level. Every third one doubles, which saves exponentials.
LEVELS = 2.0 ** ((np.arange(24) - 14) / 3)
UNSEEN, SEEN, AT_LEAST = range(3)


class Chain(NamedTuple):
    creep: float  # the chance, each period, of a move to a next level
    jump: float  # the chance of a fresh start
    spread: float  # the scale of the log level at a fresh start
    idle: float  # the chance that a fresh start is at the lowest level


class Evidence(NamedTuple):
    """One series, period by period."""

    kind: np.ndarray
    sold: np.ndarray
    usual: np.ndarray  # mean demand at level 1
    dispersion: np.ndarray  # variance over mean; above 1
    jump: np.ndarray  # the chance of a fresh start before the next period


@njit(cache=True, error_model="numpy")
def transitions(chain: Chain) -> np.ndarray:
    """By level, the chances: to land there at a fresh start, to creep up, to creep down, to stay."""
    moves = np.zeros((4, len(LEVELS)))
    fresh, up, down, stay = moves
    centre = 1.0
    for _ in range(8):  # moved until a fresh start averages the usual level
        total, mean = 0.0, 0.0
        for k in range(len(LEVELS)):
            # Student's t, because surges are not rare.
            fresh[k] = (1 + (np.log(LEVELS[k] / centre) / chain.spread) ** 2 / 2) ** -1.5
            total, mean = total + fresh[k], mean + fresh[k] * LEVELS[k]
        centre /= mean / total * (1 - chain.idle) + chain.idle * LEVELS[0]
    for k in range(len(LEVELS)):
        fresh[k] *= (1 - chain.idle) / total
    for k in range(len(LEVELS) - 1):
        up[k] = chain.creep * min(1.0, fresh[k + 1] / fresh[k]) / 2
        down[k + 1] = chain.creep * min(1.0, fresh[k] / fresh[k + 1]) / 2
    fresh[0] += chain.idle
    for k in range(len(LEVELS)):
        stay[k] = 1 - up[k] - down[k]
    return moves


@njit(cache=True, fastmath=True, error_model="numpy")
def filter_levels(evidence: Evidence, moves: np.ndarray, belief: np.ndarray) -> float:
    """Fill `belief` with each period's level given the periods up to it; return the log likelihood."""
    levels = len(LEVELS)
    ahead, chance, below = moves[0].copy(), np.empty(levels), np.empty(levels)
    likelihood, log_likelihood = 1.0, 0.0
    for t in range(len(evidence.kind)):
        if evidence.kind[t] == UNSEEN:
            chance[:] = 1
        else:
            excess = evidence.dispersion[t] - 1
            size, odds = evidence.usual[t] / excess, excess / (1 + excess)
            log_zero = -size * np.log1p(excess)
            for k in range(levels):
                chance[k] = np.exp(log_zero * LEVELS[k]) if k < 3 else max(chance[k - 3] ** 2, 1e-150)
                below[k] = 0
            for count in range(int(evidence.sold[t])):
                factor = odds / (count + 1)
                for k in range(levels):
                    below[k] += chance[k]
                    chance[k] *= (count + size * LEVELS[k]) * factor
            if evidence.kind[t] == AT_LEAST:
                for k in range(levels):
                    chance[k] = max(1 - below[k], chance[k])
        total = 0.0
        for k in range(levels):
            chance[k] = ahead[k] * (chance[k] + 1e-7)  # the floor keeps a freak order from moving the level
            total += chance[k]
        for k in range(levels):
            belief[t, k] = chance[k] * (1 / total)
        for k in range(levels):
            ahead[k] = moves[3, k] * belief[t, k]
        for k in range(levels - 1):
            ahead[k + 1] += moves[1, k] * belief[t, k]
        for k in range(levels - 1):
            ahead[k] += moves[2, k + 1] * belief[t, k + 1]
        for k in range(levels):
            ahead[k] += evidence.jump[t] * (moves[0, k] - ahead[k])
        likelihood *= total
        if likelihood < 1e-200:
            likelihood, log_likelihood = 1.0, log_likelihood + np.log(likelihood)
    return log_likelihood + np.log(likelihood)


@njit(cache=True, fastmath=True, error_model="numpy")
def smooth_levels(evidence: Evidence, moves: np.ndarray, belief: np.ndarray) -> None:
    """Turn filtered beliefs into beliefs given every period, later ones too."""
    levels = len(LEVELS)
    ratio = np.zeros(levels + 2)  # padded at both ends
    for t in range(len(evidence.kind) - 2, -1, -1):
        jump, fresh = evidence.jump[t], 0.0
        for k in range(levels):
            ahead = moves[3, k] * belief[t, k]
            ahead += moves[1, k - 1] * belief[t, k - 1] if k > 0 else 0.0
            ahead += moves[2, k + 1] * belief[t, k + 1] if k < levels - 1 else 0.0
            ratio[k + 1] = belief[t + 1, k] / (ahead + jump * (moves[0, k] - ahead))
            fresh += moves[0, k] * ratio[k + 1]
        for k in range(levels):
            crept = moves[3, k] * ratio[k + 1] + moves[1, k] * ratio[k + 2] + moves[2, k] * ratio[k]
            belief[t, k] *= crept + jump * (fresh - crept)
