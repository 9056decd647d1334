"""Rollout: one step of policy improvement on the monthly policy, for goods that keep and for goods that expire.

Each candidate q for today's order is simulated on the same scenarios, from today's stock and open orders, with the
monthly policy placing every later order. A line search minimises the mean over replications of

    holding * stock + shortage * (lost sales or back orders) + ordering * orders + wasting * waste + terminal cost

So a unit is charged for as long as it really stays, and credited only with sales that no later order would have
saved. The method is as given in "Rollout Algorithm", https://notes.swasilewski.com/Concepts/Rollout-Algorithm.
Apart from those of the forecast, a period here is one of the series' own steps: see `steps`.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numba import njit

from pipeline.simulation.ageing import Ages, restart_ages, simulate_ageing
from pipeline.simulation.engine import REAL, InventoryState, Schedule, new_state
from pipeline.simulation.lead_times import InTransit, sample_arrivals, sample_lead_times
from pipeline.simulation.lot_sizing import buyable
from pipeline.simulation.metrics import (
    RESIDUE_QUANTA,
    Window,
    fast_tally,
    precise_tally,
    score,
    score_waste,
    shortages,
    unmet_before,
    window_of,
)
from pipeline.simulation.policy import ReorderPolicy, as_policy
from pipeline.simulation.scenarios import PathLibrary, ScenarioParameters
from pipeline.simulation.steps import sample_steps

LATER_REVIEWS = 4  # Conventional: the reviews that are simulated after a slow delivery.
LONGEST_STAY_DAYS = 365  # Conventional: a surplus is charged for its keep for no longer than this.
PERSISTENCE = 0.9  # Conventional: the share of a replication's own level that the next plan will adopt.
FIRST_STRIDE = 0.1  # Conventional: as a share of the order-up-to level.
# Conventional: the standard errors of gain that it takes to depart from the policy.
NOISE_BAR_FOR_SERVICE, NOISE_BAR_FOR_COST = 1.0, 0.5
SHUFFLES = 32  # Conventional: the rows of ranks for new orders. As many again are for open ones.


class StockPositions(NamedTuple):
    """One row for each series. Quantities are in quanta, times in periods, and costs per quantum (and period)."""

    row: np.ndarray  # in the scenario parameters
    on_hand: np.ndarray  # net: below 0 by what customers are owed
    policies: np.ndarray  # of dtype `POLICY`
    review: np.ndarray
    leads: np.ndarray
    holding_cost: np.ndarray
    shortage_cost: np.ndarray  # per period too where customers wait; under a service target, its shadow price
    order_cost: np.ndarray
    has_service_target: np.ndarray  # then an order that the policy calls for is never put off
    steps: np.ndarray  # in one of the forecast's periods
    customers_wait: np.ndarray
    next_review: np.ndarray  # from today: a supplier's calendar may make it more or less than `review`
    horizon: np.ndarray  # what is simulated after a slow delivery; at least `next_review`
    later_shift: np.ndarray  # what later reviews are expected to add to the policy's levels


class DemandForecast(NamedTuple):
    """The demand that a shard's orders are judged on."""

    library: PathLibrary
    parameters: ScenarioParameters
    elapsed: int  # periods since the morning for which the scenarios were made
    days_gone: int  # of the period that holds today
    period_days: float
    ranks: np.ndarray  # shuffles of the replications


class Workspace(NamedTuple):
    """Arrays of periods by replications, which many series can use in turn."""

    state: InventoryState
    lead_times: np.ndarray
    open_arrivals: np.ndarray
    ranks: np.ndarray


class Stock(NamedTuple):
    """One series' saleable stock this morning, and how it ages."""

    on_hand: float  # net of what is owed
    ages: Ages  # its shelf life is 0 if it keeps
    expiring: np.ndarray  # as for `restart_ages`
    waste_cost: float
    longest_stay: float  # the most periods for which a surplus is charged


