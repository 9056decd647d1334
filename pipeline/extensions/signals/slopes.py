"""How strongly each series follows a signal: demand is multiplied by exp(slope * departure).

Only changes are evidence, since any two series that wander seem related in their levels. Of the sales of two periods
a short gap apart, the later one's share is binomial whatever the level, with

    logit(share) = log(ratio of their exposures) + slope * change in the departure

A series' slope is shrunk toward its category's, under a normal prior whose variance is fitted by moments.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pandas as pd

ROUNDS = 4  # Conventional: Newton steps from a slope of 0.
LEAST_MEMBERS = 3  # Conventional: a smaller category borrows from all the series that have the signal.
PROOF = 2.0  # Conventional: a slope within this many standard errors of 0 is 0.
LEAST_CV = 0.2  # Conventional: however alike they seem, the slopes of a group differ by this share.
OVERLAP = 2.0  # Derived: each period is in two pairs, which at most doubles the variance of a slope.
MOST_LOG_EFFECT = np.log(10)  # Conventional: no signal moves demand more than tenfold.
EVERY = ""  # among the priors, that of a series whose category has none of its own
VAGUE = 0.0, 1.0  # Conventional: the prior where there are too few series to fit one

Priors = dict[str, tuple[float, float]]  # the mean and variance of a slope, by category


class Pairs(NamedTuple):
    """Series by pairs of periods."""

    later: np.ndarray  # quanta sold
    both: np.ndarray
    odds: np.ndarray  # the later period's exposure over the earlier one's


def pairs_of(sold: np.ndarray, exposure: np.ndarray, gap: int) -> Pairs:
    is_seen = (exposure[:, gap:] > 0) & (exposure[:, :-gap] > 0)
    odds = np.divide(exposure[:, gap:], exposure[:, :-gap], out=np.ones(is_seen.shape, np.float32), where=is_seen)
    return Pairs(sold[:, gap:] * is_seen, (sold[:, gap:] + sold[:, :-gap]) * is_seen, odds)


def changes_of(departures: np.ndarray, end: int, gap: int) -> np.ndarray:
    return departures[:, gap:end] - departures[:, : max(end - gap, 0)]


def effect_of(slopes: np.ndarray, departures: np.ndarray) -> np.ndarray:
    return np.exp(np.clip(slopes[:, None].astype(np.float32) * departures, -MOST_LOG_EFFECT, MOST_LOG_EFFECT)).astype(
        np.float32
    )


def residuals(pairs: Pairs, effect: np.ndarray | float) -> tuple[np.ndarray, np.ndarray]:
    """The later period's surprise in each pair, and the weight of that, both over the series' dispersion."""
    share = pairs.odds * effect / (1 + pairs.odds * effect)
    surprise, weight = pairs.later - pairs.both * share, pairs.both * share * (1 - share)
    measured = (surprise**2).sum(axis=1, keepdims=True) / (weight.sum(axis=1, keepdims=True) + 1e-9)
    dispersion = OVERLAP * np.maximum(measured, 1)
    return surprise / dispersion, weight / dispersion


def fit_slopes(
    pairs: Pairs, changes: np.ndarray, categories: np.ndarray, priors: Priors | None = None
) -> tuple[np.ndarray, Priors]:
    """Each series' slope, and the priors, which are fitted if not given."""
    slopes, fitted = np.zeros(len(changes)), priors or {}
    for _ in range(ROUNDS):
        surprise, weight = residuals(pairs, effect_of(slopes, changes))
        information = (weight * changes**2).sum(axis=1, dtype=float) + 1e-9
        own = slopes + (surprise * changes).sum(axis=1, dtype=float) / information
        fitted = priors or _fit_priors(own, information, categories)
        mean, variance = np.array([fitted.get(each, fitted[EVERY]) for each in categories]).reshape(-1, 2).T
        precision = information + 1 / variance
        slopes = (information * own + mean / variance) / precision
    return slopes * (np.abs(slopes) * np.sqrt(precision) >= PROOF), fitted


def _fit_priors(own: np.ndarray, information: np.ndarray, categories: np.ndarray) -> Priors:
    def prior(rows: np.ndarray) -> tuple[float, float]:
        slopes, weight = own[rows], information[rows]
        excess = weight @ (slopes - np.average(slopes, weights=weight)) ** 2 - (len(rows) - 1)
        between = max(excess, 0) / (weight.sum() - weight @ weight / weight.sum())
        weight = 1 / (1 / weight + between)
        mean = float(np.average(slopes, weights=weight))
        return mean, float(max(between, (LEAST_CV * mean) ** 2) + 1 / weight.sum())

    informed = np.flatnonzero(information > 1)  # enough to say more than the vague prior does
    groups = pd.Series(informed).groupby(categories[informed]).indices
    priors = {str(name): prior(informed[rows]) for name, rows in groups.items() if len(rows) >= LEAST_MEMBERS}
    return priors | {EVERY: prior(informed) if len(informed) >= LEAST_MEMBERS else VAGUE}
