"""For each line of a supplier with terms, the quantities that could go into today's order, and what each costs.

A unit that is bought today is held until the line would have had to order it. That day is read off the mean demand, so
the cheapest units are those that are needed soonest. What is left out is bought at the next chance, and the shortage
until that delivery is simulated on the scenarios.
"""

from __future__ import annotations

import numpy as np
import pandas as pd

from pipeline.optimize.mean_demand import mean_demand
from pipeline.optimize.order_lookahead import expected_costs
from pipeline.optimize.order_problem import OrderProblem
from pipeline.optimize.order_rollout import LATER_REVIEWS
from pipeline.schema.artifacts.suppliers import LineOptions
from pipeline.simulation.lot_sizing import round_up_to_packs
from pipeline.simulation.policy import policy_array

# Conventional, all three.
PARTS = np.array([0, 0.25, 0.5, 0.75, 1])  # of the quantity that is wanted
TOP_UPS = np.array([0.05, 0.1, 0.2, 0.3, 0.45, 0.6, 0.8, 1, 1.4, 2, 3, 5, 8])  # in demands of one interval
KNOTS = np.array([0, 0.5, 1, 1.25, 1.5, 2, 3, 5, 9])  # in intervals: where mean demand is read
LATEST_DAYS = 3650  # Conventional: a unit that no demand is expected for is held this long.
PLENTY = 1e7  # Derived: more quanta than any shortage, and still exact in float32.
WANTED = len(PARTS) - 1  # the column of the quantity that is wanted


def line_options(problem: OrderProblem) -> LineOptions:
    """The rows of `problem` have `quantity` as wanted, their `wait_days` and the `most` that they may get."""
    rows, positions = problem.rows, problem.positions
    wanted, quantum, most = (_column(rows, name) for name in ("quantity", "quantum", "most"))
    pack = np.where(_column(rows, "pack_size") > 0, _column(rows, "pack_size"), quantum)
    step = np.where(rows["policy"] == "fixed_quantity", np.maximum(_column(rows, "order_quantity"), pack), pack)
    smallest = round_up_to_packs(np.maximum(_column(rows, "min_order"), step), step)

    # Mean demand until an order placed on each of some days would arrive, in units.
    days = _column(rows, "next_review_days")[:, None] * KNOTS
    lead_days = positions.leads.mean(axis=1) * problem.forecast.period_days / positions.steps
    periods = (days + lead_days[:, None]) / problem.forecast.period_days
    demand = mean_demand(problem.forecast, positions.row, positions.steps, periods) * quantum[:, None]
    at_interval = demand[:, np.searchsorted(KNOTS, 1)]
    usual = np.maximum(at_interval - demand[:, 0], (demand[:, -1] - demand[:, 0]) / KNOTS[-1])

    more = wanted[:, None] + round_up_to_packs(usual[:, None] * TOP_UPS, step[:, None])
    quantity = np.column_stack([round_up_to_packs(wanted[:, None] * PARTS, step[:, None]), more, most])
    quantity = np.where(quantity > 0, np.maximum(quantity, smallest[:, None]), 0)
    quantity[:, : WANTED + 1] = np.minimum(quantity[:, : WANTED + 1], wanted[:, None])
    quantity[:, -1] = wanted + round_up_to_packs(np.maximum(most - wanted, smallest * (most > wanted)), step)
    quantity = np.minimum(quantity, quantity[:, -1:]).round(6)

    # The look-ahead's quantity, less the part that is only there to save a line's cost, lasts for the interval.
    position, lot = _column(rows, "position"), _column(rows, "order_up_to") - _column(rows, "reorder_point") - quantum
    level = at_interval + _column(rows, "safety_stock") + quantum  # a policy orders at its reorder point, not below
    needed = np.minimum(wanted - lot.clip(0) * (wanted > 0), level - position)
    needs = demand + (needed - at_interval)[:, None]
    price = np.maximum(_column(rows, "holding_cost") / 365, 1e-12)[:, None] * _day_of(quantity, needs, days)
    price += _waste(rows, _day_of(quantity + position[:, None], demand, days))
    cost = np.zeros_like(quantity)
    cost[:, 1:] = (np.diff(quantity) * (price[:, 1:] + price[:, :-1]) / 2).cumsum(axis=1)
    cost += _column(rows, "order_cost")[:, None] * (quantity > 0)

    unmet, shortage = _shortages(problem, quantity / quantum[:, None])
    rate = (at_interval - demand[:, 0]) / days[:, np.searchsorted(KNOTS, 1)]
    return LineOptions(quantity, cost + shortage, shortage, unmet * quantum[:, None], step, smallest, rate)


