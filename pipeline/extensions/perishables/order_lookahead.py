"""The rollout of `optimize.order_rollout` for a series that expires: from today's lots, with waste costed.

What is decided here is how far to look, whether to search at all, and how finely. A newsvendor's later orders are
the same quantity at every review.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numba import njit

from pipeline.optimize.order_rollout import (
    NOISE_BAR_FOR_COST,
    NOISE_BAR_FOR_SERVICE,
    SHUFFLES,
    DemandForecast,
    Rollout,
    Search,
    Stock,
    StockPositions,
    best_order,
    demand_from_today,
    later_policy,
    new_workspace,
    roll_out,
    set_up,
    slow_lead,
    until_delivery,
    waste_tail,
)
from pipeline.simulation.ageing import new_ages
from pipeline.simulation.lead_times import InTransit
from pipeline.simulation.lot_sizing import buyable
from pipeline.simulation.policy import as_policy, standing_order
from pipeline.simulation.random_numbers import shuffled_ranks
from pipeline.simulation.scenarios import CANDIDATES
from pipeline.simulation.waste_approximation import is_long

# Conventional: a short life's waste turns on the low tail of a few periods' demand. A rollout this brief takes every
# analogue there is, which is cheap. Its noise is then small, and a higher bar gives up little.
BRIEF_PERIODS, NOISE_BAR_IF_BRIEF = 12, 2.0
NEGLIGIBLE_WASTE = 1e-3  # Conventional: as a share of demand.
RESOLUTION = 0.003  # Conventional: waste makes the minimum sharper than it is for goods that keep.
MOST_LEVELS = 4  # Conventional: the search stops at this many times the order-up-to level.


class PerishableItems(NamedTuple):
    """One row for each series that expires, in quanta and periods."""

    place: np.ndarray  # in the positions
    shelf_life: np.ndarray
    is_lifo: np.ndarray
    waste_cost: np.ndarray
    standing: np.ndarray  # the newsvendor's quantity; 0 for any other policy
    is_wasteful: np.ndarray  # its policy expects waste
    follow_exactly: np.ndarray  # it may get no more than its policy orders
    policy_quantity: np.ndarray
    quantity: np.ndarray  # what would be ordered if it kept


class Lots(NamedTuple):
    """Stock on hand, soonest expiry first: that of row `i` is `starts[i]` to `starts[i + 1]`."""

    starts: np.ndarray
    periods_left: np.ndarray  # in which it can be sold, today's included; 0 if it has expired
    quantity: np.ndarray


class DecisionsByAge(NamedTuple):
    quantity: np.ndarray
    expiring: np.ndarray  # mean of today's saleable stock that will expire unsold
    stock_at_delivery: np.ndarray
    stockout_probability: np.ndarray
    lost_before_delivery: np.ndarray


def decide_by_age(
    forecast: DemandForecast,
    positions: StockPositions,
    transit: InTransit,
    items: PerishableItems,
    lots: Lots,
    month: int,
) -> DecisionsByAge:
    """`month` is the number of periods in a month."""
    decisions = DecisionsByAge(*np.zeros((len(DecisionsByAge._fields), len(items.place))))
    forecasts = forecast, forecast._replace(ranks=shuffled_ranks(2 * SHUFFLES, CANDIDATES))
    _decide(forecasts, positions, transit, items, lots, month, decisions)
    return decisions


@njit(cache=True, error_model="numpy")
def _decide(
    forecasts: tuple[DemandForecast, DemandForecast],
    positions: StockPositions,
    transit: InTransit,
    items: PerishableItems,
    lots: Lots,
    month: int,
    out: DecisionsByAge,
) -> None:
    for i in range(len(items.place)):
        place, life, standing = items.place[i], items.shelf_life[i], items.standing[i]
        policy, review = as_policy(positions.policies[place]), positions.review[place]
        is_beyond = is_long(life, review, month * positions.steps[place])
        expired = 0 if is_beyond else positions.next_review[place] + review + life
        periods = slow_lead(positions.leads[place]) + max(positions.horizon[place], expired)
        forecast = forecasts[1] if periods <= BRIEF_PERIODS else forecasts[0]
        periods, replications = periods + waste_tail(life, review), forecast.ranks.shape[1]
        demand, costs = demand_from_today(forecast, positions, place, periods), np.empty(replications)
        stock = _stock(items, lots, i, periods, replications, max(-positions.on_hand[place], 0.0))
        later = standing_order(standing) if policy.is_stocked and standing > 0 else later_policy(positions, place)
        rollout = set_up(positions, transit, place, demand, new_workspace(periods, forecast.ranks), stock, later)

        # Where today's order expires beyond the horizon, only the monthly policy has weighed its waste.
        by_policy = items.policy_quantity[i]
        most = by_policy if items.follow_exactly[i] or (is_beyond and items.is_wasteful[i]) else np.inf
        quantity = min(items.quantity[i], most)
        roll_out(rollout, quantity, costs)
        waste = stock.ages.waste.sum() / replications + positions.on_hand[place] - stock.on_hand
        if policy.is_stocked and (standing > 0 or waste > NEGLIGIBLE_WASTE * rollout.later_rate[0] * periods):
            start, has_target = min(standing, most) if standing > 0 else by_policy, positions.has_service_target[place]
            unit = policy.lot_size if policy.lot_size > 0 else policy.pack_size if policy.pack_size > 0 else 1.0
            most = MOST_LEVELS * policy.order_up_to + buyable(1e-6, max(policy.min_order, unit), policy.pack_size)
            most = min(most, by_policy) if items.follow_exactly[i] else most
            bar = NOISE_BAR_FOR_SERVICE if has_target else NOISE_BAR_FOR_COST
            bar = NOISE_BAR_IF_BRIEF if replications == CANDIDATES else bar
            search = Search(start, has_target, unit, most, RESOLUTION, bar)
            quantity = best_order(rollout, policy, search, costs, roll_out(rollout, start, costs))
            roll_out(rollout, quantity, costs)
        arrivals = np.minimum(rollout.work.lead_times[0], np.int32(periods - 1))
        out.quantity[i], out.expiring[i] = quantity, _expiring(rollout, lots, i)
        out.stock_at_delivery[i], out.stockout_probability[i], out.lost_before_delivery[i] = until_delivery(
            rollout, quantity, arrivals
        )


@njit(cache=True)
def _stock(items: PerishableItems, lots: Lots, i: int, periods: int, replications: int, owed: float) -> Stock:
    life = items.shelf_life[i]
    expiring, on_hand = np.zeros((min(life, periods), replications)), 0.0
    for k in range(lots.starts[i], lots.starts[i + 1]):
        left = min(lots.periods_left[k], life)
        on_hand += lots.quantity[k] * (left > 0)
        for r in range(replications * (0 < left <= periods)):
            expiring[left - 1, r] += lots.quantity[k]
    ages = new_ages(periods, replications, life, items.is_lifo[i])
    return Stock(on_hand - owed, ages, expiring, items.waste_cost[i], float(life))


@njit(cache=True, error_model="numpy")
def _expiring(rollout: Rollout, lots: Lots, i: int) -> float:
    """After `roll_out`: the mean of today's saleable stock that expires unsold."""
    (periods, replications), ages = rollout.demand.shape, rollout.stock.ages
    stock, last, beyond, mean = 0.0, 0, 0.0, 0.0
    for k in range(lots.starts[i], lots.starts[i + 1]):
        left = min(lots.periods_left[k], ages.shelf_life)
        stock, last = stock + lots.quantity[k] * (left > 0), min(left, periods)
        if left > periods:  # beyond the horizon, mean demand takes the oldest first
            beyond = max(beyond, stock - rollout.later_rate[0] * left)
    for r in range(replications):
        wasted = 0.0
        for t in range(last):
            wasted += ages.waste[t, r]
        mean += max(min(wasted, stock), beyond) / replications
    return mean
