"""Simulation optimisation for an item that expires: reorder point and order size together, with waste costed.

It minimises the cost per period of `policy_evaluation`. Where each delivery expires before the next, that is the
newsvendor problem, and the policy is a standing order, unless customers wait: that would never catch up with them.
"""

from __future__ import annotations

import numpy as np
from numba import njit

from pipeline.optimize.policy_evaluation import (
    BASE_STOCK,
    COST,
    FIXED_QUANTITY,
    ItemParameters,
    Outcome,
    PolicySolution,
    ScenarioSet,
    SimulationModel,
    evaluate_policy,
    fill_rate,
    operating_cost,
    outcome_at,
    record_outcome,
    sample_scenarios,
    service,
    shortage,
    whole_step,
)
from pipeline.simulation.lot_sizing import buyable
from pipeline.simulation.policy import NOT_STOCKED, standing_order

MOST_WASTE_PER_SALE = 50.0  # Conventional: a target is given up where one more sale would waste more units than this.
NEGLIGIBLE_WASTE = 1e-3  # Conventional: with waste below this share of demand, the policy of an item that keeps stays.
SHRINK, MOST_FAILURES = 0.8, 3  # Conventional: each order size tried is this share of the last, until so many fail.
PRECISION, SHADOW_PRICE_STEP = 0.002, 0.03  # Conventional: shares of the reorder point.


def choose_with_waste(simulation: SimulationModel, keeping: PolicySolution, is_searched: bool = True) -> PolicySolution:
    """`keeping` was chosen as if nothing expired. Unless `is_searched`, its levels stay and are only evaluated."""
    solution = PolicySolution(*(field.copy() for field in keeping))
    _choose(simulation, np.flatnonzero((simulation.items.shelf_life > 0) & keeping.is_stocked), is_searched, solution)
    return solution


@njit(cache=True, error_model="numpy")
def _choose(simulation: SimulationModel, rows: np.ndarray, is_searched: bool, solution: PolicySolution) -> None:
    items = simulation.items
    for row in rows:
        reorder_point, gap = solution.reorder_point[row], solution.order_up_to[row] - solution.reorder_point[row]
        scenarios, objective = sample_scenarios(simulation, row), items.objective[row]
        outcome = outcome_at(scenarios, items, row, reorder_point, gap)
        is_newsvendor = is_searched and items.shelf_life[row] <= scenarios.review and not items.customers_wait[row]
        if not is_newsvendor and outcome.waste <= NEGLIGIBLE_WASTE * outcome.demand:
            solution.waste[row] = outcome.waste
            continue
        if is_searched:
            target = items.target[row]
            if items.least_marginal_sales[row] > 0:  # the first search may have settled for less than the target
                target = min(target, solution.fill_rate[row])
            reorder_point, gap = _best_policy(
                scenarios, items, row, target, reorder_point, 0.0 if is_newsvendor else gap
            )
            outcome = _evaluate(scenarios, items, row, reorder_point, gap)
        record_outcome(solution, row, outcome)
        order_up_to = reorder_point + gap if reorder_point >= 0 else 0.0
        if is_newsvendor and reorder_point >= 0:
            solution.order_size[row] = _standing_quantity(items, row, reorder_point)
            order_up_to = solution.order_size[row] + _usual_position(scenarios)
        if is_searched and reorder_point >= 0 and (objective != COST or items.fill_rate_floor[row] > 0):
            price = _shadow_price(scenarios, items, row, reorder_point, gap)
            solution.shortage_cost[row] = max(price, items.shortage_cost[row]) if objective == COST else price
        solution.reorder_point[row] = max(order_up_to - 1 if is_newsvendor else reorder_point, 0.0)
        solution.order_up_to[row], solution.is_stocked[row] = order_up_to, order_up_to > 0


@njit(cache=True, error_model="numpy")
def _standing_quantity(items: ItemParameters, row: int, packs: float) -> float:
    """The smallest order that can be bought, and `packs` more."""
    pack = items.pack_size[row] if items.pack_size[row] > 0 else 1.0
    return buyable(1.0, items.min_order[row], pack) + packs * pack


@njit(cache=True, error_model="numpy")
def _evaluate(scenarios: ScenarioSet, items: ItemParameters, row: int, reorder_point: float, gap: float) -> Outcome:
    """A `gap` of 0 is the newsvendor, whose `reorder_point` counts the packs of its standing order."""
    if reorder_point < 0:  # the candidate below the lowest reorder point
        return evaluate_policy(scenarios, NOT_STOCKED)
    if gap == 0:
        return evaluate_policy(scenarios, standing_order(_standing_quantity(items, row, reorder_point)))
    return outcome_at(scenarios, items, row, reorder_point, gap)


