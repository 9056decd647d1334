"""Simulates every series from today to the end of the horizon, a day at a time, on a few sample paths.

Demand is sampled by the week or month and spread over its days by the calendar, which costs a fraction of sampling
days. The paths are scaled so that their mean total is the forecast's: that removes most of the noise of having few.
Locations are simulated from the leaves up, and what they order is their source's demand, which waits if it is short.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pandas as pd
from numba import njit
from numba.extending import register_jitable

from pipeline.daily.plan.demand import DailyDemand
from pipeline.daily.plan.horizon import Horizon
from pipeline.daily.plan.levels import Reviews
from pipeline.daily.plan.supply import Supply
from pipeline.extensions.perishables.orders import lots_of
from pipeline.extensions.perishables.shelf_life import life_periods
from pipeline.simulation.ageing import new_ages, restart_ages, simulate_ageing
from pipeline.simulation.engine import REAL, InventoryState, Schedule, new_state, restart, simulate
from pipeline.simulation.lead_times import InTransit, sample_arrivals
from pipeline.simulation.policy import NOT_STOCKED, as_policy
from pipeline.simulation.random_numbers import shuffled_ranks, uniform
from pipeline.simulation.scenarios import PathLibrary, ScenarioParameters, sample_demand
from pipeline.storage.basis import basis_of
from pipeline.storage.run_folder import RunFolder
from pipeline.storage.scenarios import load_library

# Derived: on average the kth lowest of n lies at the quantile k / (n + 1), so these are p10, p50 and p90.
REPLICATIONS, RANKS = 19, (1, 9, 17)
SHUFFLES = 64  # Conventional: the different orders in which the replications take their lead times.
SHORT_LIFE_DAYS = 28  # Conventional: a single day's demand matters to the waste of goods that last no longer.
FIRST_COUNTER = 2**50  # Derived: far from the counters with which a series' seed draws its demand.


class Projection(NamedTuple):
    """In units. The first two have an entry for each review."""

    order_probability: np.ndarray
    mean_order: np.ndarray
    stock: np.ndarray  # `RANKS` by series by buckets: closing stock, net of what is owed


class _Series(NamedTuple):
    """All but the first have an entry for each series."""

    levels: int  # of the network
    on_hand: np.ndarray  # less what it owes, and what has expired
    quantum: np.ndarray
    customers_wait: np.ndarray
    depth: np.ndarray
    is_source: np.ndarray
    leads: np.ndarray
    shelf_life: np.ndarray
    is_lifo: np.ndarray
    is_daily: np.ndarray  # its demand is sampled by the day
    first_review: np.ndarray  # where its reviews begin; one more entry ends the last series'
    first_lot: np.ndarray  # the same for `_Lots`


class _Lots(NamedTuple):
    days_left: np.ndarray
    quantity: np.ndarray


class _Draws(NamedTuple):
    library: PathLibrary
    demand: DailyDemand
    edges: np.ndarray  # of the horizon's buckets
    ranks: np.ndarray


class _Paths(NamedTuple):
    """Of one series, days by replications."""

    demand: np.ndarray
    requests: np.ndarray  # at a source: the part of that which the locations below it order
    lead_times: np.ndarray


def project(
    run: RunFolder,
    shard: str,
    series: pd.DataFrame,
    demand: DailyDemand,
    supply: Supply,
    reviews: Reviews,
    horizon: Horizon,
) -> Projection:
    def column(name: str, dtype: type = float) -> np.ndarray:
        return series[name].to_numpy(dtype, copy=True)

    basis, bounds, (life, is_lifo) = basis_of(run), np.arange(len(series) + 1), life_periods(series, 1.0)
    on_hand = np.nan_to_num(column("on_hand"))
    lots = lots_of(run, shard, series).sort_values(["row", "days_left"])
    row, days_left, units = (
        lots["row"].to_numpy(np.int64),
        lots["days_left"].to_numpy(float),
        lots["quantity"].to_numpy(),
    )
    items = _Series(
        levels=int(column("depth", np.int64).max(initial=0)) + 1,
        on_hand=on_hand
        - np.bincount(row, units * (days_left <= 0), len(series))
        - column("owed_to_customers")
        - supply.sent,
        quantum=column("quantum"),
        customers_wait=column("customers_wait", bool) | column("is_source", bool),
        depth=column("depth", np.int64),
        is_source=column("is_source", bool),
        leads=supply.leads,
        shelf_life=life,
        is_lifo=is_lifo,
        is_daily=(life > 0) & (life <= SHORT_LIFE_DAYS) & (basis.timeline.period == "day"),
        first_review=np.searchsorted(reviews.row, bounds),
        first_lot=np.searchsorted(row, bounds),
    )
    coming = (supply.coming[name].to_numpy(copy=True) for name in ("quantity", "age", "due"))
    transit = InTransit(np.searchsorted(supply.coming["row"], bounds), *coming)
    dated = _Lots(np.ceil(days_left).astype(np.int64), np.array(units, float))
    count, shape = len(reviews.row), (len(RANKS), len(series), len(horizon.dates))
    out = Projection(np.zeros(count), np.zeros(count), np.zeros(shape))
    draws = _Draws(load_library(basis), demand, horizon.edges, shuffled_ranks(SHUFFLES, REPLICATIONS))
    _project(_leaves_first(series), items, draws, transit, dated, reviews, out)
    return out


def _leaves_first(series: pd.DataFrame) -> np.ndarray:
    """Every source comes straight after all that is below it, so that one sum of requests a level is enough."""
    source, depth = series["source_row"].to_numpy(), series["depth"].to_numpy()
    above, keys = np.arange(len(series)), []
    for level in range(depth.max(initial=0), -1, -1):
        keys.append(np.where(depth >= level, above, len(series)))
        above = np.where(depth >= level, source[above], above)
    return np.lexsort(keys)


@njit(cache=True, error_model="numpy")
def _project(
    rows: np.ndarray, items: _Series, draws: _Draws, transit: InTransit, lots: _Lots, reviews: Reviews, out: Projection
) -> None:
    """Its helpers have no entry from Python, and it uses no array arithmetic: both take seconds to compile."""
    days, ranks = draws.edges[-1], draws.ranks
    state, lead_times = new_state(days, REPLICATIONS), np.zeros((days, REPLICATIONS), np.int32)
    requests, demand = np.zeros((items.levels, days, REPLICATIONS), REAL), np.zeros_like(state.closing)
    every_day, ordered = np.arange(days + 1), state.ordered
    for i in rows:
        seed, depth, leads = draws.demand.parameters.seed[i], items.depth[i], items.leads[i]
        _sample(demand, draws, i, every_day if items.is_daily[i] else draws.edges, items.quantum[i])
        for t in range(days if items.is_source[i] else 0):
            for r in range(REPLICATIONS):
                demand[t, r] += requests[depth, t, r]
        state.customers_wait.fill(items.customers_wait[i])
        restart(state, np.full(REPLICATIONS, items.on_hand[i]))
        state.on_order.fill(sample_arrivals(state.arriving, transit, i, leads, ranks))

        mine, turn = (
            range(items.first_review[i], items.first_review[i + 1]),
            int(uniform(seed, FIRST_COUNTER) * SHUFFLES),
        )
        for k in mine:
            day = reviews.day[k]
            shuffle, offset = (turn + day) % SHUFFLES, uniform(seed, FIRST_COUNTER + 1 + day)
            for r in range(REPLICATIONS):
                lead_times[day, r] = leads[int((ranks[shuffle, r] + offset) * (len(leads) / REPLICATIONS)) % len(leads)]
        _simulate(state, _Paths(demand, requests[depth], lead_times), items, i, lots, reviews)
        if items.is_source[i]:
            requests[depth].fill(0)

        for k in mine:
            day, count, units = reviews.day[k], 0, 0.0
            for r in range(REPLICATIONS):
                count, units = count + (ordered[day, r] > 0), units + ordered[day, r]
            out.order_probability[k], out.mean_order[k] = count / REPLICATIONS, units / REPLICATIONS
            # Paths run from low demand to high. Unshuffled, all the locations of an item would be busy together.
            for r in range(REPLICATIONS if depth else 0):
                requests[depth - 1, day, ranks[turn, r]] += ordered[day, r]
        _record_stock(state.closing, draws.edges, out.stock, i)


@register_jitable(error_model="numpy")
def _sample(demand: np.ndarray, draws: _Draws, i: int, edges: np.ndarray, quantum: float) -> None:
    """Fill `demand` with the series' own, drawn for the stretches between `edges`."""
    given, ticks_gone, ticks, forecast, booked, consumed, _ = draws.demand
    clock = np.zeros((1, len(edges)), np.float32)
    clock[0, 0] = ticks_gone[i]  # the paths began with the monthly run
    for k in range(1, len(edges)):
        for t in range(edges[k - 1], edges[k]):
            clock[0, k] += ticks[i, t]
    me = slice(i, i + 1)
    parameters = ScenarioParameters(
        given.leaves[me],
        given.scale[me],
        clock,
        given.burst[me],
        given.ceiling[me],
        given.dispersion[me],
        given.level_cv[me],
        given.seed[me],
    )
    totals = sample_demand(draws.library, parameters, np.int64(0), len(edges), np.int64(REPLICATIONS))  # type: ignore[arg-type]
    per_tick = totals[1:].sum() / REPLICATIONS / clock[0, 1:].sum()
    level, part = np.ones(REPLICATIONS, REAL), np.empty(REPLICATIONS, REAL)
    for r in range(REPLICATIONS):
        part[r] = uniform(given.seed[i], FIRST_COUNTER - 1 - r)  # randomised rounding keeps the mean
    has_bookings, unit = booked.shape[1] > 1, REAL(quantum)
    for k in range(1, len(edges)):
        if per_tick > 0 and clock[0, k] > 0:
            for r in range(REPLICATIONS):
                level[r] = totals[k, r] / REAL(per_tick * clock[0, k])
        for t in range(edges[k - 1], edges[k]):
            mean = REAL(max(forecast[i, t] - (consumed[i, t] if has_bookings else 0), 0) / quantum)
            known = REAL(booked[i, t] if has_bookings else 0)
            for r in range(REPLICATIONS):
                reached = part[r] + level[r] * mean
                quanta = np.floor(reached)
                demand[t, r], part[r] = quanta * unit + known, reached - quanta


