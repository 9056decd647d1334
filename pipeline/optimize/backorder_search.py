"""The cheapest (R, s, S) or (R, s, nQ) policy where customers wait. Back orders make the problem separate.

The gap S - s minimises the cost of a renewal cycle, as in `models.min_max`, but on a coarse lattice and for the
sampled demand. With G the cost of a review interval that starts from a position, and m the renewal mass function,

    cost(s, S) = (order cost + sum_j m(j) G(S - j)) / sum_j m(j),  over 0 <= j < S - s

Moving both levels by one quantum then moves the net stock of every sample path by one quantum. So a single simulation,
with packs and orders that cross, prices every reorder point. The cheapest is the lowest at which

    P(net stock < 0) <= holding_cost * (1 + obsolescence) / (holding_cost + shortage_cost)

Obsolescence counts the cover of the mean net stock: what is on order stands against the demand of the lead time.

The reorder point may be below 0, but S never is: whatever is owed at an order is bought.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numba import njit

from pipeline.optimize.obsolescence import HORIZONS_PER_YEAR, obsolescence
from pipeline.optimize.policy_evaluation import (
    BASE_STOCK,
    COST,
    FIXED_QUANTITY,
    ItemParameters,
    ScenarioSet,
    SimulationModel,
    common_ranks,
    evaluate_policy,
    policy_of,
    sample_scenarios,
)
from pipeline.optimize.starting_positions import review_totals
from pipeline.simulation.lot_sizing import nearest_lot
from pipeline.simulation.metrics import total
from pipeline.simulation.policy import ReorderPolicy
from pipeline.simulation.scenarios import CANDIDATES

# Conventional: the reorder point is a far quantile, and two simulations leave time for this many times the paths.
MORE_REPLICATIONS = 4
MOST_GAPS, MOST_LOTS = 96, 3.0  # Conventional: the gaps that are tried, up to this many economic order quantities.
LEAST_SAVING = 1e-4  # Conventional: the share of the cost that a larger gap must save.


class Levels(NamedTuple):
    """One entry for each series, in quanta; NaN unless its customers wait and its objective is cost."""

    reorder_point: np.ndarray
    gap: np.ndarray


class _Prices(NamedTuple):
    """Holding and shortage are per quantum and period."""

    holding: float
    shortage: float
    ordering: float
    rate: float  # this and the horizon set the cost of obsolescence
    horizon: int


def cheapest_levels(simulation: SimulationModel, is_searched: bool = True) -> Levels:
    items = simulation.items
    levels = Levels(*(np.full(len(items.objective), np.nan) for _ in Levels._fields))
    if len(rows := np.flatnonzero(items.customers_wait & (items.objective == COST) & is_searched)):
        ranks = common_ranks(min(MORE_REPLICATIONS * simulation.ranks.shape[1], CANDIDATES))
        _cheapest_levels(simulation._replace(ranks=ranks), rows, levels)
    return levels


@njit(cache=True, error_model="numpy")
def _cheapest_levels(simulation: SimulationModel, rows: np.ndarray, levels: Levels) -> None:
    items = simulation.items
    for row in rows:
        scenarios, horizon = sample_scenarios(simulation, row), simulation.horizon * items.steps[row]
        rate = scenarios.later_rate
        prices = _Prices(items.holding_cost[row], items.shortage_cost[row], items.order_cost[row], rate, horizon)
        gap = _gap(scenarios, items, row, prices)
        net_stock = _net_stock(scenarios, policy_of(items, row, 0.0, gap))
        levels.reorder_point[row] = _cheapest_shift(net_stock, prices, gap)
        levels.gap[row] = gap


@njit(cache=True)
def _net_stock(scenarios: ScenarioSet, policy: ReorderPolicy) -> np.ndarray:
    """At the close of every scored period of every replication."""
    evaluate_policy(scenarios, policy)
    return scenarios.state.closing[scenarios.scored_from :].ravel()


@njit(cache=True, error_model="numpy")
def _cheapest_shift(net_stock: np.ndarray, prices: _Prices, order_up_to: float) -> float:
    """How far to raise the levels of a policy that had this net stock and this order-up-to level."""
    low, high = -order_up_to - 1, max(np.ceil(-net_stock.min()), -order_up_to)
    mean = total(net_stock) / len(net_stock)
    while high - low > 1:
        shift, short = np.floor((low + high) / 2), 0
        for k in range(len(net_stock)):
            short += net_stock[k] < -shift
        keeping = prices.holding * (1 + obsolescence(mean + shift, prices.rate, prices.horizon))
        is_enough = short / len(net_stock) * (prices.holding + prices.shortage) <= keeping
        low, high = (low, shift) if is_enough else (shift, high)
    return high


@njit(cache=True, error_model="numpy")
def _gap(scenarios: ScenarioSet, items: ItemParameters, row: int, prices: _Prices) -> float:
    """S - s, or Q. It is at most a year's demand, unless no less can be bought."""
    is_in_lots, gap = items.kind[row] == FIXED_QUANTITY, 1.0
    if items.kind[row] != BASE_STOCK and prices.ordering > 0 and prices.rate > 0:
        lot = np.sqrt(2 * prices.ordering * prices.rate * (1 / prices.holding + 1 / prices.shortage))
        reach = max(min(MOST_LOTS * lot + 1, prices.rate * prices.horizon * HORIZONS_PER_YEAR), 1.0)
        gap = _renewal_gap(scenarios, prices, reach, is_in_lots)
    if is_in_lots:  # as with lost sales, a lot covers a review's demand
        return nearest_lot(max(gap, prices.rate * scenarios.review), items.min_order[row], items.pack_size[row])
    return gap


