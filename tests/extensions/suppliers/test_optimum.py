"""Joint orders against the optimum of dynamic programming: Poisson demand, lost sales, daily review, no lead time.

The product's decision is taken in every state, and its mean cost is then worked out exactly on the same Markov chain.
"""

import functools
import itertools
from typing import NamedTuple

import numpy as np
import pandas as pd
import pytest
from scipy.stats import poisson

from pipeline.extensions.price_breaks.price_list import PriceList
from pipeline.extensions.suppliers.intervals import economic_intervals
from pipeline.extensions.suppliers.joint_order import Lines, Terms, joint_order
from pipeline.extensions.suppliers.line_options import line_options
from pipeline.optimize.order_lookahead import decide, demand_forecast
from pipeline.optimize.order_problem import OrderProblem
from pipeline.optimize.order_rollout import StockPositions
from pipeline.optimize.policy_evaluation import COST, MIN_MAX, ItemParameters, SimulationModel, common_ranks, take
from pipeline.optimize.policy_search import choose_policies
from pipeline.simulation.lead_times import InTransit
from pipeline.simulation.policy import policy_array
from pipeline.simulation.scenarios import ScenarioParameters
from pipeline.storage.scenarios import NO_LIBRARY

REPLICATIONS = 256


class Case(NamedTuple):
    """Every unit is worth 1, and costs 1 a day to hold."""

    rates: tuple[float, ...]
    shortage_cost: float
    line_cost: float
    order_cost: float
    minimum: float
    states: int  # stock is below this


CASES = {
    "two items, an order cost": Case((2, 3), 20, 0, 30, 0, 24),
    "two unlike items, with line costs": Case((1, 4), 30, 4, 30, 0, 28),
    "two items, a minimum": Case((2, 3), 20, 0, 0, 15, 26),
    "two items, both": Case((2, 2), 20, 1, 15, 16, 24),
    "three items, an order cost": Case((1, 1, 1.5), 20, 1, 20, 0, 12),
    "three items, a minimum": Case((0.5, 1, 1.5), 15, 0, 5, 9, 13),
}


def chain(case):
    """The states, each one's cost for the day once it has been ordered up to, and the chances of the next."""
    stock = np.arange(case.states)
    moves, costs = [], []
    for rate in case.rates:
        move = poisson.pmf(stock[:, None] - stock, rate)
        move[:, 0] = poisson.sf(stock - 1, rate)
        left = move @ stock
        moves.append(move)
        costs.append(left + case.shortage_cost * (rate - stock + left))
    states = np.array(list(itertools.product(stock, repeat=len(case.rates))))
    return states, functools.reduce(np.add.outer, costs).ravel(), functools.reduce(np.kron, moves)


def ordering_costs(case, quantity):
    total = quantity.sum(axis=-1)
    is_refused = (quantity < 0).any(axis=-1) | ((total > 0) & (total < case.minimum))
    return np.where(is_refused, np.inf, case.order_cost * (total > 0) + case.line_cost * (quantity > 0).sum(axis=-1))


def mean_cost(step, states):
    """By relative value iteration, damped against periodic chains."""
    values = np.zeros(states)
    while np.ptp(gain := step(values) - values) > 1e-3:
        values += 0.7 * (gain - gain[0])
    return gain.mean()