@register_jitable(error_model="numpy")
def _simulate(state: InventoryState, paths: _Paths, items: _Series, i: int, lots: _Lots, reviews: Reviews) -> None:
    """A stretch from each review to the next, after one from today, whose order is already placed."""
    (demand, requests, lead_times), on_order, is_source = paths, state.on_order, items.is_source[i]
    days, life, first, stop = len(demand), items.shelf_life[i], items.first_review[i], items.first_review[i + 1]
    ages = new_ages(days, np.int64(REPLICATIONS), life, items.is_lifo[i])  # type: ignore[arg-type]
    if life > 0:
        expiring = np.zeros((min(life, days), REPLICATIONS))
        for k in range(items.first_lot[i], items.first_lot[i + 1]):
            for r in range(REPLICATIONS if 0 < lots.days_left[k] <= len(expiring) else 0):
                expiring[lots.days_left[k] - 1, r] += lots.quantity[k]
        restart_ages(ages, state, expiring, np.int64(0))  # type: ignore[arg-type]
    for k in range(first - 1, stop):
        end = reviews.day[k + 1] if k + 1 < stop else days
        policy = as_policy(reviews.policies[k]) if k >= first else NOT_STOCKED
        schedule = Schedule(days, reviews.day[k], reviews.day[k], end) if k >= first else Schedule(days, days, 0, end)
        # A source reviews after the locations below it, so its position is net of what they ask that day.
        for r in range(REPLICATIONS if is_source else 0):
            on_order[r] -= requests[schedule.start, r]
        if life > 0:
            simulate_ageing(state, ages, demand, lead_times, policy, schedule)
        else:
            simulate(state, demand, lead_times, policy, schedule)
        for r in range(REPLICATIONS if is_source else 0):
            on_order[r] += requests[schedule.start, r]


@register_jitable
def _record_stock(closing: np.ndarray, edges: np.ndarray, stock: np.ndarray, i: int) -> None:
    """Ranks are found by counting, which vectorises. Sorting so few numbers takes several times as long."""
    for bucket in range(len(edges) - 1):
        day = edges[bucket + 1] - 1
        low = middle = high = REAL(-np.inf)
        for r in range(REPLICATIONS):
            units, below = closing[day, r], np.int32(0)
            for other in range(REPLICATIONS):
                below += np.int32(closing[day, other] < units)
            low = max(low, units if below <= RANKS[0] else low)
            middle = max(middle, units if below <= RANKS[1] else middle)
            high = max(high, units if below <= RANKS[2] else high)
        stock[0, i, bucket], stock[1, i, bucket], stock[2, i, bucket] = low, middle, high