@njit(cache=True, error_model="numpy")
def _renewal_gap(scenarios: ScenarioSet, prices: _Prices, reach: float, is_in_lots: bool) -> float:
    """The cheapest gap up to `reach`, on a lattice whose points are `width` quanta apart."""
    width = np.ceil(reach / MOST_GAPS)
    gaps = int(reach / width)
    costs = _position_costs(scenarios, prices, width, gaps) * scenarios.review
    pmf = _lattice_pmf(review_totals(scenarios.demand[scenarios.first_review :], scenarios.review), width, gaps)
    if pmf[0] >= 1:
        return 1.0
    # Under (R, s, nQ) every position is as likely, and a review orders if its demand passes a multiple of Q.
    mass = np.ones(gaps) if is_in_lots else _renewal_mass(pmf)
    cycle_costs, reviews, orders, beyond = np.zeros(gaps), 0.0, 0.0, 1.0  # for each S from the cheapest position up
    best, least = 0, np.inf
    for j in range(gaps):
        beyond -= pmf[j]
        reviews, orders = reviews + mass[j], orders + beyond if is_in_lots else 1.0
        for top in range(gaps):
            cycle_costs[top] += mass[j] * costs[gaps + top - j]
        cost = (prices.ordering * orders + cycle_costs.min()) / reviews
        if cost < least * (1 - LEAST_SAVING):
            best, least = j, cost
    return (best + 1) * width if is_in_lots else best * width + np.floor((width + 1) / 2)


@njit(cache=True, error_model="numpy")
def _position_costs(scenarios: ScenarioSet, prices: _Prices, width: float, each_way: int) -> np.ndarray:
    """The cost per period of each position after a review. The cheapest is at `each_way`."""
    net_stock = _net_stock(scenarios, ReorderPolicy(-1.0, 0.0, 0.0, 0.0, 0.0, True, False))  # from a position of 0
    cheapest, count = _cheapest_shift(net_stock, prices, 0.0), 2 * each_way
    lowest = cheapest - each_way * width
    # The periods whose demand since the review lies just above each position, and the sum of that demand.
    periods, demand, mean = np.zeros(count), np.zeros(count), total(net_stock) / len(net_stock)
    for net in net_stock:
        if -net > lowest:
            k = min(int((-net - lowest) / width), count - 1)
            periods[k], demand[k] = periods[k] + 1, demand[k] - net
    costs, periods_above, demand_above = np.zeros(count), 0.0, 0.0
    for k in range(count - 1, -1, -1):
        position = lowest + k * width
        periods_above, demand_above = periods_above + periods[k], demand_above + demand[k]
        owed = (demand_above - periods_above * position) / len(net_stock)
        held = position + mean + owed
        ageing = obsolescence(mean + (position + cheapest) / 2, prices.rate, prices.horizon) * (position - cheapest)
        costs[k] = prices.holding * (held + ageing) + prices.shortage * owed
    return costs


@njit(cache=True, error_model="numpy")
def _lattice_pmf(totals: np.ndarray, width: float, count: int) -> np.ndarray:
    """The first `count` probabilities. Each total is split between its two neighbours, which keeps the mean."""
    pmf = np.zeros(count + 1)
    for points in totals / width:
        k = int(points)
        if k < count:
            pmf[k] += k + 1 - points
            pmf[k + 1] += points - k
    return pmf[:count] / len(totals)


@njit(cache=True, error_model="numpy")
def _renewal_mass(pmf: np.ndarray) -> np.ndarray:
    """For each j, the expected reviews of a cycle that leave the position j points below S."""
    mass = np.zeros(len(pmf))
    for j in range(len(pmf)):
        entering = 1.0 if j == 0 else 0.0
        for k in range(1, j + 1):
            entering += pmf[k] * mass[j - k]
        mass[j] = entering / (1 - pmf[0])
    return mass
