"""Finds each series' rule: the cheapest one, or the leanest that meets its service target."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numba import njit

from pipeline.policy.trial import Bench, Outcome, Terms, fill_rate, order_size, rule_of, set_bench, try_rule
from pipeline.simulate.chance import shuffled_ranks
from pipeline.simulate.engine import Rule
from pipeline.simulate.scenarios import Library, Recipes

FILL_RATE, CYCLE_SERVICE, COST, NOTHING = range(4)
# Each order cycle is a chance to run out, so the best order is somewhat larger than the economic one.
EOQ_STRETCH = 1.15
# Stock cannot be sent back when an item fades. Each year of cover adds this much to the last unit's holding cost.
LINGERING = 0.5


class Chosen(NamedTuple):
    """One row for each series. A reorder point of -1 means that the item is not stocked."""

    reorder_point: np.ndarray
    order_up_to: np.ndarray
    eoq: np.ndarray
    protection_demand: np.ndarray
    rate: np.ndarray
    fill_rate: np.ndarray
    cycle_service: np.ndarray
    stock: np.ndarray
    order_size: np.ndarray
    shortage_cost: np.ndarray  # for a service target, the cost at which this rule would be the cheapest
    waste: np.ndarray


def choose_rules(library: Library, recipes: Recipes, terms: Terms, life: int, lanes: int) -> Chosen:
    """`life` is the number of periods until the next run."""
    return Chosen(*_choose_rules(library, recipes, terms, life, shuffled_ranks(64, lanes)))


@njit(cache=True, error_model="numpy")
def _choose_rules(library: Library, recipes: Recipes, terms: Terms, life: int, ranks: np.ndarray) -> np.ndarray:
    out = np.zeros((11, len(terms.goal)))
    for row in range(len(terms.goal)):
        review = terms.review[row]
        bench = set_bench(library, recipes, terms, row, life, ranks)
        protection = bench.later_rate * (terms.leads[row].mean() + review)
        eoq = np.sqrt(2 * bench.later_rate * terms.order_cost[row] / terms.holding_cost[row])
        point, gap = -1.0, _gap(bench, min(eoq, bench.later_rate * 12 * life))
        if terms.goal[row] != NOTHING and bench.later_rate > 0:
            point = _reorder_point(bench, terms, row, gap, protection, life)
        top = point + gap if point >= 0 else 0.0
        packing = (terms.min_order[row], terms.pack_size[row]) if point >= 0 else (0.0, 0.0)
        result = try_rule(bench, rule_of(terms, row, point, top))
        fill, size = fill_rate(result), order_size(result)
        found = (point, top, eoq, protection, bench.rate, fill, result.cycle_service, result.stock, size)
        for field in range(len(found)):
            out[field, row] = found[field]
        out[9, row] = terms.shortage_cost[row]
        if terms.goal[row] != COST and point >= 0:
            out[9, row] = terms.holding_cost[row] * _stock_per_sale(bench, point, gap, packing[0], packing[1])
    return out


@njit(cache=True, error_model="numpy")
def _service(outcome: Outcome, goal: int) -> float:
    return outcome.cycle_service if goal == CYCLE_SERVICE else fill_rate(outcome)


@njit(cache=True, error_model="numpy")
def _stock_per_sale(bench: Bench, point: float, gap: float, min_order: float, pack_size: float) -> float:
    """Around `point`, the unit-periods of stock that it takes to save one more sale."""
    nudge = max(1.0, np.floor(0.05 * point + 0.5))
    low, high = point - nudge, point + nudge
    fewer = try_rule(bench, Rule(low, low + gap, 0.0, min_order, pack_size))
    more = try_rule(bench, Rule(high, high + gap, 0.0, min_order, pack_size))
    one_sale = 1 / (bench.demand.shape[1] * bench.periods_scored)
    return max(more.stock - fewer.stock, 0.1) / max(fewer.lost - more.lost, one_sale)


@njit(cache=True)
def _gap(bench: Bench, eoq: float) -> float:
    """From reorder point to top. A review finds the position half a review's demand below the point already."""
    return max(1.0, np.floor(EOQ_STRETCH * eoq - bench.later_rate * bench.review / 2 + 0.5))


@njit(cache=True, error_model="numpy")
def _reorder_point(bench: Bench, terms: Terms, row: int, gap: float, protection: float, life: int) -> float:
    """The lowest point that is enough, by doubling and then halving; -1 if stocking does not pay."""
    min_order, pack_size, goal = terms.min_order[row], terms.pack_size[row], terms.goal[row]
    low, high, point = -1.0, np.inf, np.ceil(1.5 * protection)
    while high - low > max(1.0, 0.002 * low) and point < 1e12:
        # Over a few steps, so that packs and chance do not put false bottoms in the curve.
        nudge = max(1.0, np.floor(0.03 * point + 0.5))
        below = max(point - nudge + 1, 0.0) if goal == COST else point
        here = try_rule(bench, Rule(below, below + gap, 0.0, min_order, pack_size))
        is_enough = goal != COST and _service(here, goal) >= terms.target[row] - 1e-9
        is_enough |= terms.least_use[row] > 0 and point >= max(12 * life * bench.later_rate + protection, 3.0)
        if not is_enough and (goal == COST or terms.least_use[row] > 0):
            above = point + nudge
            there = try_rule(bench, Rule(above, above + gap, 0.0, min_order, pack_size))
            if goal == COST:
                held = there.stock - here.stock + _lingering(bench, point + gap / 2, life) * (above - below)
                is_enough = terms.holding_cost[row] * held >= terms.shortage_cost[row] * (here.lost - there.lost)
            else:
                is_enough = here.lost - there.lost < terms.least_use[row] * (above - below)
        low, high = (low, point) if is_enough else (point, high)
        point = 2 * point + 1 if high == np.inf else np.floor((low + high) / 2)
    if goal == COST and high == 0:
        least = try_rule(bench, Rule(0.0, gap, 0.0, min_order, pack_size))
        held = least.stock + _lingering(bench, gap / 2, life) * gap
        saved = terms.shortage_cost[row] * (least.demand - least.lost)
        return -1.0 if terms.holding_cost[row] * held + terms.order_cost[row] * least.orders >= saved else 0.0
    return min(high, 1e12)


@njit(cache=True, error_model="numpy")
def _lingering(bench: Bench, position: float, life: int) -> float:
    return LINGERING * min(position / bench.later_rate / life / 12, 2.0)
