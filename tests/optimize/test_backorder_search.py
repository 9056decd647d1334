"""Policies for customers who wait, against the exact theory of Poisson demand with a fixed lead time."""

from itertools import product
from typing import NamedTuple

import numpy as np
import pytest
from scipy.stats import poisson

from pipeline import models
from pipeline.optimize.order_lookahead import decide, demand_forecast
from pipeline.optimize.order_rollout import LATER_REVIEWS, StockPositions
from pipeline.optimize.policy_evaluation import (
    BASE_STOCK,
    COST,
    CYCLE_SERVICE,
    FILL_RATE,
    FIXED_QUANTITY,
    MIN_MAX,
    ItemParameters,
    SimulationModel,
    common_ranks,
    evaluate_levels,
)
from pipeline.optimize.policy_search import choose_policies
from pipeline.simulation.lead_times import InTransit
from pipeline.simulation.policy import policy_array
from pipeline.simulation.scenarios import REPLICATIONS, ScenarioParameters
from pipeline.storage.scenarios import NO_LIBRARY


class Case(NamedTuple):
    """Holding costs 1 a period."""

    rate: float
    lead: int
    order_cost: float = 0.0
    backorder_cost: float = 0.0
    review: int = 1
    kind: int = MIN_MAX
    objective: int = COST
    target: float = 0.0


class Exact(NamedTuple):
    cost: float
    fill_rate: float
    cycle_service: float
    backorders: float
    stock: float


def exact(case, reorder_point, order_up_to):
    """From the stationary distribution of the position after a review, which is solved for as a Markov chain."""
    positions = np.arange(reorder_point + 1, order_up_to + 1)
    sold = np.arange(int(case.rate * case.review * 3 + 40))
    after = positions[:, None] - sold
    refilled = (
        positions[(after - positions[0]).astype(int) % len(positions)] if case.kind == FIXED_QUANTITY else order_up_to
    )
    to = (np.where(after <= reorder_point, refilled, after) - positions[0]).astype(int)
    chances, moves = poisson.pmf(sold, case.rate * case.review), np.zeros((len(positions),) * 2)
    np.add.at(moves, (np.arange(len(positions))[:, None], to), chances)
    share = np.linalg.solve((np.eye(len(positions)) - moves + 1).T, np.ones(len(positions)))

    def owed(periods):
        mean = case.rate * periods
        return share @ (mean * poisson.sf(positions - 1, mean) - positions * poisson.sf(positions, mean))

    spans = case.lead + np.arange(1, case.review + 1)
    backorders = np.mean([owed(span) for span in spans])
    stock = share @ positions - case.rate * spans.mean() + backorders
    orders = share @ ((after <= reorder_point) @ chances) / case.review
    # A cycle is short if it ends in debt, unless nobody came in it.
    is_served = poisson.cdf(positions, case.rate * spans[-1]) + chances[0] * poisson.sf(
        positions, case.rate * case.lead
    )
    return Exact(
        stock + case.backorder_cost * backorders + case.order_cost * orders,
        1 - (owed(spans[-1]) - owed(case.lead)) / (case.rate * case.review),
        share @ is_served,
        backorders,
        stock,
    )


def model(cases, period="day"):
    rate, lead, order_cost, backorder_cost, review, kind, objective, target = map(np.array, zip(*cases, strict=True))
    count, rate = len(cases), rate.astype(float)
    items = ItemParameters(*(np.zeros(count) for _ in ItemParameters._fields))._replace(
        objective=objective,
        target=target,
        holding_cost=np.ones(count),
        shortage_cost=backorder_cost.astype(float),
        order_cost=order_cost.astype(float),
        review=review,
        lead_times=np.repeat(lead[:, None], 8, axis=1).astype(np.int32),
        kind=kind,
        shelf_life=np.zeros(count, np.int64),
        is_lifo=np.zeros(count, bool),
        steps=np.ones(count, np.int64),
        customers_wait=np.ones(count, bool),
    )
    leaves, index = np.full((count, 1), -1, np.int32), np.ones((count, 364), np.float32)
    parameters = ScenarioParameters(leaves, rate, index, rate, rate, np.ones(count), 0 * rate, np.arange(count))
    return SimulationModel(
        items, NO_LIBRARY, parameters, {"day": 30, "week": 4}[period], common_ranks(REPLICATIONS[period])
    )


def excess_costs(cases, period):
    solution, _ = choose_policies(model(cases, period))
    found = map(exact, cases, solution.reorder_point, solution.order_up_to)
    best = (models.optimal_min_max(poisson(c.rate), 1, c.backorder_cost, c.order_cost, c.lead) for c in cases)
    return np.array([ours.cost / theirs.cost - 1 for ours, theirs in zip(found, best, strict=True)]), solution


def grid(rates, leads, cycles):
    """The order costs are those whose economic order lasts so many periods."""
    return [
        Case(rate, lead, rate * cycle**2 / 2, ratio)
        for rate, lead, cycle, ratio in product(rates, leads, cycles, (2, 9, 19, 49))
    ]


