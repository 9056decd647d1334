"""Draws years of demand and lead times for one item, and simulates policies on them."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from pipeline.evaluate.what_if.items import Item
from pipeline.simulation.ageing import new_ages, restart_ages, simulate_ageing
from pipeline.simulation.engine import Schedule, new_state, restart
from pipeline.simulation.metrics import precise_tally, score, score_waste, shortages, window_of
from pipeline.simulation.policy import ReorderPolicy


class Years(NamedTuple):
    """Periods by years. Every policy meets the same draws; periods before `opens` are the warm-up."""

    demand: np.ndarray
    lead: np.ndarray
    opening_share: np.ndarray  # where each year starts between the reorder point and the order-up-to level
    opening_life: np.ndarray  # and for how many periods more that stock keeps
    opens: int


class Outcome(NamedTuple):
    """In quanta. One entry for each year, except `closing`, which is periods by years."""

    closing: np.ndarray  # on the shelf
    unmet: np.ndarray
    backorders: np.ndarray
    shortage: np.ndarray  # the one of those two that has a cost
    orders: np.ndarray
    waste: np.ndarray
    cycles: int
    short_cycles: np.ndarray


def draw_years(item: Item, year: int, years: int, stream: int = 0) -> Years:
    """A policy is renewed monthly, so a year joins independent sample paths of the time that it was chosen for."""
    rng, review, (span, paths) = np.random.default_rng([item.seed, stream]), item.review, item.paths.shape
    order_cycle = int(item.usual_order / max(float(item.paths.mean()), 1e-9))
    warm_up = int(np.quantile(item.leads, 0.9)) + min(max(item.shelf_life, order_cycle), year)
    # As in the published promise, a cycle runs from one usual delivery to the next.
    opens = review * (warm_up // review + 2) + int(item.leads.mean() + 0.5)
    periods = opens + year
    joined = [item.paths.take(rng.integers(paths, size=years), axis=1) for _ in range(0, periods, span)]
    lead = np.zeros((periods, years), np.int32)
    lead[::review] = rng.choice(item.leads, lead[::review].shape)
    lives = rng.integers(max(item.shelf_life, 1), size=years)
    return Years(np.concatenate(joined)[:periods], lead, rng.random(years), lives, opens)


def simulate_years(item: Item, years: Years, policy: ReorderPolicy) -> Outcome:
    (periods, replications), opens = years.demand.shape, years.opens
    state, ages = new_state(periods, replications), new_ages(periods, replications, item.shelf_life, item.is_lifo)
    reach = max(policy.order_up_to - policy.reorder_point, policy.min_order, policy.pack_size, policy.lot_size)
    opening = policy.reorder_point + np.ceil(years.opening_share * reach)
    opening *= policy.is_stocked and not policy.is_standing
    state.customers_wait.fill(item.customers_wait)
    restart(state, opening.astype(np.float32))
    opening = np.maximum(opening, 0)
    restart_ages(ages, state, (np.arange(min(item.shelf_life, periods))[:, None] == years.opening_life) * opening, 0)
    simulate_ageing(state, ages, years.demand, years.lead, policy, Schedule(item.review, 0, 0, periods))
    tally, review = precise_tally(replications, is_in_quanta=True), min(item.review, periods - opens)
    cycles = (periods - opens) // review
    score(tally, state, years.demand, window_of(opens, opens + cycles * review, review))
    short = tally.short_cycles.copy()  # the rest of the year is no whole cycle
    score(tally, state, years.demand, window_of(opens + cycles * review, periods, review))
    score_waste(tally, ages.waste, window_of(opens, periods, review))
    shelf = np.maximum(state.closing[opens:], 0)
    return Outcome(
        shelf, tally.unmet, tally.backorders, shortages(tally, state), tally.orders, tally.waste, cycles, short
    )
