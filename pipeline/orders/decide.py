"""Today's order for each series, judged against the shelf that it will arrive to.

Each candidate quantity is played on the series' scenarios, from today's stock and open orders, with the monthly
rule placing every later order. So a unit is charged for as long as it really stays, and credited only with sales
that no later order would have saved.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numba import njit

from pipeline.simulate.chance import shuffled_ranks
from pipeline.simulate.engine import Ledger, Rule, buyable, expect, new_ledger, order_quantity, play, restart
from pipeline.simulate.scenarios import Library, Recipes, lay_out

LATER_REVIEWS = 4
LONGEST_STAY_DAYS = 365


class Shelves(NamedTuple):
    """One row for each series. Quantities are in steps, times in periods, and costs per step (and period)."""

    row: np.ndarray  # in the recipes
    on_hand: np.ndarray
    rules: np.ndarray  # the fields of `Rule`
    review: np.ndarray
    leads: np.ndarray
    holding_cost: np.ndarray
    shortage_cost: np.ndarray  # for a service target, the cost at which its rule would be the cheapest
    order_cost: np.ndarray
    is_promised: np.ndarray  # it has a service target, so an order that the rule calls for is never put off


class InTransit(NamedTuple):
    """Open orders, sorted by series: those of series `i` are `starts[i]` to `starts[i + 1]`."""

    starts: np.ndarray
    quantity: np.ndarray
    age: np.ndarray
    due: np.ndarray  # periods until the promised date; below 0 if there is none, or it has passed


class Decisions(NamedTuple):
    quantity: np.ndarray
    rule_quantity: np.ndarray
    shelf_at_delivery: np.ndarray  # mean stock left when an order placed today arrives
    stockout_chance: np.ndarray  # of losing a sale before then
    lost_before_delivery: np.ndarray  # mean
    demand_to_cover: np.ndarray  # mean demand from that arrival until the next review's


def decide(
    library: Library,
    recipes: Recipes,
    shelves: Shelves,
    transit: InTransit,
    elapsed: int,
    period_days: float,
    lanes: int,
) -> Decisions:
    """`elapsed` is the number of periods since the morning for which the recipes were made."""
    stay = LONGEST_STAY_DAYS / period_days
    return Decisions(*_decide(library, recipes, shelves, transit, elapsed, stay, shuffled_ranks(64, lanes)))


class _Trial(NamedTuple):
    demand: np.ndarray
    lead: np.ndarray
    arrival: np.ndarray  # open orders by lanes
    open_quantity: np.ndarray
    later_rate: np.ndarray  # by lane: the demand per period that will be expected at the end
    ledger: Ledger
    rule: Rule
    review: int


@njit(cache=True, error_model="numpy")
def _decide(
    library: Library,
    recipes: Recipes,
    shelves: Shelves,
    transit: InTransit,
    elapsed: int,
    stay: float,
    ranks: np.ndarray,
) -> np.ndarray:
    out = np.zeros((6, len(shelves.row)))
    lanes = ranks.shape[1]
    by_rule, costs = np.empty(lanes), np.empty(lanes)
    for i in range(len(shelves.row)):
        trial = _set_up(library, recipes, shelves, transit, i, elapsed, ranks)
        rule = trial.rule
        quantity = order_quantity(rule, shelves.on_hand[i] + trial.open_quantity.sum())
        out[0, i] = out[1, i] = quantity
        least = _cost(trial, shelves, i, quantity, stay, by_rule)
        _outlook(trial, out, i)
        if rule.reorder_point < 0:
            continue

        # Walk downhill from the rule's quantity, in strides that shrink to one pack.
        pack = rule.pack_size if rule.pack_size > 0 else 1.0
        smallest = buyable(1e-6, max(rule.min_order, pack), rule.pack_size)
        floor = smallest if shelves.is_promised[i] and quantity > 0 else 0.0
        best, stride = quantity, np.ceil(0.1 * rule.order_up_to / pack)
        usual = buyable(rule.order_up_to - rule.reorder_point, rule.min_order, rule.pack_size)
        other = usual if quantity == 0 else floor
        cost = _cost(trial, shelves, i, other, stay, costs)
        if cost < least:
            best, least = other, cost
        direction, failures = 1.0, 0
        while best > 0 and stride >= max(1.0, 0.015 * rule.order_up_to / pack):
            candidate = max(best + direction * stride * pack, smallest)
            cost = _cost(trial, shelves, i, candidate, stay, costs)
            if cost < least:
                best, least, failures = candidate, cost, 1
            else:
                direction, failures = -direction, failures + 1
            if failures == 2:
                stride, failures = np.floor(stride / 2), 0

        # Depart from the rule only for a gain that is more than the scenarios' own noise.
        _cost(trial, shelves, i, best, stay, costs)
        gain, square = 0.0, 0.0
        for lane in range(lanes):
            gain, square = gain + by_rule[lane] - costs[lane], square + (by_rule[lane] - costs[lane]) ** 2
        if gain > (1.0 if shelves.is_promised[i] else 0.5) * np.sqrt(max(square - gain * gain / lanes, 0.0)):
            out[0, i] = best
    return out


@njit(cache=True, error_model="numpy")
def _set_up(
    library: Library,
    recipes: Recipes,
    shelves: Shelves,
    transit: InTransit,
    i: int,
    elapsed: int,
    ranks: np.ndarray,
) -> _Trial:
    leads, review, lanes = shelves.leads[i], shelves.review[i], ranks.shape[1]
    periods = leads[len(leads) * 9 // 10] + LATER_REVIEWS * review
    demand = lay_out(library, recipes, shelves.row[i], elapsed + periods, lanes)[elapsed:]
    lead = np.zeros((periods, lanes), np.int32)
    for t in range(0, periods, review):
        for lane in range(lanes):
            lead[t, lane] = leads[ranks[t // review % 32, lane] * len(leads) // lanes]

    first, orders = transit.starts[i], transit.starts[i + 1] - transit.starts[i]
    arrival = np.zeros((orders, lanes), np.int64)
    for k in range(orders):
        age, due, passed = transit.age[first + k], transit.due[first + k], 0
        while passed < len(leads) and leads[passed] < age:
            passed += 1
        for lane in range(lanes):
            rank = ranks[32 + k % 32, lane]
            if due >= 0:  # as promised, or as much later as this supplier runs behind its usual
                arrival[k, lane] = due + max(leads[rank * len(leads) // lanes] - leads[len(leads) // 2], 0)
            elif passed < len(leads):  # as the orders that took at least this long
                arrival[k, lane] = leads[passed + rank * (len(leads) - passed) // lanes] - age
            else:  # later than any order on record
                arrival[k, lane] = 1 + rank * leads[len(leads) // 2] // lanes

    totals, total, square = np.zeros(lanes), 0.0, 0.0
    for lane in range(lanes):
        for t in range(periods):
            totals[lane] += demand[t, lane]
        total, square = total + totals[lane], square + totals[lane] ** 2
    mean = total / lanes + 1e-9
    # What a lane sold beyond chance is what the next plan will believe.
    trust = 0.9 * max(1 - mean / max(square / lanes - mean * mean, 1e-9), 0.0)
    for lane in range(lanes):
        totals[lane] = (mean + trust * (totals[lane] - mean)) / periods
    point, top, lot, min_order, pack_size = shelves.rules[i]
    rule, quantities = Rule(point, top, lot, min_order, pack_size), transit.quantity[first : first + orders]
    return _Trial(demand, lead, arrival, quantities, totals, new_ledger(periods, lanes), rule, review)


@njit(cache=True, fastmath=True, error_model="numpy")
def _cost(trial: _Trial, shelves: Shelves, i: int, quantity: float, stay: float, costs: np.ndarray) -> float:
    """Fill `costs` with each lane's cost of ordering `quantity` today, and return their sum."""
    ledger, rule, review = trial.ledger, trial.rule, trial.review
    periods, lanes = trial.demand.shape
    ledger.on_hand.fill(shelves.on_hand[i])
    restart(ledger, ledger.on_hand)
    for lane in range(lanes):
        expect(ledger, lane, trial.lead[0, lane], quantity)
        for k in range(len(trial.open_quantity)):
            expect(ledger, lane, trial.arrival[k, lane], trial.open_quantity[k])
    start = review - review  # a literal 0 would compile `play` a second time
    play(ledger, trial.demand, trial.lead, Rule(-1.0, 0.0, 0.0, 0.0, 0.0), review, start, start, review)
    play(ledger, trial.demand, trial.lead, rule, review, start, review, periods)

    holding, shortage, ordering = shelves.holding_cost[i], shelves.shortage_cost[i], shelves.order_cost[i]
    costs.fill(ordering * (quantity > 0))
    for t in range(periods):
        for lane in range(lanes):
            lost = trial.demand[t, lane] - ledger.sales[t, lane]
            costs[lane] += (
                holding * ledger.closing[t, lane] + shortage * lost + ordering * (ledger.ordered[t, lane] > 0)
            )
    mean_rate = trial.later_rate.sum() / lanes
    cycle = max(rule.order_up_to - rule.reorder_point + mean_rate * review / 2, rule.min_order, rule.pack_size)
    for lane in range(lanes):
        # What is left is worth the orders it spares, and costs its keep until a later plan wants it.
        position, rate = ledger.on_hand[lane] + ledger.on_order[lane], trial.later_rate[lane]
        excess = max(position - rule.order_up_to * min(rate / mean_rate, 1.0), 0.0)
        costs[lane] += (
            holding * excess * min(excess / (2 * rate), stay) - ordering * min(position, rule.order_up_to) / cycle / 2
        )
    return costs.sum()


@njit(cache=True, error_model="numpy")
def _outlook(trial: _Trial, out: np.ndarray, i: int) -> None:
    """From the trial just played: what happens until today's order arrives."""
    (periods, lanes), ledger = trial.demand.shape, trial.ledger
    for lane in range(lanes):
        arrives, lost = min(trial.lead[0, lane], periods - trial.review), 0.0
        for t in range(arrives):
            lost += trial.demand[t, lane] - ledger.sales[t, lane]
        out[2, i] += (
            ledger.closing[arrives - 1, lane]
            if arrives
            else max(ledger.closing[0, lane] + ledger.sales[0, lane] - out[1, i], 0.0)
        ) / lanes
        out[3, i] += (lost > 1e-3) / lanes
        out[4, i] += lost / lanes
        for t in range(arrives, arrives + trial.review):
            out[5, i] += trial.demand[t, lane] / lanes