def decisions(case, states):
    """What the product orders in each state, from its interval to its joint order."""
    count, rates = len(case.rates), np.array(case.rates, float)
    terms = {"order_cost": case.order_cost, "min_order_value": case.minimum, "load_capacity": 0.0}
    lines = {"series_id": range(count), "supplier": "S", "location": "L", "review_days": 1.0, "objective": "cost"}
    lines |= {"rate": rates, "spread": np.sqrt(rates), "spread_days": 1.0, "growth": 0.5, "lead_days": 0.0}
    lines |= {"holding": 1.0, "shortage": case.shortage_cost, "line_cost": case.line_cost, "least_lot": 1.0}
    lines |= {"service_target": np.nan, "customers_wait": False, "unit_value": 1.0, "unit_load": 0.0}
    chosen = economic_intervals(pd.DataFrame(lines | terms | {"shelf_life_days": np.nan})).iloc[0]
    interval, spare = chosen["interval_days"], chosen["interval_days"] - chosen["economic_days"]

    def each(value, dtype=float):
        return np.full(count, value, dtype)

    items = ItemParameters(
        *(each(COST, int), each(0), each(0), each(1), each(case.shortage_cost), each(case.line_cost), each(0), each(0)),
        *(each(interval, int), np.zeros((count, 128), np.int32), each(MIN_MAX, int), each(0), each(0, int)),
        *(each(False, bool), each(0), each(1, int), each(False, bool)),
    )
    leaves, index = np.full((count, 1), -1, np.int32), np.ones((count, 64), np.float32)
    demand = ScenarioParameters(leaves, rates, index, each(1e9), each(1e9), each(1), each(0), np.arange(count) + 1)
    policy, _ = choose_policies(SimulationModel(items, NO_LIBRARY, demand, 30, common_ranks(REPLICATIONS)))

    # One row for each item and level of stock.
    row, stock = np.divmod(np.arange(count * case.states), case.states)
    items, policy, stock, no = take(items, row), take(policy, row), stock.astype(float), np.zeros(len(row), bool)
    positions = StockPositions(
        *(row, stock, policy_array(policy.reorder_point, policy.order_up_to), items.review, items.lead_times),
        *(items.holding_cost, items.shortage_cost, items.order_cost, no, items.steps, no),
        *(items.review, items.review + np.maximum(items.review, 3), 0 * stock),
    )
    nothing = np.zeros(0, np.int64)
    transit = InTransit(np.zeros(len(row) + 1, np.int64), np.zeros(0), nothing, nothing)
    forecast = demand_forecast(NO_LIBRARY, demand, 0, 1.0, REPLICATIONS)
    wanted = decide(forecast, positions, transit, nothing, no)[0].quantity
    rows = pd.DataFrame({"quantity": wanted, "most": wanted + case.minimum, "position": stock, "policy": "min_max"})
    rows = rows.assign(
        **dict.fromkeys(["quantum", "order_quantity", "wait_days", "chance_days", "unit_value"], 1.0),
        **dict.fromkeys(["pack_size", "min_order", "shelf_life_days", "load_capacity"], 0.0),
        reorder_point=policy.reorder_point,
        order_up_to=policy.order_up_to,
        safety_stock=(policy.reorder_point - policy.protection_demand).clip(0),
        next_review_days=interval,
        holding_cost=365.0,
        order_cost=case.line_cost,
    )
    options, ones = line_options(OrderProblem(rows, forecast, positions, transit, None)), np.ones(len(row))
    prices = PriceList(0 * ones[:, None], ones[:, None])
    everything = Lines(options, prices, 0 * ones, ones, items.order_cost, np.inf * ones, no, no)
    ordered = np.zeros(states.shape, int)
    for k, places in enumerate(states + case.states * np.arange(count)):
        if wanted[places].any():
            order = joint_order(everything.take(places), Terms(*terms.values(), interval, 1, False, spare))
            ordered[k] = order.quantity * order.goes
    return ordered


def excess_cost(case):
    states, daily, moves = chain(case)
    ordering = ordering_costs(case, (states - states[:, None]).astype(np.int8))
    best = mean_cost(lambda values: (ordering + (daily + moves @ values)).min(axis=1), len(states))
    ordered = decisions(case, states)
    after = np.ravel_multi_index((states + ordered).T, [case.states] * len(case.rates), mode="clip")
    charged = ordering_costs(case, ordered)
    assert np.isfinite(charged).all(), "an order would be refused"
    return mean_cost(lambda values: charged + (daily + moves @ values)[after], len(states)) / best - 1


@pytest.mark.parametrize("name", CASES)
def test_the_cost_is_within_two_percent_of_the_optimum(name):
    assert -1e-3 <= excess_cost(CASES[name]) <= 0.02
