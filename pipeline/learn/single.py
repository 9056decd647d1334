"""A policy for one item whose demand distribution is known, with lost sales and a fixed lead time."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pipeline.learn.network import Weights, backward, descend, forward, new_weights
from pipeline.learn.unrolled import Episodes, Pullback, pull_back, unroll

STEPS, LANES, RATE = 1200, 256, 0.01
DRAWS = 2**16
KEPT_FRACTION = 1.0
OFFSETS = (0.0, -0.1, 0.1, -0.2, 0.2, -0.35, 0.35, -0.5, 0.5, -1.0, 1.0)


@dataclass(frozen=True, eq=False)
class Policy:
    """Orders up to `level`, corrected by a network that sees the stock and each period's arrival."""

    weights: Weights
    mean: float  # of a period's demand
    spread: float
    level: float
    lead_time: int

    def order(self, on_hand: ArrayLike, due: ArrayLike) -> np.ndarray:
        """`on_hand` is (n,), after this period's receipt. `due` is (n, lead_time - 1), soonest first."""
        stock, coming, spans = np.asarray(on_hand, float), np.asarray(due, float), max(self.lead_time - 1, 0)
        if stock.ndim != 1 or (coming.shape != (len(stock), spans) and (spans or coming.size)):
            raise ValueError(f"on_hand and due must be (n,) and (n, {spans}), not {stock.shape} and {coming.shape}.")
        state = np.vstack([stock, coming.reshape(len(stock), spans).T])
        if not (np.isfinite(state) & (state >= 0)).all():
            raise ValueError("on_hand and due must be 0 or more, and finite.")
        return np.rint(self.wanted(state)[0]).clip(0).astype(np.int64)

    def wanted(self, state: np.ndarray) -> tuple[np.ndarray, list[np.ndarray]]:
        """Before rounding, with the network's values. `state` is the stock and then each arrival, by lanes."""
        values = forward(self.weights, (state - self.mean) / (2 * self.spread))
        return self.level - state.sum(axis=0) + self.spread * values[-1][0], values


def train(demand: Any, holding_cost: float, shortage_cost: float, lead_time: int, seed: int = 0) -> Policy:
    """`demand` is a frozen `scipy.stats` distribution of one period's demand; a draw below 0 counts as 0.

    Each period, `holding_cost` is charged on each unit left and `shortage_cost` on each unit lost.
    """
    from pipeline.models.arguments import number, whole  # brings in SciPy, which applying a policy does not need

    holding, shortage = number("holding_cost", holding_cost, is_positive=True), number("shortage_cost", shortage_cost)
    lead, rng = whole("lead_time", lead_time), np.random.default_rng(seed)
    if not np.isfinite(demand.mean()):
        raise ValueError("demand must have a finite mean.")
    # Evenly spaced quantiles, so that the draws have no sampling error of their own.
    draws = np.maximum(demand.ppf((np.arange(DRAWS) + 0.5) / DRAWS), 0).astype(np.float32)
    totals = sum(rng.permutation(draws) for _ in range(lead + 1))
    level = float(np.quantile(totals, shortage / (shortage + holding * (1 + lead / 2))))
    weights = new_weights(max(lead, 1), 1, rng)
    policy = Policy(weights, float(draws.mean()), max(float(draws.std()), 0.5), level, lead)

    def episodes(lanes: int) -> Episodes:
        warm_up = 2 * lead + 4
        shape, each = (2 * warm_up + 12, lanes), np.ones(lanes, np.float32)
        opening = np.rint(level * rng.random(lanes, np.float32))
        costs = each * holding / (holding + shortage), each * shortage / (holding + shortage), 0 * each
        timing = np.full(shape, lead), np.full(lanes, lead), max(lead - 1, 0), 1
        return Episodes(draws[rng.integers(DRAWS, size=shape)], *timing, opening, *costs, warm_up)

    weights = descend(weights, lambda now: gradient_of(replace(policy, weights=now), episodes(LANES)), STEPS, RATE)
    # Training lets units divide, which gives cost a slope. Where best to round is then found on whole units.
    trial, candidates = episodes(32 * LANES), [replace(policy, weights=weights, level=level + by) for by in OFFSETS]
    return min(candidates, key=lambda candidate: _cost_in_whole_units(candidate, trial))


def gradient_of(policy: Policy, episodes: Episodes) -> Weights:
    """Of the episodes' total cost, where orders need not be whole."""
    gradient = [np.zeros_like(layer) for layer in policy.weights]

    def actor(_: int, on_hand: np.ndarray, due: np.ndarray) -> tuple[np.ndarray, Pullback]:
        wanted, values = policy.wanted(np.vstack([on_hand, due]))

        def pullback(slope: np.ndarray, _: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            slope = slope * (wanted > 0)
            by_input = backward(policy.weights, values, policy.spread * slope[None], gradient)
            by_state = by_input / (2 * policy.spread) - slope
            return by_state[0], by_state[1:]

        q = np.maximum(wanted, 0)
        return np.rint(q) + KEPT_FRACTION * (q - np.rint(q)), pullback

    pull_back(episodes, unroll(episodes, actor))
    return gradient


def _cost_in_whole_units(policy: Policy, episodes: Episodes) -> float:
    def actor(_: int, on_hand: np.ndarray, due: np.ndarray) -> tuple[np.ndarray, None]:
        return np.rint(policy.wanted(np.vstack([on_hand, due]))[0]).clip(0), None

    return float(unroll(episodes, actor).costs.sum(dtype=float))
