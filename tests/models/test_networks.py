import itertools

import numpy as np
import pytest
from scipy.stats import poisson

from pipeline import models
from pipeline.models.service_tree import best_service_times, tree_of


@pytest.mark.parametrize("seed", range(25))
def test_service_times_match_brute_force(seed):
    rng, nodes = np.random.default_rng(seed), 5
    arcs = [(int(rng.integers(node)), node)[:: rng.choice([1, -1])] for node in range(1, nodes - seed % 2)]
    weights, takes, waits = rng.uniform(0, 5, (4, nodes)), *rng.integers(0, [[[3]], [[2]]], (2, 4, nodes))
    longest = rng.choice([0, 1, 5], (4, nodes))
    found = best_service_times(tree_of(range(nodes), arcs), weights, takes, waits, longest)

    def cost(item, quotes):
        inbound = np.tile(waits[item], (len(quotes), 1))
        for supplier, customer in arcs:
            inbound[:, customer] = np.maximum(inbound[:, customer], quotes[:, supplier])
        net = inbound + takes[item] - quotes
        return np.where(((net >= 0) & (quotes <= longest[item])).all(1), np.sqrt(net.clip(0)) @ weights[item], np.inf)

    for item in range(4):
        least = cost(item, np.array(list(itertools.product(*(range(most + 1) for most in longest[item]))))).min()
        assert cost(item, found.outbound[[item]])[0] == pytest.approx(least)
        assert np.sqrt(found.net[item]) @ weights[item] == pytest.approx(least)


@pytest.mark.parametrize(
    ("arcs", "message"), [([(0, 1), (1, 0)], "loop"), ([(0, 1), (0, 2), (1, 2)], "loop"), ([(0, 7)], "names 7")]
)
def test_what_is_no_tree_is_refused(arcs, message):
    stages = [{"id": node, "processing_time": 1, "holding_cost": 1, "z": 1} for node in range(3)]
    with pytest.raises(ValueError, match=message):
        models.guaranteed_service(stages, arcs)


def test_a_stage_that_adds_no_cost_holds_everything():
    quantity, cost, _ = models.newsvendor(poisson(10), 9, 2)
    best = models.serial_base_stock([poisson(4), poisson(6)], [0, 2], 9)
    assert best.echelon_levels == [quantity, quantity]
    assert best.cost == pytest.approx(cost + 2 * 4)  # and what is in transit


def test_transport_worked_example():
    costs = [[100, 150, 180, 220], [160, 110, 140, 180], [200, 170, 120, 80]]
    best = models.transport([250, 150, 100], [200, 120, 100, 80], costs)
    assert best.cost == pytest.approx(55_200)
    assert best.supply_prices @ [250, 150, 100] + best.demand_prices @ [200, 120, 100, 80] == pytest.approx(55_200)


def test_what_cannot_be_reached_is_left():
    best = models.transport([10, 10], [15, 5], [[1, np.nan], [50, np.inf]], capacity=[[np.inf, 1], [3, 1]])
    assert best.flows.tolist() == [[10, 0], [3, 0]]
    assert models.transport([1], [1], [[np.inf]]).cost == 0


@pytest.mark.parametrize("seed", range(6))
def test_prices_and_ranges_match_solving_again(seed):
    rng = np.random.default_rng(seed)
    supply, demand = rng.uniform(5, 20, 3) * (1 + 2 * (seed % 2)), rng.uniform(5, 20, 4)
    costs = np.where(rng.random((3, 4)) < 0.2, np.inf, rng.uniform(10, 19, (3, 4)))
    capacity = rng.uniform(4, 25, (3, 4))
    best, ranges = (model(supply, demand, costs, capacity) for model in (models.transport, models.transport_ranges))
    for nudge, price in zip(np.eye(7) * 1e-3, [*best.supply_prices, *best.demand_prices], strict=True):
        again = models.transport(supply + nudge[:3], demand + nudge[3:], costs, capacity)
        assert (again.cost - best.cost) / 1e-3 == pytest.approx(price, abs=1e-4)
    for lane in map(tuple, np.argwhere(np.isfinite(costs))):
        for edge, outward in ((ranges.low[lane], -1e-3), (ranges.high[lane], 1e-3)):
            is_edge = 0.01 < edge < np.inf
            for cost, holds in ((edge - outward, True), (edge + outward, False))[: 2 * is_edge]:
                changed = costs.copy()
                changed[lane] = cost
                assert np.allclose(models.transport(supply, demand, changed, capacity).flows, best.flows) == holds
            if not is_edge:
                changed = costs.copy()
                changed[lane] = np.clip(edge, 0.01, 1000)
                assert np.allclose(models.transport(supply, demand, changed, capacity).flows, best.flows)
