"""The search against trying every reorder point on the same scenarios."""

import numpy as np
import pytest

from pipeline.optimize.policy_evaluation import (
    COST,
    CYCLE_SERVICE,
    FILL_RATE,
    MIN_MAX,
    UNSTOCKED,
    ItemParameters,
    SimulationModel,
    common_ranks,
    evaluate_policy,
    sample_scenarios,
)
from pipeline.optimize.policy_search import choose_policies
from pipeline.simulation.policy import ReorderPolicy
from pipeline.simulation.scenarios import ScenarioParameters
from pipeline.storage.scenarios import NO_LIBRARY

HORIZON, REPLICATIONS, REVIEW = 30, 256, 7
LEADS = np.repeat([6, 8, 10, 14], 32)
HOLDING, ORDERING = 0.02, 3.0


def search(rate, objective, target=0.0, shortage=0.0, pack=0.0, index=1.0):
    """The best reorder point, and the outcome of every reorder point with the same gap."""
    scale, *spread = (np.array([value], float) for value in (rate, rate, rate, 2, 0.2))
    parameters = ScenarioParameters(
        np.full((1, 1), -1, np.int32), scale, (np.ones((1, 364)) * index).astype(np.float32), *spread, np.array([3])
    )
    fields = (
        objective,
        target,
        0.0,
        HOLDING,
        shortage,
        ORDERING,
        0.0,
        pack,
        REVIEW,
        LEADS,
        MIN_MAX,
        0.0,
        0,
        False,
        0.0,
        1,
        False,
    )
    items = ItemParameters(*(np.array([value]) for value in fields))
    simulation = SimulationModel(items, NO_LIBRARY, parameters, HORIZON, common_ranks(REPLICATIONS))
    solution, _ = choose_policies(simulation)
    gap = solution.order_up_to[0] - solution.reorder_point[0]
    scenarios = sample_scenarios(simulation, 0)
    outcomes = [
        evaluate_policy(scenarios, ReorderPolicy(point, point + gap, 0.0, 0.0, pack))
        for point in np.arange(40.0 * rate + 20)
    ]
    return int(solution.reorder_point[0]) if solution.is_stocked[0] else None, outcomes


@pytest.mark.parametrize("rate", [0.1, 1, 8])
@pytest.mark.parametrize("target", [0.9, 0.98])
@pytest.mark.parametrize("objective", [FILL_RATE, CYCLE_SERVICE])
def test_the_point_is_the_lowest_that_meets_the_target(rate, target, objective):
    point, outcomes = search(rate, objective, target)
    service = [1 - each.lost / each.demand if objective == FILL_RATE else each.cycle_service for each in outcomes]
    assert service[point] >= target
    # Chance puts small dips in the curve, so it may cross the target more than once.
    assert point == pytest.approx(np.argmax(np.array(service) >= target), rel=0.02)


@pytest.mark.parametrize("rate", [0.5, 3, 8])
@pytest.mark.parametrize("shortage", [2.0, 10.0])
@pytest.mark.parametrize("pack", [0.0, 12.0])
def test_the_point_costs_little_more_than_the_cheapest(rate, shortage, pack):
    point, outcomes = search(rate, COST, shortage=shortage, pack=pack)
    costs = [HOLDING * each.stock + shortage * each.lost + ORDERING * each.orders for each in outcomes]
    assert point >= 0
    assert costs[point] <= 1.03 * min(costs)


def test_an_item_that_cannot_pay_for_its_stock_is_not_stocked():
    assert search(0.05, COST, shortage=0.1)[0] is None


def test_an_item_with_no_objective_is_not_stocked():
    assert search(5, UNSTOCKED)[0] is None


@pytest.mark.parametrize("objective", [FILL_RATE, CYCLE_SERVICE, COST])
def test_nothing_is_bought_for_after_the_season(objective):
    """The season has a week to run, in which 210 sell, and an order takes nine and a half days."""

    def point(days_left, index_after):
        return search(3, objective, 0.95, 50.0, index=np.where(np.arange(364) < days_left, 10, index_after))[0]

    assert point(7, 0) is None
    assert point(7, 0.05) <= 3 * 0.05 * 182
    assert point(60, 0) > 30 * (LEADS.mean() + REVIEW) * 0.8