@njit(cache=True, error_model="numpy")
def _usual_position(scenarios: ScenarioSet) -> float:
    """The mean position at a review, in the simulation just run."""
    state, replications, position, total = scenarios.state, scenarios.demand.shape[1], 0.0, 0.0
    for r in range(replications):
        position += state.on_hand[r] + state.on_order[r]
    for t in range(len(scenarios.demand) - 1, scenarios.first_review - 1, -1):
        for r in range(replications):
            position += state.sales[t, r] + scenarios.ages.waste[t, r] - state.ordered[t, r]
        total += position * (t % scenarios.review == 0)
    return np.floor(
        max(total, 0.0) / replications / np.ceil((len(scenarios.demand) - scenarios.first_review) / scenarios.review)
        + 0.5
    )


@njit(cache=True, error_model="numpy")
def _highest_shortage_cost(items: ItemParameters, row: int) -> float:
    return MOST_WASTE_PER_SALE * (items.waste_cost[row] + items.holding_cost[row] * items.shelf_life[row])


@njit(cache=True, error_model="numpy")
def _penalised_cost(
    scenarios: ScenarioSet, items: ItemParameters, row: int, target: float, reorder_point: float, gap: float
) -> float:
    """Cost per period. Until a target is met, unmet demand costs the most that would be paid to save it."""
    outcome, objective = _evaluate(scenarios, items, row, reorder_point, gap), items.objective[row]
    is_short = fill_rate(outcome) < items.fill_rate_floor[row] - 1e-9 or (
        objective != COST and service(outcome, objective) < target - 1e-9
    )
    penalty = _highest_shortage_cost(items, row) * is_short * outcome.unmet
    return (
        operating_cost(outcome, items, row)
        + items.shortage_cost[row] * (objective == COST) * shortage(outcome)
        + penalty
    )


@njit(cache=True, error_model="numpy")
def _best_policy(
    scenarios: ScenarioSet, items: ItemParameters, row: int, target: float, reorder_point: float, gap: float
) -> tuple[float, float]:
    """From the policy that would suit an item that keeps, try ever smaller orders while they cost less."""
    pack = items.pack_size[row] if items.pack_size[row] > 0 else 1.0
    is_in_lots = items.kind[row] == FIXED_QUANTITY
    least_gap = buyable(1.0, items.min_order[row], pack) if is_in_lots else 1.0
    # Expiring stock counts in the position, so a short life may need a higher point. A long one never does.
    highest = reorder_point + gap if scenarios.long_shelf_life else 3 * (reorder_point + gap) + 4 * pack
    if gap == 0:
        highest = np.ceil((highest + 3 * scenarios.rate * scenarios.review) / pack)
    else:
        saleable = np.ceil(max(scenarios.later_rate * items.shelf_life[row], least_gap))
        gap = 1.0 if items.kind[row] == BASE_STOCK else min(gap, saleable)
    best, least, failures = (reorder_point, gap), np.inf, 0
    while failures < MOST_FAILURES:
        gap = buyable(gap, items.min_order[row], pack) if is_in_lots else gap
        reorder_point, cost = _best_point(scenarios, items, row, target, highest, gap)
        best, least, failures = ((reorder_point, gap), cost, 0) if cost < least else (best, least, failures + 1)
        if gap <= least_gap:
            break
        gap = max(np.floor(SHRINK * gap / pack) * pack if is_in_lots else np.floor(SHRINK * gap), least_gap)
    if (
        items.objective[row] == COST
        and items.fill_rate_floor[row] == 0
        and _penalised_cost(scenarios, items, row, target, -1.0, gap) <= least
    ):
        return -1.0, gap
    return best


@njit(cache=True, error_model="numpy")
def _best_point(
    scenarios: ScenarioSet, items: ItemParameters, row: int, target: float, highest: float, gap: float
) -> tuple[float, float]:
    """A coarse grid, then strides that halve around the best point so far."""
    stride = 2 ** np.ceil(np.log2(max(highest / 8, 1.0)))
    best, least = 0.0, np.inf
    for k in range(int(highest / stride) + 1):
        cost = _penalised_cost(scenarios, items, row, target, k * stride, gap)
        if cost < least:
            best, least = k * stride, cost
    while stride > max(1.0, PRECISION * best):
        stride /= 2
        for reorder_point in (best - stride, best + stride):
            cost = (
                _penalised_cost(scenarios, items, row, target, reorder_point, gap)
                if 0 <= reorder_point <= highest
                else np.inf
            )
            if cost < least:
                best, least = reorder_point, cost
    return best, least


@njit(cache=True, error_model="numpy")
def _shadow_price(scenarios: ScenarioSet, items: ItemParameters, row: int, reorder_point: float, gap: float) -> float:
    """The shortage cost at which this policy would be the cheapest."""
    step = whole_step(SHADOW_PRICE_STEP, reorder_point)
    fewer = _evaluate(scenarios, items, row, reorder_point - step, gap)
    more = _evaluate(scenarios, items, row, reorder_point + step, gap)
    extra = max(operating_cost(more, items, row) - operating_cost(fewer, items, row), 0.1 * items.holding_cost[row])
    return min(extra / max(shortage(fewer) - shortage(more), 1e-9), _highest_shortage_cost(items, row))
