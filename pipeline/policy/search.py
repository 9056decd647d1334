"""Finds each series' rule: the cheapest one, or the cheapest that meets its service target."""

from __future__ import annotations

import os
from typing import NamedTuple

import numpy as np
from numba import njit

from pipeline.policy.trial import Bench, Outcome, set_bench, try_rule
from pipeline.simulate.engine import Rule
from pipeline.simulate.scenarios import Library, Recipes

FILL_RATE, CYCLE_SERVICE, COST, NOTHING = range(4)
FIELDS = (
    *("reorder_point", "order_up_to", "eoq", "protection_demand", "rate"),
    *("fill_rate", "cycle_service", "stock", "order_size"),
)


class Terms(NamedTuple):
    """One row for each series. Quantities are in steps and times in periods."""

    goal: np.ndarray
    target: np.ndarray
    holding_cost: np.ndarray
    shortage_cost: np.ndarray
    order_cost: np.ndarray
    min_order: np.ndarray
    pack_size: np.ndarray
    review: np.ndarray
    leads: np.ndarray


@njit(cache=True, error_model="numpy")
def choose_rules(library: Library, recipes: Recipes, terms: Terms, life: int, ranks: np.ndarray, knobs: np.ndarray) -> np.ndarray:
    """Series by FIELDS. A reorder point of -1 means that the item is not stocked."""
    out = np.zeros((len(terms.goal), len(FIELDS)))
    for row in range(len(out)):
        review = terms.review[row]
        bench = set_bench(library, recipes, row, terms.leads[row], review, life, ranks)
        rate = np.float64(bench.demand[bench.opens :].mean())
        protection = rate * (terms.leads[row].mean() + review)
        eoq = min(np.sqrt(2 * rate * terms.order_cost[row] / terms.holding_cost[row]), rate * 12 * life)
        rule = Rule(-1.0, 0.0, 0.0, terms.min_order[row], terms.pack_size[row])
        if terms.goal[row] != NOTHING and rate > 0:
            rule = _best_rule(bench, terms, row, eoq, protection, life, knobs)
        result = try_rule(bench, rule) if rule.reorder_point >= 0 else Outcome(rate, rate, 0.0, 0.0, _quiet(bench))
        out[row, :5] = rule.reorder_point, rule.order_up_to, eoq, protection, bench.rate
        size = (result.demand - result.lost) / result.orders if result.orders > 0 else 0.0
        out[row, 5:] = _service(result, FILL_RATE), result.cycle_service, result.stock, size
    return out


@njit(cache=True)
def _quiet(bench: Bench) -> float:
    """The share of review intervals with no demand."""
    return (bench.demand[bench.scored_from : bench.scored_from + bench.review].sum(axis=0) == 0).mean()


@njit(cache=True, error_model="numpy")
def _service(outcome: Outcome, goal: int) -> float:
    if goal == CYCLE_SERVICE:
        return outcome.cycle_service
    return max(1 - outcome.lost / outcome.demand, 0.0) if outcome.demand > 0 else 1.0


@njit(cache=True, error_model="numpy")
def _best_rule(bench: Bench, terms: Terms, row: int, eoq: float, protection: float, life: int, knobs: np.ndarray) -> Rule:
    # Position is already below the reorder point when a review finds it, so orders exceed the gap by this much.
    per_review = bench.demand[bench.scored_from : bench.scored_from + bench.review].sum(axis=0)
    undershoot = min((per_review**2).mean() / max(2 * per_review.mean(), 1e-9) - 0.5, per_review.mean() * knobs[2])
    gap = max(1.0, np.round(knobs[0] * eoq - undershoot))

    def rule(point: float) -> Rule:
        return Rule(point, point + gap, 0.0, terms.min_order[row], terms.pack_size[row])

    def cost(point: float) -> float:
        outcome = try_rule(bench, rule(point))
        holding = outcome.stock + knobs[1] * _lingering(bench, point + gap / 2, life)
        return terms.holding_cost[row] * holding + terms.shortage_cost[row] * outcome.lost

    def is_enough(point: float) -> bool:
        if terms.goal[row] == COST:
            nudge = max(1.0, np.round(0.015 * point))
            return cost(point + nudge) >= cost(max(point - nudge + 1, 0.0))
        return _service(try_rule(bench, rule(point)), terms.goal[row]) >= terms.target[row] - 1e-9

    low, high = -1.0, np.ceil(1.5 * protection)
    while high < 1e12 and not is_enough(high):
        low, high = high, 2 * high + 1
    while high - low > max(1.0, 0.002 * high):
        middle = np.floor((low + high) / 2)
        low, high = (low, middle) if is_enough(middle) else (middle, high)
    if terms.goal[row] == COST and high == 0:
        outcome = try_rule(bench, rule(0.0))
        if cost(0.0) + terms.order_cost[row] * outcome.orders >= terms.shortage_cost[row] * outcome.demand:
            return Rule(-1.0, 0.0, 0.0, 0.0, 0.0)
    return rule(high)


@njit(cache=True, error_model="numpy", fastmath=True)
def _lingering(bench: Bench, position: float, life: int) -> float:
    """Unit-periods, per period, for which stock stays on after the rule's life where demand turned out low."""
    totals = bench.demand[bench.opens :].sum(axis=0)
    mean, periods = totals.mean(), len(bench.demand) - bench.opens
    trust = max(0.0, 1 - mean / max(totals.var(), 1e-9)) * 0.6
    waiting = 0.0
    for total in totals:
        share = 1 + trust * (total / mean - 1)
        excess = position * max(1 - share**0.7, 0.0)
        waiting += excess * min(excess / (2 * share * mean / periods), 12.0 * life)
    return waiting / len(totals) / bench.periods_scored