class Rollout(NamedTuple):
    """What all of one series' candidates share: common random numbers."""

    demand: np.ndarray
    work: Workspace
    stock: Stock
    on_order: float
    later_rate: np.ndarray  # for each replication, the demand per period that will be expected at the end
    policy: ReorderPolicy  # it places every later order
    review: int
    next_review: int
    prices: tuple[float, float, float]  # holding, shortage, ordering


class Search(NamedTuple):
    """Where the line search starts, and how it moves."""

    start: float  # the policy's own quantity
    has_service_target: bool
    unit: float  # strides are multiples of this
    most: float
    resolution: float  # the shortest stride, as a share of the order-up-to level
    noise_bar: float


@njit(cache=True)
def new_workspace(periods: int, ranks: np.ndarray) -> Workspace:
    state = new_state(periods, ranks.shape[1])
    return Workspace(state, np.zeros(state.sales.shape, np.int32), np.zeros_like(state.arriving), ranks)


@njit(cache=True)
def demand_from_today(forecast: DemandForecast, positions: StockPositions, i: int, periods: int) -> np.ndarray:
    row, steps, replications = positions.row[i], positions.steps[i], forecast.ranks.shape[1]
    elapsed = forecast.elapsed * steps + min(forecast.days_gone, steps - 1)
    return sample_steps(forecast.library, forecast.parameters, row, steps, elapsed + periods, replications)[elapsed:]


