"""Evaluates candidate policies around each series' own, on the scenarios that chose it."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pandas as pd

from pipeline.extensions.displays.policies import least_reorder_points
from pipeline.optimize.item_parameters import shortage_costs
from pipeline.optimize.policy_evaluation import (
    CYCLE_SERVICE,
    SOLUTION_FIELDS,
    Performance,
    PolicySolution,
    evaluate_levels,
    take,
)
from pipeline.optimize.policy_table import daily_demand, is_upstream, promised, promised_backorders
from pipeline.optimize.problem import SolvedProblem
from pipeline.schema.artifacts.declaration import artifact
from pipeline.simulation.lot_sizing import packs_to_cover

# Conventional: the grid of candidates, which is finest near the series' own policy.
DOWN = np.array([0.03, 0.07, 0.12, 0.18, 0.25, 0.35, 0.5, 0.7, 1])  # shares of the mean stock, off the reorder point
DEEPER = np.array([0.25, 0.5, 0.75, 1])  # then shares of what is left of the reorder point
UP = np.array([0.03, 0.07, 0.12, 0.18, 0.25, 0.35, 0.5, 0.75, 1, 1.5, 2.5])
SMALLER_ORDERS = (0.6, 0.3)
MAKE_UP = np.array([0.15, 0.4, 0.8])  # shares of what the order lost, added to the reorder point
# Conventional: among policies that earn the same, the one that sells more is better, by this share of the sales' value.
SALES_MATTER = 1e-5


@artifact("policy_candidates", written_by="policies")
class Candidates(NamedTuple):
    """Series by candidates, of which the first is the series' own policy. Service is as promised, and costs yearly."""

    units: np.ndarray  # of mean stock
    value: np.ndarray  # NaN with no cost or price
    fill_rate: np.ndarray
    lost_value: np.ndarray  # each unit counts 1 where it has no value
    cost: np.ndarray
    is_allowed: np.ndarray  # it was evaluated, and keeps the item's floors


def evaluate_candidates(
    solved: SolvedProblem, holding_rate: float, *, upward: bool, around: PolicySolution | None = None
) -> tuple[Candidates, Performance]:
    """The other candidates are spread around the policies in force, unless `around` gives other ones."""
    problem, solution = solved.problem, solved.solution
    rows, items, quantum = problem.rows, problem.items, problem.quantum[:, None]
    points, levels = _levels(solved, around or solution, upward)
    if around:
        points[(points[:, 0] == solution.reorder_point) & (levels[:, 0] == solution.order_up_to), 0] = np.nan
        points, levels = (
            np.column_stack([solution.reorder_point, points]),
            np.column_stack([solution.order_up_to, levels]),
        )
    performance, is_tried = evaluate_levels(problem.simulation, points, levels), ~np.isnan(points)
    for name in SOLUTION_FIELDS:
        getattr(performance, name)[:, 0] = getattr(solution, name)
    is_stocked = np.column_stack([solution.is_stocked, _orders(performance)[:, 1:]])

    def column(name: str) -> np.ndarray:
        return rows[name].to_numpy(float, na_value=np.nan)[:, None]

    stock = performance.stock * quantum
    fill = np.where(is_tried, promised(rows, performance.fill_rate.T, is_stocked.T).T, 0)
    units, value = (np.where(is_tried, each.round(4), 0) for each in (stock, stock * column("unit_value")))
    lost, periods = (1 - fill) * daily_demand(solved)[:, None] * is_tried * 365, 365 / problem.step_days[:, None]
    holding = np.where(column("holding_cost") > 0, column("holding_cost"), holding_rate * column("unit_value"))
    # With no margin to go by, a shortage costs the shadow price of the item's target.
    shadow_price = (solution.shortage_cost / items.holding_cost)[:, None] * holding / periods
    shortage = np.where(
        np.isnan(shortage_costs(rows, 1.0))[:, None], shadow_price, items.shortage_cost[:, None] / quantum
    )
    owed = promised_backorders(rows, performance.backorders.T, performance.fill_rate.T).T * quantum * periods
    running = items.order_cost[:, None] * performance.orders + items.waste_cost[:, None] * performance.waste
    cost = np.nan_to_num(
        shortage * np.where(items.customers_wait[:, None], owed, lost) + holding * units + running * periods
    )
    is_below_break = (performance.order_up_to - performance.reorder_point) * quantum < column("break_quantity") - 1e-6
    cost += np.where(is_below_break, column("break_discount") * fill * daily_demand(solved)[:, None] * 365, 0)
    service = np.where(items.objective[:, None] == CYCLE_SERVICE, performance.cycle_service, performance.fill_rate)
    own_target = (items.target * rows["has_own_target"].to_numpy(bool))[:, None]
    is_allowed = is_tried & keeps(service, own_target) & keeps(performance.fill_rate, items.fill_rate_floor[:, None])
    display = least_reorder_points(problem, solution.protection_demand)
    is_allowed &= keeps(np.where(is_stocked, points, -np.inf), display[:, None])
    return Candidates(units, value, fill, lost * unit_weight(rows)[:, None], cost, is_allowed), performance


def _orders(performance: Performance) -> np.ndarray:
    """Whether a candidate is a policy at all. One that holds nothing may still buy what customers wait for."""
    return (performance.order_up_to > 0) | (performance.reorder_point < 0)


