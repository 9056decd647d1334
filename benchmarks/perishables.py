"""The product's orders on the perishable cases of De Moor et al. (2022) and Farrington et al. (2025).

    python benchmarks/perishables.py [SEED]

The kernels of `run` and `orders` get each case's costs and a sample of its demand. Their order in every state that
they reach is then costed exactly, by a Markov chain that shares no code with the simulator.
"""

from __future__ import annotations

from pipeline.runner.environment import configure_process

configure_process()  # before NumPy is imported

import sys  # noqa: E402
from collections.abc import Callable  # noqa: E402
from typing import NamedTuple  # noqa: E402

import numpy as np  # noqa: E402
from scipy import sparse, stats  # noqa: E402

from pipeline.extensions.perishables.order_lookahead import Lots, PerishableItems, decide_by_age  # noqa: E402
from pipeline.extensions.perishables.policy_search import choose_with_waste  # noqa: E402
from pipeline.optimize.order_lookahead import decide, demand_forecast  # noqa: E402
from pipeline.optimize.order_rollout import LATER_REVIEWS, StockPositions  # noqa: E402
from pipeline.optimize.policy_evaluation import COST, MIN_MAX, ItemParameters, SimulationModel, common_ranks  # noqa: E402
from pipeline.optimize.policy_search import choose_policies  # noqa: E402
from pipeline.simulation.lead_times import InTransit  # noqa: E402
from pipeline.simulation.policy import policy_array  # noqa: E402
from pipeline.simulation.scenarios import REPLICATIONS, PathLibrary, ScenarioParameters  # noqa: E402

UNIT_COST, SHORTAGE_COST, HOLDING_COST, MOST_ORDERED = 3.0, 5.0, 1.0, 10
DISCOUNT, WARM_UP, SCORED, MONTH = 0.99, 100, 365, 30
# Gamma with mean 4 and a coefficient of variation of 0.5, to the nearest unit.
CHANCES = np.diff(stats.gamma(4).cdf(np.arange(100) + 0.5), prepend=0, append=1)

# A state is the stock by periods left (1 to life - 1), then the open orders by arrival (today first).
Policy = Callable[[np.ndarray], np.ndarray]


class Case(NamedTuple):
    life: int
    lead: int
    waste_cost: float
    is_lifo: bool
    optimal_cost: float
    base_stock_level: int
    base_stock_cost: float


CASES = (
    Case(2, 1, 7, True, 1552.991, 5, 1565.272),
    Case(2, 1, 7, False, 1457.281, 7, 1474.548),
    Case(2, 1, 10, True, 1570.856, 5, 1580.896),
    Case(2, 1, 10, False, 1463.507, 6, 1484.782),
    Case(2, 2, 7, True, 1551.425, 7, 1589.982),
    Case(2, 2, 7, False, 1461.296, 9, 1495.211),
    Case(2, 2, 10, True, 1569.199, 7, 1605.954),
    Case(2, 2, 10, False, 1469.011, 9, 1504.536),
    Case(3, 1, 7, True, 1489.971, 6, 1500.764),
    Case(3, 1, 7, False, 1424.394, 8, 1434.949),
    Case(3, 1, 10, True, 1498.730, 6, 1512.454),
    Case(3, 1, 10, False, 1425.100, 8, 1436.731),
    Case(3, 2, 7, True, 1513.369, 8, 1533.343),
    Case(3, 2, 7, False, 1435.751, 10, 1456.139),
    Case(3, 2, 10, True, 1526.338, 8, 1544.036),
    Case(3, 2, 10, False, 1436.845, 10, 1457.266),
    Case(4, 1, 7, True, 1459.457, 7, 1476.339),
    Case(4, 1, 7, False, 1422.521, 8, 1430.200),
    Case(4, 1, 10, True, 1465.075, 6, 1481.097),
    Case(4, 1, 10, False, 1422.539, 8, 1430.253),
)


def exact_cost(case: Case, policy: Policy) -> float:
    """The expected discounted cost of the scored periods, starting from an empty shelf."""
    fresh = [(0,) * (case.life - 1 + case.lead)]
    numbers, costs, moves = {fresh[0]: 0}, [], []
    demand = np.arange(len(CHANCES))
    while fresh:
        states, fresh = np.array(fresh), []
        for state, order in zip(states, np.minimum(policy(states), MOST_ORDERED).astype(int), strict=True):
            shelf = state[: case.life][:: -1 if case.is_lifo else 1]
            left = np.clip(shelf.cumsum() - demand[:, None], 0, shelf)[:, :: -1 if case.is_lifo else 1]
            lost, held = np.maximum(demand - shelf.sum(), 0), left[:, 1:].sum(axis=1)
            outcomes = SHORTAGE_COST * lost + case.waste_cost * left[:, 0] + HOLDING_COST * held
            for sold in range(shelf.sum() + 1):
                after = (*left[sold, 1:].tolist(), *state[case.life :].tolist(), int(order))
                if after not in numbers:
                    numbers[after] = len(numbers)
                    fresh.append(after)
                moves.append(
                    (CHANCES[sold] if sold < shelf.sum() else CHANCES[sold:].sum(), numbers[after], len(costs))
                )
            costs.append(UNIT_COST * order + CHANCES @ outcomes)
    chance, to, start = zip(*moves, strict=True)
    transition = sparse.csr_array((chance, (to, start)), shape=(len(costs), len(costs)))
    weights, per_state, total = np.eye(1, len(costs))[0], np.array(costs), 0.0
    for t in range(-WARM_UP, SCORED):
        total += DISCOUNT**t * (weights @ per_state) if t >= 0 else 0.0
        weights = transition @ weights
    return total


