"""Policies for items that expire, against the critical ratio, brute force and long simulations."""

import numpy as np
import pytest
from scipy import stats

from pipeline.extensions.perishables.policy_search import choose_with_waste
from pipeline.optimize.policy_evaluation import (
    COST,
    FILL_RATE,
    MIN_MAX,
    ItemParameters,
    SimulationModel,
    common_ranks,
    evaluate_policy,
    sample_scenarios,
)
from pipeline.optimize.policy_search import choose_policies
from pipeline.simulation.ageing import new_ages, restart_ages, simulate_ageing
from pipeline.simulation.engine import Schedule, new_state
from pipeline.simulation.policy import ReorderPolicy
from pipeline.simulation.scenarios import ScenarioParameters
from pipeline.storage.scenarios import NO_LIBRARY

MONTH, REPLICATIONS, HOLDING = 30, 256, 0.001


def item(rate, life, objective=COST, target=0.0, ordering=0.0, pack=0.0, review=1, lead=1, is_lifo=False):
    """Poisson demand; price 3, cost 1 and salvage 0.2."""
    scale, *spread = (np.array([value], float) for value in (rate, rate, rate, 1, 0))
    parameters = ScenarioParameters(
        np.full((1, 1), -1, np.int32), scale, np.ones((1, 364), np.float32), *spread, np.array([3])
    )
    leads = np.full(8, lead, np.int32)
    fields = (
        objective,
        target,
        0.0,
        HOLDING,
        2.0,
        ordering,
        0.0,
        pack,
        review,
        leads,
        MIN_MAX,
        0.0,
        life,
        is_lifo,
        0.8,
        1,
        False,
    )
    items = ItemParameters(*(np.array([value]) for value in fields))
    return SimulationModel(items, NO_LIBRARY, parameters, MONTH, common_ranks(REPLICATIONS))


def choose(simulation):
    keeping, _ = choose_policies(simulation.with_items(shelf_life=np.array([0])))
    solution = choose_with_waste(simulation, keeping)
    return type(solution)(*(field[0] for field in solution))


@pytest.mark.parametrize(("rate", "days", "lead"), [(3, 1, 0), (20, 1, 2), (4, 7, 3), (400, 1, 1)])
def test_the_newsvendor_orders_the_critical_fractile(rate, days, lead):
    solution, demand = choose(item(rate, days, review=days, lead=lead)), stats.poisson(rate * days)
    assert solution.order_size == pytest.approx(demand.ppf(2 / 2.8), abs=0.1 * demand.std() + (days > 1))
    assert solution.waste * days == pytest.approx(demand.cdf(np.arange(solution.order_size)).sum(), rel=0.1)


@pytest.mark.parametrize(("life", "ordering", "pack", "is_lifo"), [(3, 0, 0, False), (5, 4, 0, True), (8, 9, 6, False)])
def test_the_policy_costs_little_more_than_the_cheapest(life, ordering, pack, is_lifo):
    given = item(3, life, ordering=float(ordering), pack=float(pack), is_lifo=is_lifo)
    solution, scenarios = choose(given), sample_scenarios(given, 0)

    def cost(point, order_up_to):
        each = evaluate_policy(scenarios, ReorderPolicy(float(point), float(order_up_to), 0.0, 0.0, float(pack)))
        return HOLDING * each.stock + 2 * each.lost + ordering * each.orders + 0.8 * each.waste

    least = min(cost(point, point + gap) for point in range(20) for gap in range(1, 30))
    assert cost(solution.reorder_point, solution.order_up_to) <= 1.05 * least


def test_a_target_is_met_where_it_can_be_and_given_up_where_it_cannot():
    assert 0.98 <= choose(item(5, 3, FILL_RATE, 0.98)).fill_rate < 0.995
    # Two days' demand in a week: the last unit sells about one time in fifty-one.
    hopeless = choose(item(10, 2, FILL_RATE, 0.98, review=7))
    assert hopeless.order_size == pytest.approx(stats.poisson(20).ppf(50 / 51), abs=2)


def test_an_item_that_mostly_expires_is_not_stocked_for_profit():
    assert not choose(item(0.02, 3)).is_stocked


@pytest.mark.parametrize("is_lifo", [False, True])
@pytest.mark.parametrize(
    ("rate", "life", "point", "pack"), [(2, 14, 30, 12), (0.1, 60, 2, 24), (0.02, 120, 2, 0), (0.01, 730, 0, 24)]
)
def test_the_expected_waste_is_that_of_the_long_run(rate, life, point, pack, is_lifo):
    policy, periods, replications = ReorderPolicy(float(point), point + 1.0, 0.0, 0.0, float(pack)), 15_000, 16
    given = item(rate, life, review=7, lead=7, is_lifo=is_lifo)
    expected = evaluate_policy(sample_scenarios(given, 0), policy)
    demand = np.random.default_rng(0).poisson(rate, (periods, replications)).astype(np.float32)
    state, ages = new_state(periods, replications), new_ages(periods, replications, life, is_lifo)
    restart_ages(ages, state, np.zeros((0, replications)), 0)
    simulate_ageing(state, ages, demand, np.full(demand.shape, 7, np.int32), policy, Schedule(7, 0, 0, periods))
    assert expected.waste == pytest.approx(ages.waste.mean(), rel=0.25, abs=0.003)