def unit_weight(rows: pd.DataFrame) -> np.ndarray:
    """What a unit counts for in a fill rate over many items: nothing at a source, or it would count twice."""
    return rows["unit_value"].astype(float).fillna(1).to_numpy() * ~is_upstream(rows)


def keeps(service: np.ndarray, floor: np.ndarray) -> np.ndarray:
    """Whether each candidate reaches the floor, or is no worse than the series' own policy where that does not."""
    return service >= np.minimum(floor, service[:, :1]) - 1e-9


def with_choice(solution: PolicySolution, performance: Performance, choice: np.ndarray) -> PolicySolution:
    """Each series takes the candidate that `choice` gives it."""
    taken = take(performance, (np.arange(len(choice)), choice))
    is_stocked = np.where(choice == 0, solution.is_stocked, _orders(taken))
    return solution._replace(is_stocked=is_stocked, **{name: getattr(taken, name) for name in SOLUTION_FIELDS})


def losses(candidates: Candidates, is_offered: np.ndarray) -> np.ndarray:
    """What each candidate costs, for choosing among them; infinite where it is not on offer.

    A service target may hold more stock than pays. Giving that up costs next to nothing, but is never a gain:
    otherwise the slightest cut would drop every target, and leave much of the cap unused.
    """
    order = np.argsort(candidates.units, axis=1, kind="stable")
    least = np.empty_like(candidates.cost)
    ranked = np.take_along_axis(np.where(is_offered, candidates.cost, np.inf), order, axis=1)
    np.put_along_axis(least, order, np.minimum.accumulate(ranked, axis=1), axis=1)
    return np.where(is_offered, least + SALES_MATTER * candidates.lost_value, np.inf)


def cut_losses(candidates: Candidates, is_allowed: np.ndarray, start: np.ndarray) -> np.ndarray:
    """The loss from cutting each series from the candidate `start`: 0 there, and above 0 wherever it holds less."""
    here = np.arange(len(start)), start
    is_offered = is_allowed & (candidates.value < candidates.value[here][:, None])
    is_offered[here] = True
    loss = losses(candidates, is_offered)
    loss = np.maximum(loss - loss[here][:, None], 1e-9 * np.nan_to_num(candidates.value[here])[:, None] + 1e-12)
    loss[here] = 0
    return loss


def _levels(solved: SolvedProblem, solution: PolicySolution, upward: bool) -> tuple[np.ndarray, np.ndarray]:
    """Each candidate's two levels, in quanta. The reorder point is NaN where there is nothing to evaluate."""
    problem = solved.problem
    point, gap = solution.reorder_point[:, None], (solution.order_up_to - solution.reorder_point)[:, None]
    stock, pack = solution.stock[:, None], problem.items.pack_size[:, None]
    waits = problem.items.customers_wait[:, None]
    near, lowest = np.minimum(point, stock), np.minimum(point, np.where(waits, -1.0, 0.0))
    lower = point - _distinct(np.hstack([near * DOWN, near + (point - near) * DEEPER]))
    higher = point + _distinct(stock * UP) if upward else point[:, :0]
    groups = [(np.hstack([point, np.where(lower >= lowest, lower, np.nan), higher]), gap)]
    lot = np.where(pack > 0, pack, 1.0)
    fewest = np.maximum(packs_to_cover(problem.items.min_order[:, None], lot), 1)
    # A lot that is there for a price break may be many times the order without it, so the candidates go back to that.
    plain_point, plain_order = (
        (problem.rows[name].to_numpy(float) / problem.quantum)[:, None]
        for name in ("plain_reorder_point", "plain_order")
    )
    for step, share in enumerate(SMALLER_ORDERS, 1):
        size = np.fmin(gap * share, gap * (plain_order / np.maximum(gap, 1)) ** (step / len(SMALLER_ORDERS)))
        smaller = np.maximum(np.round(size / lot), fewest) * lot
        make_up = np.fmin(gap - smaller, (plain_point - point) / MAKE_UP[-1])
        points = np.hstack([point + _distinct(make_up * MAKE_UP), point, lower[:, 1::2]])
        is_valid = points >= np.maximum(lowest, -smaller)
        groups.append((np.where(is_valid & (smaller < groups[-1][1]) & (smaller < gap), points, np.nan), smaller))
    points = np.hstack([*(points for points, _ in groups), np.where(waits, -1.0, 0.0)])  # the last is not to stock it
    levels = np.hstack([*(points + size for points, size in groups), np.zeros_like(point)])
    # The promises of the locations below a source rest on its levels.
    is_kept = solved.overrides.is_overridden | is_upstream(problem.rows)
    # Nor is a launch cut before it is on sale: the coming month shows none of what that would lose.
    is_kept |= problem.rows["first_order_date"].notna().to_numpy()
    points[is_kept | ~solution.is_stocked, 1:] = np.nan
    return points, levels


def _distinct(moves: np.ndarray) -> np.ndarray:
    """Whole quanta, each at least one more than the last."""
    least = np.arange(1, moves.shape[1] + 1)
    return np.maximum.accumulate(np.maximum(np.round(moves) - least, 0), axis=1) + least