def test_the_oracle_agrees_with_the_published_optimum():
    assert exact(Case(10, 0, 64, 9), 6, 40).cost == pytest.approx(35.022, abs=1e-3)


@pytest.mark.parametrize(
    ("period", "cases"),
    [("day", grid((0.2, 2, 10), (1, 7, 21), (0, 3, 14, 40))), ("week", grid((0.5, 5, 70), (1, 2, 6), (0, 1.5, 3, 8)))],
)
def test_the_policy_costs_within_one_percent_of_the_optimum(period, cases):
    excess, solution = excess_costs(cases, period)
    assert excess.min() > -1e-6
    assert [case for case, each in zip(cases, excess, strict=True) if each > 0.01] == []
    assert solution.reorder_point.min() < -1  # the grid has cases in which it pays to let back orders gather


@pytest.mark.parametrize("kind", [MIN_MAX, FIXED_QUANTITY, BASE_STOCK])
def test_each_kind_is_near_the_best_of_its_kind_with_weekly_reviews(kind):
    cases = [Case(1, 10, order_cost, ratio, 7, kind) for order_cost, ratio in product((40, 200), (4, 19))]
    solution, _ = choose_policies(model(cases))
    gaps = [1] if kind == BASE_STOCK else range(7, 28, 4)
    for case, point, level in zip(cases, solution.reorder_point, solution.order_up_to, strict=True):
        least = min(exact(case, s, s + gap).cost for s in range(6, 22) for gap in gaps)
        assert exact(case, point, level).cost <= 1.01 * least


@pytest.mark.parametrize(("objective", "measure"), [(FILL_RATE, "fill_rate"), (CYCLE_SERVICE, "cycle_service")])
def test_a_target_is_met_and_promised_as_the_formula_says(objective, measure):
    terms = product((0.5, 4, 20), (3, 14), (0, 12, 30), (MIN_MAX, FIXED_QUANTITY), (0.85, 0.97))
    cases = [
        Case(rate, lead, rate * cycle**2 / 2, 0, 7, kind, objective, goal) for rate, lead, cycle, kind, goal in terms
    ]
    solution, _ = choose_policies(model(cases))
    truth = Exact(*np.transpose(list(map(exact, cases, solution.reorder_point, solution.order_up_to))))
    for name in ("fill_rate", "cycle_service"):
        error = getattr(solution, name) - getattr(truth, name)
        assert abs(error.mean()) < 0.003 and abs(error).max() < 0.04
    assert (getattr(solution, measure) >= [case.target - 1e-9 for case in cases]).all()
    assert (solution.stock / truth.stock).mean() == pytest.approx(1, abs=0.01)
    assert (solution.backorders / truth.backorders).mean() == pytest.approx(1, abs=0.05)


def test_a_lean_policy_pays_for_all_that_it_owes():
    """With nothing in stock, a unit waits for the lead time and, on average, half a review and a day more."""
    cases = [Case(3, 20, review=7), Case(0.1, 20, review=7)]
    found = evaluate_levels(model(cases), np.array([[-1.0], [-12]]), np.zeros((2, 1)))
    assert found.wait[0, 0] == pytest.approx(20 + 4, rel=0.02)
    assert found.backorders[1, 0] == pytest.approx(exact(cases[1], -12, 0).backorders, rel=0.05)
    assert not found.fill_rate.any() and not found.stock.any()


def test_the_look_ahead_buys_what_is_owed_and_keeps_an_optimal_base_stock():
    """With back orders and no order cost, base stock is optimal from any position, so there is nothing to improve."""
    case, net_stock = Case(10, 14, 0, 19), np.array([100.0, 0, -150, -150])
    level, count = models.optimal_min_max(poisson(10), 1, 19, 0, 14).order_up_to, len(net_stock)
    policies = policy_array(
        np.full(count, level - 1), level, is_stocked=[True, True, True, False]
    )  # the last is not due
    simulation, ones = model([case] * count), np.ones(count)
    items, nothing = simulation.items, np.zeros(0, np.int64)
    costs = ones, items.shortage_cost, 0 * ones
    shelf = np.arange(count), net_stock, policies, items.review, items.lead_times
    later = {"next_review": items.review, "horizon": LATER_REVIEWS * items.review, "later_shift": 0 * ones}
    positions = StockPositions(*shelf, *costs, ones < 0, items.steps, customers_wait=ones > 0, **later)
    transit = InTransit(np.zeros(count + 1, np.int64), np.zeros(0), nothing, nothing)
    forecast = demand_forecast(NO_LIBRARY, simulation.parameters, 0, 1.0, REPLICATIONS["day"])
    decisions, _ = decide(forecast, positions, transit, nothing, ones < 0)
    assert decisions.quantity == pytest.approx([*(level - net_stock[:3]), 0], abs=5)
    assert decisions.lost_before_delivery == pytest.approx([40, 140, 140, 140], abs=3)
    assert decisions.stock_at_delivery == pytest.approx(0, abs=0.1)
