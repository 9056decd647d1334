"""Simulation optimisation of (R, s, S) and (R, s, nQ) policies, in two steps.

The economic order quantity sets the distance S - s, here called the gap. Bisection then finds the lowest reorder point
s that meets the service target or, under the cost objective, at which the newsvendor's marginal condition holds:

    holding_cost * (more stock + obsolescence) >= shortage_cost * (fewer lost sales)

Where customers wait, `backorder_search` finds both levels under the cost objective.

The economic order quantity and the newsvendor are those of Snyder and Shen, Fundamentals of Supply Chain Theory
(2019), as given in the documentation of stockpyl.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numba import njit
from numba.extending import register_jitable

from pipeline.models.economic_order import economic_order_quantity
from pipeline.optimize.backorder_search import cheapest_levels
from pipeline.optimize.obsolescence import HORIZONS_PER_YEAR, obsolescence
from pipeline.optimize.policy_evaluation import (
    BASE_STOCK,
    COST,
    FILL_RATE,
    FIXED_QUANTITY,
    UNSTOCKED,
    ItemParameters,
    PolicySolution,
    ScenarioSet,
    SimulationModel,
    evaluate_policy,
    operating_cost,
    outcome_at,
    policy_of,
    record_outcome,
    sample_scenarios,
    service,
    shortage,
    whole_step,
)
from pipeline.schema.artifacts.policies import ReorderPointParts
from pipeline.simulation.lot_sizing import nearest_lot
from pipeline.simulation.policy import NOT_STOCKED, POLICY

# Tuned on the benchmarks in docs/results.md: each order cycle is a chance to run out, so the best order is somewhat
# larger than the economic one.
EOQ_STRETCH = 1.15
# Conventional: slopes are taken over these shares of the reorder point, so that packs and chance put no false minima
# in the curve.
SEARCH_STEP, SHADOW_PRICE_STEP = 0.03, 0.05
PRECISION, HIGHEST_POINT = 0.002, 1e12  # Conventional: bisection stops within this share of the point, or this high.
# Conventional: a season is over once a month sells less than this share of the rate in the lead time before it.
SEASON_OVER = 0.15

register_jitable(error_model="numpy")(economic_order_quantity)


class _Search(NamedTuple):
    """What one bisection looks for, and what it holds fixed."""

    objective: int
    target: float
    least_marginal_sales: float
    gap: float
    protection_demand: float
    horizon: int


def choose_policies(
    simulation: SimulationModel, given: np.ndarray | None = None
) -> tuple[PolicySolution, ReorderPointParts]:
    """With `given`, an array of policies, their levels are evaluated and nothing is searched."""
    series = len(simulation.items.objective)
    solution = PolicySolution(np.zeros(series, bool), *np.zeros((len(PolicySolution._fields) - 1, series)))
    parts = ReorderPointParts(*np.full((len(ReorderPointParts._fields), series), np.nan))
    cheapest = tuple(cheapest_levels(simulation, is_searched=given is None))
    _choose_policies(simulation, np.empty(0, POLICY) if given is None else given, cheapest, solution, parts)
    return solution, parts


@njit(cache=True, error_model="numpy")
def _choose_policies(
    simulation: SimulationModel,
    given: np.ndarray,
    cheapest: tuple[np.ndarray, ...],
    solution: PolicySolution,
    parts: ReorderPointParts,
) -> None:
    items, (cheapest_point, cheapest_gap) = simulation.items, cheapest
    for row in range(len(items.objective)):
        horizon = simulation.horizon * items.steps[row]
        scenarios, objective = sample_scenarios(simulation, row), items.objective[row]
        rate, floor = scenarios.later_rate, items.fill_rate_floor[row]
        protection = rate * (items.lead_times[row].mean() + scenarios.review)
        eoq = economic_order_quantity(rate, items.order_cost[row], items.holding_cost[row])
        sellable = _sellable(simulation, row) if floor == 0 and not items.customers_wait[row] else np.inf
        gap = _gap(scenarios, items, row, min(eoq, rate * HORIZONS_PER_YEAR * horizon, sellable / 2))
        policy, rounding = NOT_STOCKED, 0.0
        if len(given):
            if given[row]["is_stocked"]:
                policy = policy_of(items, row, given[row]["reorder_point"], given[row]["order_up_to"])
        elif objective != UNSTOCKED and rate > 0 and sellable >= 1:
            search = _Search(objective, items.target[row], items.least_marginal_sales[row], gap, protection, horizon)
            if np.isnan(cheapest_point[row]):
                reorder_point, rounding = _bisect(scenarios, items, row, search)
                if reorder_point + gap > sellable:
                    reorder_point, rounding = max(np.floor(sellable - gap), 0.0), 0.0
                is_stocked = objective != COST or reorder_point > 0 or _stocking_pays(scenarios, items, row, search)
            else:
                is_stocked, reorder_point, gap = True, cheapest_point[row], cheapest_gap[row]
            if floor > 0:
                search = _Search(FILL_RATE, floor, 0.0, gap, protection, horizon)
                for_floor, its_rounding = _bisect(scenarios, items, row, search)
                if for_floor > reorder_point or not is_stocked:
                    is_stocked, reorder_point, rounding = True, for_floor, its_rounding
            if is_stocked:
                policy = policy_of(items, row, reorder_point, reorder_point + gap)

        record_outcome(solution, row, evaluate_policy(scenarios, policy))
        solution.reorder_point[row], solution.order_up_to[row] = policy.reorder_point, policy.order_up_to
        solution.is_stocked[row], solution.eoq[row] = policy.is_stocked, eoq
        solution.protection_demand[row], solution.rate[row] = protection, scenarios.rate
        solution.shortage_cost[row] = shortage_cost = items.shortage_cost[row]
        if policy.is_stocked and (objective != COST or floor > 0):
            # The shortage cost at which this policy would be the cheapest: the service constraint's shadow price.
            stock_per_sale = _marginal_stock_per_sale(
                scenarios, items, row, policy.reorder_point, policy.order_up_to - policy.reorder_point
            )
            shadow_price = items.holding_cost[row] * stock_per_sale
            solution.shortage_cost[row] = max(shadow_price, shortage_cost) if objective == COST else shadow_price
        parts.reorder_point[row], parts.rounding[row] = policy.reorder_point, rounding
        parts.demand_std[row], parts.supply_std[row] = _demand_std(scenarios), rate * items.lead_times[row].std()


@njit(cache=True)
def is_after_season(simulation: SimulationModel) -> np.ndarray:
    """Whether each series' orders would arrive after its season."""
    is_after = np.zeros(len(simulation.items.objective), np.bool_)
    for row in range(len(is_after)):
        is_after[row] = _sellable(simulation, row) < np.inf
    return is_after


