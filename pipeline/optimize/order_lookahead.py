"""Today's order for each series as if it kept, and what is expected until it arrives. `order_rollout` is the method."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numba import njit

from pipeline.optimize.order_rollout import (
    LONGEST_STAY_DAYS,
    NOISE_BAR_FOR_COST,
    NOISE_BAR_FOR_SERVICE,
    SHUFFLES,
    DemandForecast,
    Rollout,
    Search,
    Stock,
    StockPositions,
    Workspace,
    best_order,
    demand_from_today,
    later_policy,
    new_workspace,
    roll_out,
    set_up,
    slow_lead,
    until_delivery,
)
from pipeline.simulation.ageing import new_ages
from pipeline.simulation.lead_times import InTransit
from pipeline.simulation.metrics import total
from pipeline.simulation.policy import as_policy, order_quantity
from pipeline.simulation.random_numbers import shuffled_ranks
from pipeline.simulation.scenarios import PathLibrary, ScenarioParameters

RESOLUTION = 0.015  # Conventional: the cost is flat near its minimum, so a finer search gains little.


class Decisions(NamedTuple):
    """One row for each series, in quanta."""

    quantity: np.ndarray
    policy_quantity: np.ndarray  # what the monthly policy alone would order
    stock_at_delivery: np.ndarray  # mean stock left when an order placed today arrives
    stockout_probability: np.ndarray  # of unmet demand before then
    lost_before_delivery: np.ndarray  # mean unmet demand: where customers wait, it is back-ordered instead
    demand_to_cover: np.ndarray  # mean demand from that arrival until the next review's; 0 if it is not due


def demand_forecast(
    library: PathLibrary,
    parameters: ScenarioParameters,
    elapsed: int,
    period_days: float,
    replications: int,
    days_gone: int = 0,
) -> DemandForecast:
    ranks = shuffled_ranks(2 * SHUFFLES, replications)
    return DemandForecast(library, parameters, elapsed, days_gone, float(period_days), ranks)


def decide(
    forecast: DemandForecast,
    positions: StockPositions,
    transit: InTransit,
    horizons: np.ndarray,
    is_skipped: np.ndarray,
) -> tuple[Decisions, np.ndarray]:
    """Also returns, for each open order, the median demand until its period in `horizons`. What is skipped gets 0."""
    replications = forecast.ranks.shape[1]
    decisions = Decisions(*np.zeros((len(Decisions._fields), len(is_skipped))))
    totals = np.zeros((len(horizons), replications), np.float32)
    _decide(forecast, positions, transit, np.flatnonzero(~is_skipped), horizons, decisions, totals)
    return decisions, np.sort(totals)[:, (replications - 1) // 2]


@njit(cache=True, error_model="numpy")
def _decide(
    forecast: DemandForecast,
    positions: StockPositions,
    transit: InTransit,
    series: np.ndarray,
    horizons: np.ndarray,
    out: Decisions,
    totals: np.ndarray,
) -> None:
    (work, keeping), costs = _workspace(forecast, positions), np.empty(forecast.ranks.shape[1])
    for i in series:
        periods, policy = _periods(positions, i), as_policy(positions.policies[i])
        latest = periods - positions.next_review[i]
        if not policy.is_stocked:  # it is not due, so only what happens before a delivery is wanted
            periods = max(min(positions.leads[i, -1], latest), 1)
        furthest = periods
        for k in range(transit.starts[i], transit.starts[i + 1]):
            furthest = max(furthest, horizons[k])
        demand = demand_from_today(forecast, positions, i, furthest)
        for k in range(transit.starts[i], transit.starts[i + 1]):
            for t in range(horizons[k]):
                for r in range(len(costs)):
                    totals[k, r] += demand[t, r]

        stock, later = _holding(keeping, positions, i), later_policy(positions, i)
        rollout = set_up(positions, transit, i, demand[:periods], work, stock, later)
        quantity = order_quantity(policy, positions.on_hand[i] + rollout.on_order) if policy.is_stocked else 0.0
        cost, arrivals = roll_out(rollout, quantity, costs), np.minimum(work.lead_times[0], np.int32(latest))
        out.quantity[i] = out.policy_quantity[i] = quantity
        out.stock_at_delivery[i], out.stockout_probability[i], out.lost_before_delivery[i] = until_delivery(
            rollout, quantity, arrivals
        )
        if policy.is_stocked:
            out.demand_to_cover[i], has_target = _demand_to_cover(rollout, arrivals), positions.has_service_target[i]
            unit = policy.pack_size if policy.pack_size > 0 else 1.0
            bar = NOISE_BAR_FOR_SERVICE if has_target else NOISE_BAR_FOR_COST
            search = Search(quantity, has_target, unit, np.inf, RESOLUTION, bar)
            out.quantity[i] = best_order(rollout, policy, search, costs, cost)


@njit(cache=True, error_model="numpy")
def expected_costs(
    forecast: DemandForecast, positions: StockPositions, transit: InTransit, quantities: np.ndarray
) -> np.ndarray:
    """The mean cost of each of `quantities`, which is series by candidates. What is NaN stays so."""
    means, costs = np.full(quantities.shape, np.nan), np.empty(forecast.ranks.shape[1])
    work, keeping = _workspace(forecast, positions)
    for i in range(len(quantities)):
        if np.isnan(quantities[i]).all():
            continue
        demand = demand_from_today(forecast, positions, i, _periods(positions, i))
        stock, policy = _holding(keeping, positions, i), later_policy(positions, i)
        rollout = set_up(positions, transit, i, demand, work, stock, policy)
        for k, quantity in enumerate(quantities[i]):
            if not np.isnan(quantity):
                means[i, k] = roll_out(rollout, quantity, costs) / len(costs)
    return means


@njit(cache=True)
def _periods(positions: StockPositions, i: int) -> int:
    return slow_lead(positions.leads[i]) + positions.horizon[i]


@njit(cache=True, error_model="numpy")
def _workspace(forecast: DemandForecast, positions: StockPositions) -> tuple[Workspace, Stock]:
    """Room for the longest rollout, and an empty stock of goods that keep."""
    periods, replications = 0, forecast.ranks.shape[1]
    for i in range(len(positions.row)):
        periods = max(periods, _periods(positions, i))
    ages = new_ages(periods, replications, np.int64(0), np.bool_(False))  # type: ignore[arg-type]  # not literals
    stay = LONGEST_STAY_DAYS / forecast.period_days
    return new_workspace(periods, forecast.ranks), Stock(0.0, ages, np.zeros((0, replications)), 0.0, stay)


@njit(cache=True, inline="always")
def _holding(stock: Stock, positions: StockPositions, i: int) -> Stock:
    stay = stock.longest_stay * positions.steps[i]
    return Stock(positions.on_hand[i], stock.ages, stock.expiring, stock.waste_cost, stay)


@njit(cache=True, error_model="numpy")
def _demand_to_cover(rollout: Rollout, arrivals: np.ndarray) -> float:
    demand, review, cover = rollout.demand, np.int32(rollout.next_review), np.zeros(len(arrivals), np.float32)
    for t in range(arrivals.max() + review):
        for r in range(len(arrivals)):
            wait, wanted = np.int32(arrivals[r] - t), demand[t, r]
            cover[r] += wanted if (wait <= 0) & (wait > -review) else np.float32(0)
    return total(cover) / len(cover)