def _column(rows: pd.DataFrame, name: str) -> np.ndarray:
    return rows[name].to_numpy(float, na_value=0)


def _day_of(units: np.ndarray, reached: np.ndarray, days: np.ndarray) -> np.ndarray:
    """The day on which `reached`, which rises along `days`, comes to each of `units`. It then keeps its rate."""
    rate = (reached[:, -1:] - reached[:, :1]) / days[:, -1:]
    reached = np.column_stack([reached, reached[:, -1:] + rate * LATEST_DAYS])
    days = np.column_stack([days, days[:, -1:] + LATEST_DAYS])
    knot = (units[:, :, None] > reached[:, None, 1:-1]).sum(axis=2)
    low, high, start, end = (np.take_along_axis(each, knot + k, axis=1) for each in (reached, days) for k in (0, 1))
    return start + (end - start) * ((units - low) / np.maximum(high - low, 1e-9)).clip(0, 1)


def _waste(rows: pd.DataFrame, age_days: np.ndarray) -> np.ndarray:
    """The expected loss on a unit that mean demand reaches at this age: none by half its life, and all by the end."""
    life = _column(rows, "shelf_life_days")[:, None]
    return _column(rows, "unit_value")[:, None] * (2 * age_days / np.where(life > 0, life, np.inf) - 1).clip(0, 1)


def _shortages(problem: OrderProblem, quanta: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The unmet quanta and their cost, until an order placed at the next chance has arrived."""
    rows, forecast, positions, transit, _ = problem
    none, step_days = np.zeros(len(rows)), forecast.period_days / positions.steps
    wait = np.maximum(np.round(_column(rows, "wait_days") / step_days), 1).astype(np.int64)
    chance = np.maximum(np.round(_column(rows, "chance_days") / step_days), 1).astype(np.int64)
    counting = positions._replace(
        policies=policy_array(none, PLENTY, PLENTY, is_standing=True),
        review=wait + LATER_REVIEWS * chance + positions.leads[:, -1],  # so it is the only later order
        next_review=wait,
        horizon=wait
        + np.minimum(
            positions.leads[:, -1] - positions.leads[:, positions.leads.shape[1] * 9 // 10], LATER_REVIEWS * chance
        ),
        later_shift=none,
        holding_cost=none,
        shortage_cost=none + 1,
        order_cost=none,
    )
    # Only a load is ever filled with less than is wanted, so elsewhere the quarters are not simulated.
    tried = np.where(quanta[:, WANTED, None] > 0, quanta[:, : WANTED + 1], np.nan).round(6)
    tried[_column(rows, "load_capacity") == 0, 1::2] = np.nan

    def simulated(customers_wait: np.ndarray, tried: np.ndarray) -> np.ndarray:
        found = expected_costs(forecast, counting._replace(customers_wait=customers_wait), transit, tried)
        share = np.diff(quanta[:, : WANTED + 1])[:, ::2] / np.maximum(np.diff(quanta[:, : WANTED + 1 : 2]), 1e-9)
        between = found[:, :-1:2] + share * np.diff(found[:, ::2])
        found[:, 1::2] = np.where(np.isnan(found[:, 1::2]), between, found[:, 1::2])
        return np.pad(np.nan_to_num(found), ((0, 0), (0, quanta.shape[1] - WANTED - 1)), "edge")

    shortage, waits = simulated(positions.customers_wait, tried), positions.customers_wait[:, None]
    unmet = simulated(np.zeros(len(rows), bool), np.where(waits, tried, np.nan)) if waits.any() else shortage
    return np.where(waits, unmet, shortage), shortage * positions.shortage_cost[:, None]