@njit(cache=True, error_model="numpy")
def _sellable(simulation: SimulationModel, row: int) -> float:
    """Where orders would arrive after the season, the demand of the half year from then on. Otherwise no limit.

    A reorder point covers the demand of the lead time. But what of that is lost cannot be sold later.
    """
    index = simulation.parameters.seasonal_index[row]
    usual_lead = int(simulation.items.lead_times[row].mean() + 0.5)
    arrival = int(usual_lead / simulation.items.steps[row] + 0.5)  # in periods
    after = index[arrival : arrival + HORIZONS_PER_YEAR // 2 * simulation.horizon]
    if arrival == 0 or len(after) == 0 or after[: simulation.horizon].mean() >= SEASON_OVER * index[:arrival].mean():
        return np.inf
    return simulation.parameters.scale[row] * after.sum()


@njit(cache=True, error_model="numpy")
def _gap(scenarios: ScenarioSet, items: ItemParameters, row: int, eoq: float) -> float:
    """S - s, or Q. A review finds the position half a review's demand below s already (the undershoot)."""
    review_demand = scenarios.later_rate * scenarios.review
    if items.kind[row] == BASE_STOCK:
        return 1.0
    if items.kind[row] == FIXED_QUANTITY:
        return nearest_lot(max(EOQ_STRETCH * eoq, review_demand), items.min_order[row], items.pack_size[row])
    return max(1.0, np.floor(EOQ_STRETCH * eoq - review_demand / 2 + 0.5))


@njit(cache=True, error_model="numpy")
def _bisect(scenarios: ScenarioSet, items: ItemParameters, row: int, search: _Search) -> tuple[float, float]:
    """The lowest whole reorder point that is enough, and how far it is above one that would just meet the target."""
    low, high, reorder_point = -1.0, np.inf, np.ceil(1.5 * search.protection_demand)
    low_service, high_service = np.nan, np.nan
    while high - low > max(1.0, PRECISION * low) and reorder_point < HIGHEST_POINT:
        is_enough, reached = _is_enough(scenarios, items, row, search, reorder_point)
        if is_enough:
            high, high_service = reorder_point, reached
        else:
            low, low_service = reorder_point, reached
        reorder_point = 2 * reorder_point + 1 if high == np.inf else np.floor((low + high) / 2)
    is_crossed = search.objective != COST and low_service < search.target <= high_service
    rounding = (high - low) * (high_service - search.target) / (high_service - low_service) if is_crossed else 0.0
    return min(high, HIGHEST_POINT), rounding


@njit(cache=True, error_model="numpy")
def _is_enough(
    scenarios: ScenarioSet, items: ItemParameters, row: int, search: _Search, reorder_point: float
) -> tuple[bool, float]:
    """Whether no higher reorder point is wanted, and the service at this one, which is NaN for the cost objective."""
    step = whole_step(SEARCH_STEP, reorder_point)
    above = reorder_point + step
    if search.objective == COST:
        below = max(reorder_point - step + 1, 0.0)
        less = outcome_at(scenarios, items, row, below, search.gap)
        more = outcome_at(scenarios, items, row, above, search.gap)
        held = more.stock - less.stock + _obsolescence(scenarios, search, reorder_point) * (above - below)
        return items.holding_cost[row] * held >= items.shortage_cost[row] * (less.lost - more.lost), np.nan
    outcome = outcome_at(scenarios, items, row, reorder_point, search.gap)
    reached = service(outcome, search.objective)
    is_met = reached >= search.target - 1e-9
    if is_met or search.least_marginal_sales <= 0:
        return is_met, reached
    # A class's target is given up at a year of safety stock, or where more stock would almost never be used.
    if reorder_point >= max(HORIZONS_PER_YEAR * search.horizon * scenarios.later_rate + search.protection_demand, 3.0):
        return True, reached
    more = outcome_at(scenarios, items, row, above, search.gap)
    return outcome.unmet - more.unmet < search.least_marginal_sales * step, reached


@njit(cache=True, error_model="numpy")
def _stocking_pays(scenarios: ScenarioSet, items: ItemParameters, row: int, search: _Search) -> bool:
    """Whether a reorder point of 0 costs less than losing every sale."""
    outcome = outcome_at(scenarios, items, row, 0.0, search.gap)
    obsolescence_cost = items.holding_cost[row] * _obsolescence(scenarios, search, 0.0) * search.gap
    saved = items.shortage_cost[row] * (outcome.demand - outcome.lost)
    return operating_cost(outcome, items, row) + obsolescence_cost < saved


@njit(cache=True, error_model="numpy")
def _obsolescence(scenarios: ScenarioSet, search: _Search, reorder_point: float) -> float:
    return obsolescence(reorder_point + search.gap / 2, scenarios.later_rate, search.horizon)


@njit(cache=True, error_model="numpy")
def _marginal_stock_per_sale(
    scenarios: ScenarioSet, items: ItemParameters, row: int, reorder_point: float, gap: float
) -> float:
    """Around this policy, the unit-periods of stock that it takes to save one more sale, or a period's wait."""
    step = whole_step(SHADOW_PRICE_STEP, reorder_point)
    # From a reorder point of 0 this evaluates one of -1, which sells its opening stock and never reorders.
    less = outcome_at(scenarios, items, row, reorder_point - step, gap)
    more = outcome_at(scenarios, items, row, reorder_point + step, gap)
    one_sale = 1 / (scenarios.demand.shape[1] * scenarios.periods_scored)
    return max(more.stock - less.stock, 0.1) / max(shortage(less) - shortage(more), one_sale)


@njit(cache=True, fastmath=True)
def _demand_std(scenarios: ScenarioSet) -> float:
    totals = np.zeros(scenarios.demand.shape[1], np.float32)
    for t in range(scenarios.first_review, scenarios.scored_from + scenarios.review):
        for r in range(len(totals)):
            totals[r] += scenarios.demand[t, r]
    return totals.std()