@njit(cache=True, inline="always")
def slow_lead(leads: np.ndarray) -> int:
    """The 90th percentile of one series' lead times."""
    return leads[len(leads) * 9 // 10]


@njit(cache=True, inline="always")
def later_policy(positions: StockPositions, i: int) -> ReorderPolicy:
    point, level, lot, min_order, pack, is_stocked, is_standing = as_policy(positions.policies[i])
    shift = positions.later_shift[i]
    return ReorderPolicy(point + shift, level + shift, lot, min_order, pack, is_stocked, is_standing)


@njit(cache=True, inline="always")
def waste_tail(shelf_life: int, review: int) -> int:
    """Further periods, simulated for the last deliveries' waste. Without them, putting off an order looks free."""
    return shelf_life - 1 if shelf_life <= LATER_REVIEWS * review else 0


@njit(cache=True, error_model="numpy")
def set_up(
    positions: StockPositions,
    transit: InTransit,
    i: int,
    demand: np.ndarray,
    work: Workspace,
    stock: Stock,
    policy: ReorderPolicy,
) -> Rollout:
    leads, review, periods = positions.leads[i], positions.review[i], len(demand)
    lead_times, open_arrivals = work.lead_times[:periods], work.open_arrivals[: periods + 1]
    sample_lead_times(lead_times, leads, review, work.ranks[:SHUFFLES])
    next_review = positions.next_review[i]
    if next_review != review:
        sample_lead_times(lead_times[next_review:], leads, review, work.ranks[1:SHUFFLES])
    open_arrivals.fill(0)
    on_order = sample_arrivals(open_arrivals, transit, i, leads, work.ranks[SHUFFLES:])
    customers_wait, held, coming, arriving, ordered, sales, closing = work.state
    customers_wait.fill(positions.customers_wait[i])
    state = InventoryState(customers_wait, held, coming, arriving[: periods + 1], ordered, sales, closing)
    rates = np.full(demand.shape[1], demand.sum() / demand.size) if stock.ages.shelf_life else _later_rates(demand)
    prices = positions.holding_cost[i], positions.shortage_cost[i], positions.order_cost[i]
    own = Workspace(state, lead_times, open_arrivals, work.ranks)
    return Rollout(demand, own, stock, on_order, rates, policy, review, next_review, prices)


@njit(cache=True, error_model="numpy")
def _later_rates(demand: np.ndarray) -> np.ndarray:
    """Each replication's rate, shrunk to the mean by the share of the variance that Poisson noise explains."""
    periods, replications = demand.shape
    totals, total, square = np.zeros(replications), 0.0, 0.0
    for t in range(periods):
        for r in range(replications):
            totals[r] += demand[t, r]
    for r in range(replications):
        total, square = total + totals[r], square + totals[r] ** 2
    mean = total / replications + 1e-9
    credibility = PERSISTENCE * max(1 - mean / max(square / replications - mean * mean, 1e-9), 0.0)
    for r in range(replications):
        totals[r] = (mean + credibility * (totals[r] - mean)) / periods
    return totals


@njit(cache=True, error_model="numpy")
def roll_out(rollout: Rollout, quantity: float, costs: np.ndarray) -> float:
    """Fill `costs` with each replication's cost of ordering `quantity` today, and return their sum."""
    (state, lead_times, open_arrivals, _), stock, review = rollout.work, rollout.stock, rollout.review
    (periods, replications), arriving = rollout.demand.shape, state.arriving
    state.on_hand.fill(stock.on_hand)
    state.on_order.fill(rollout.on_order + quantity)
    for t in range(periods + 1):
        for r in range(replications):
            arriving[t, r] = open_arrivals[t, r]
    for r in range(replications):
        arriving[min(lead_times[0, r], periods), r] += quantity
    schedule = Schedule(review, rollout.next_review, 0, periods)  # today's review has been decided
    restart_ages(stock.ages, state, stock.expiring, schedule.start)
    simulate_ageing(state, stock.ages, rollout.demand, lead_times, rollout.policy, schedule)
    if not rollout.policy.is_stocked:
        return 0.0
    return _cost_if_expiring(rollout, quantity, costs) if stock.ages.shelf_life else _cost(rollout, quantity, costs)


@njit(cache=True, inline="always")
def _usual_order(policy: ReorderPolicy, rate: float, review: int) -> float:
    """The gap between the levels and the mean undershoot."""
    return max(policy.order_up_to - policy.reorder_point + rate * review / 2, policy.min_order, policy.pack_size)


@njit(cache=True, fastmath=True, error_model="numpy")
def _cost(rollout: Rollout, quantity: float, costs: np.ndarray) -> float:
    demand, work, stock, _, later_rate, policy, review, next_review, (holding, shortage, ordering) = rollout
    (periods, replications), on_hand, on_order = demand.shape, work.state.on_hand, work.state.on_order
    tally, mean_rate = fast_tally(replications), later_rate.sum() / replications
    score(tally, work.state, demand, Window(0, periods, periods, 0, math.gcd(review, next_review)))
    held, short, orders = tally.stock, shortages(tally, work.state), tally.orders
    usual = _usual_order(policy, mean_rate, review)
    for r in range(replications):
        spent = holding * held[r] + shortage * short[r] + ordering * (orders[r] + (quantity > 0))
        # The terminal cost. Where demand fell, later plans will lower the level with it, and what is above that is
        # held, on average, for half the time it takes to sell. The rest is credited with half the orders it spares.
        position, rate = on_hand[r] + on_order[r], later_rate[r]
        excess = max(position - policy.order_up_to * min(rate / mean_rate, 1.0), 0.0)
        keep = holding * excess * min(excess / (2 * rate), stock.longest_stay)
        costs[r] = spent + keep - ordering * min(position, policy.order_up_to) / usual / 2
    return costs.sum()


@njit(cache=True, error_model="numpy")
def _cost_if_expiring(rollout: Rollout, quantity: float, costs: np.ndarray) -> float:
    """In the tail, only orders and waste are charged."""
    demand, work, stock, _, later_rate, policy, review, next_review, (holding, shortage, ordering) = rollout
    (periods, replications), state, shelf_life = demand.shape, work.state, stock.ages.shelf_life
    tally, tail = precise_tally(replications, is_in_quanta=True), periods - waste_tail(shelf_life, review)
    score(tally, state, demand, Window(0, tail, periods, 0, math.gcd(review, next_review)))
    short = shortages(tally, state)
    for r in range(replications):
        costs[r] = holding * tally.stock[r] + shortage * short[r]
    score(tally, state, demand, window_of(tail, periods, periods))
    score_waste(tally, stock.ages.waste, Window(0, periods, periods, 0, review))
    for r in range(replications):
        costs[r] += stock.waste_cost * tally.waste[r] + ordering * (tally.orders[r] + (quantity > 0))
        if not policy.is_standing and policy.order_up_to > policy.reorder_point:
            # The terminal cost: what is left spares orders. Above the level, it costs its keep and may expire.
            position, rate = state.on_hand[r] + state.on_order[r], max(later_rate[r], 1e-9)
            excess = max(position - policy.order_up_to, 0.0)
            costs[r] += (
                excess * min(excess / (2 * rate), stock.longest_stay) * (holding + stock.waste_cost / shelf_life)
            )
            costs[r] -= ordering * min(position, policy.order_up_to) / _usual_order(policy, rate, review) / 2
    return costs.sum()


@njit(cache=True, error_model="numpy")
def best_order(rollout: Rollout, policy: ReorderPolicy, search: Search, at_start: np.ndarray, least: float) -> float:
    """Walk downhill in strides that halve. `at_start` and `least` are what `roll_out` gave for `search.start`."""
    start, unit, level = search.start, search.unit, policy.order_up_to - min(policy.reorder_point, 0.0)
    smallest = buyable(1e-6, max(policy.min_order, unit), policy.pack_size)
    is_in_debt = rollout.stock.on_hand + rollout.on_order < 0  # some customer's goods have not even been ordered
    floor = smallest if (search.has_service_target or is_in_debt) and start > 0 else 0.0
    usual = buyable(policy.order_up_to - policy.reorder_point, policy.min_order, policy.pack_size)
    # The cost jumps between no order and any order, so the walk begins with a look across that step.
    jumps = [floor, smallest, usual] if rollout.stock.ages.shelf_life else [usual if start == 0 else floor]
    best, tried, at_best, at_candidate = start, [start], np.empty_like(at_start), np.empty_like(at_start)
    stride, direction, failures = np.ceil(FIRST_STRIDE * level / unit), 1.0, 0
    while len(jumps) or (best > 0 and stride >= max(1.0, search.resolution * level / unit)):
        is_jump = len(jumps) > 0
        candidate, is_better = jumps.pop(0) if is_jump else max(best + direction * stride * unit, smallest), False
        if candidate <= search.most and candidate not in tried:
            tried.append(candidate)
            cost = roll_out(rollout, candidate, at_candidate)
            if cost < least:
                best, least, is_better = candidate, cost, True
                at_best, at_candidate = at_candidate, at_best
        if not is_jump:
            # A stride halves once both directions have failed. After a success, the way back is known to fail.
            direction, failures = (direction, 1) if is_better else (-direction, failures + 1)
            if failures == 2:
                stride, failures = np.floor(stride / 2), 0
    return best if best != start and _beats_noise(at_start, at_best, search.noise_bar) else start


@njit(cache=True, error_model="numpy")
def _beats_noise(before: np.ndarray, after: np.ndarray, bar: float) -> bool:
    """A paired test: whether the mean gain is more than `bar` standard errors."""
    gain, square = 0.0, 0.0
    for r in range(len(before)):
        gain, square = gain + before[r] - after[r], square + (before[r] - after[r]) ** 2
    return gain > bar * np.sqrt(max(square - gain * gain / len(before), 0.0))


@njit(cache=True, error_model="numpy")
def until_delivery(rollout: Rollout, quantity: float, arrivals: np.ndarray) -> tuple[float, float, float]:
    """After `roll_out`: the mean stock left at `arrivals`, and the probability and mean of unmet demand until then."""
    state, replications = rollout.work.state, len(arrivals)
    missed, left, short, unmet = unmet_before(state, rollout.demand, arrivals), 0.0, 0.0, 0.0
    for r in range(replications):
        if arrivals[r]:
            left += max(state.closing[arrivals[r] - 1, r], 0.0)
        elif rollout.stock.ages.shelf_life:  # closing stock is net of waste, so the morning's cannot be read from it
            left += max(rollout.stock.on_hand, 0.0)
        else:
            left += max(max(state.closing[0, r], REAL(0)) + state.sales[0, r] - quantity, 0.0)
        short, unmet = short + (missed[r] > RESIDUE_QUANTA), unmet + missed[r]
    return left / replications, short / replications, unmet / replications