def base_stock(level: int) -> Policy:
    return lambda states: np.maximum(level - states.sum(axis=1), 0)


def scenarios(seed: int) -> tuple[PathLibrary, ScenarioParameters]:
    """One series whose analogues are independent draws of the cases' demand."""
    paths = np.random.default_rng(seed).choice(len(CHANCES), (2048, 64), p=CHANCES)
    totals = np.pad(paths.cumsum(axis=1), ((0, 0), (1, 0))).astype(np.float32)
    library = PathLibrary(totals[np.argsort(totals[:, -1])], np.arange(2048, dtype=np.int32), np.array([0, 2048]))
    one, unlimited, seasonal_index = np.ones(1), np.full(1, 1e6), np.ones((1, 364), np.float32)
    return library, ScenarioParameters(
        np.zeros((1, 1), np.int32), one, seasonal_index, unlimited, unlimited, one, 0 * one, np.array([seed])
    )


def product(case: Case, seed: int = 0) -> Policy:
    # The product counts a lost sale at its margin, and waste with what the unit cost to buy.
    margin, waste_cost = SHORTAGE_COST - UNIT_COST, case.waste_cost + UNIT_COST
    demand, replications, leads = scenarios(seed), REPLICATIONS["day"], np.full(8, case.lead, np.int32)
    fields = (COST, 0.0, 0.0, HOLDING_COST, margin, 0.0, 0.0, 0.0, 1, leads, MIN_MAX, 0.0, 0, case.is_lifo, waste_cost)
    model = SimulationModel(
        ItemParameters(*(np.array([value]) for value in (*fields, 1, False))),
        *demand,
        MONTH,
        common_ranks(replications),
    )
    chosen = choose_with_waste(model.with_items(shelf_life=np.array([case.life])), choose_policies(model)[0])
    rule = policy_array(chosen.reorder_point, chosen.order_up_to, is_stocked=chosen.is_stocked)[0]

    def policy(states: np.ndarray) -> np.ndarray:
        count, ages = len(states), case.life - 1

        def each(value: object) -> np.ndarray:
            return np.array([value] * count)

        stock, due, starts = states[:, :ages].astype(float), states[:, ages:].astype(float), np.arange(count + 1)
        same = (rule, 1, leads, HOLDING_COST, margin, 0.0, False, 1, False, 1, LATER_REVIEWS, 0.0)
        positions = StockPositions(each(0), stock.sum(axis=1), *map(each, same))
        arrivals = np.tile(np.arange(case.lead), count)
        transit = InTransit(starts * case.lead, due.flatten(), case.lead - arrivals, arrivals)
        forecast = demand_forecast(*demand, 0, 1.0, replications)
        plain, _ = decide(forecast, positions, transit, 0 * arrivals, each(False))
        terms = map(each, (case.life, case.is_lifo, waste_cost, 0.0, True, False))
        items = PerishableItems._make((np.arange(count), *terms, plain.policy_quantity, plain.quantity))
        lots = Lots(starts * ages, np.tile(np.arange(1, case.life), count), stock.flatten())
        return decide_by_age(forecast, positions, transit, items, lots, MONTH).quantity

    return policy


def main(seed: int) -> None:
    print("life lead waste issue   optimum  base stock   product   gap")
    costs = []
    for case in CASES:
        costs.append(cost := exact_cost(case, product(case, seed)))
        print(
            f"{case.life:4} {case.lead:4} {case.waste_cost:5} {'LIFO' if case.is_lifo else 'FIFO':>5} "
            f"{case.optimal_cost:9.1f} {case.base_stock_cost:11.1f} {cost:9.1f} {cost / case.optimal_cost - 1:6.2%}"
        )
    best, base = np.array([(case.optimal_cost, case.base_stock_cost) for case in CASES]).T
    gaps, worse = costs / best - 1, (costs > base + 0.01).sum()
    print(f"Mean gap {gaps.mean():.2%}, worst {gaps.max():.2%}; best base stock {(base / best - 1).mean():.2%}.")
    print(f"Worse than the best base stock in {worse} of {len(CASES)}.")


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 0)
