"""Meets a class's fill rate as a whole, by value, where some of its items stop short of it.

    minimise the class's stock, subject to sum(demand * fill rate) >= sum(demand * target)

No reorder point is lowered. By Lagrangian relaxation, each is raised while one more unit saves at least a certain
number of sales a year, which is the same for the whole class. That number is found on the sample, and applied in
every shard. A class whose stock would grow by more than `policy.top_up_limit` keeps its items' own rules.
"""

from __future__ import annotations

from math import ceil
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pipeline.formatting import percent
from pipeline.monthly.policies.leftover_stock import with_leftovers
from pipeline.optimize.item_parameters import DEAD
from pipeline.optimize.policy_evaluation import PolicySolution, evaluate_levels, take
from pipeline.optimize.policy_search import choose_policies, is_after_season
from pipeline.optimize.policy_table import promised
from pipeline.optimize.problem import PolicyProblem
from pipeline.schema.artifacts.policies import ReorderPointParts
from pipeline.schema.settings import Settings
from pipeline.schema.tables.planning import CLASS_TARGETS
from pipeline.simulation.policy import policy_array
from pipeline.storage.alerts import Alerts
from pipeline.storage.run_folder import RunFolder

# Conventional: the raises that are tried, as shares of a series' mean stock, and the range and steps of the search.
RAISES = np.array([0, 0.03, 0.07, 0.12, 0.18, 0.25, 0.35, 0.5, 0.75, 1, 1.5, 2.5, 4, 7])
MARGINAL_SALES = np.geomspace(1e3, 1e-4, 400)
HEADROOM = 1.25  # Conventional: the limit that is suggested should hold in later months too.
TOLERANCE = 0.001  # Conventional: a class that is this near its target has met it.


class Raises(NamedTuple):
    """Series by candidates, of which the first is the series' own policy. Quantities are in quanta."""

    added: np.ndarray  # to both levels
    stock: np.ndarray
    lost: np.ndarray  # a year, as promised

    def choose(self, marginal_sales: np.ndarray | float) -> tuple[np.ndarray, np.ndarray]:
        """The place of each series' best candidate, if a unit of stock must save this many sales a year."""
        return np.arange(len(self.lost)), np.argmin(self.lost + marginal_sales * self.stock, axis=1)


def has_class_target(problem: PolicyProblem, settings: Settings) -> np.ndarray:
    """The series that are searched for their class's fill rate, and whose levels nothing else will set or limit."""
    rows = problem.rows
    is_so = (rows["objective"] == "fill_rate") & ~rows["has_own_target"] & rows["unstocked"].isin(["", DEAD])
    is_so &= ~(rows["shelf_life_days"] > 0) & ~rows["is_source"]
    is_so &= ~rows["abc"].isin(list(settings.budget.pooled_classes))
    return is_so.to_numpy(bool) & ~is_after_season(problem.simulation) & (settings.policy.method != "textbook")


def price_targets(run: RunFolder, sample: PolicyProblem, stands_for: float) -> pd.DataFrame:
    """The rows of `class_targets`. Each series of the sample stands for so many."""
    sample = sample.take(np.flatnonzero(has_class_target(sample, run.settings)))
    solution, _ = choose_policies(sample.simulation)
    sample, classes = with_leftovers(run.as_of, sample, solution, solution.is_stocked), []
    for abc in sorted(set(sample.rows["abc"][solution.is_stocked])):
        rows = np.flatnonzero((sample.rows["abc"] == abc).to_numpy() & solution.is_stocked)
        found = _price(sample.take(rows), take(solution, rows), run.settings.policy.top_up_limit)
        classes.append(found | {"abc": abc, "extra_stock_value": found["extra_stock_value"] * stands_for})
    return pd.DataFrame(classes, columns=CLASS_TARGETS.names).round(6)


def _price(problem: PolicyProblem, solution: PolicySolution, limit: float) -> dict[str, Any]:
    # As in every total of service, units weigh only where no item has a value.
    value = problem.rows["unit_value"].to_numpy(float, na_value=0.0) * problem.quantum
    weight = value if value.any() else problem.quantum
    demand = weight * _yearly_demand(problem, solution) + 1e-12
    target = np.average(problem.rows["service_target"].to_numpy(float), weights=demand)
    alone = np.average(_promised(problem, solution.fill_rate), weights=demand)
    found = {"target": target, "fill_rate_alone": alone}
    if alone >= target - TOLERANCE:
        return found | {"fill_rate_topped_up": alone, "stock_multiple": 1.0, "extra_stock_value": 0.0, "is_met": True}
    raises = _raises(problem, solution)
    for marginal_sales in MARGINAL_SALES:
        choice = raises.choose(marginal_sales)
        reached = 1 - weight @ raises.lost[choice] / demand.sum()
        if reached >= target:
            break
    extra = np.maximum(raises.stock[choice] - solution.stock, 0)
    multiple = 1 + weight @ extra / max(weight @ solution.stock, 1e-9)
    return found | {
        "fill_rate_topped_up": reached,
        "stock_multiple": multiple,
        "extra_stock_value": value @ extra if value.any() else np.nan,
        "marginal_sales": marginal_sales if multiple <= limit else np.nan,
        "is_met": multiple <= limit and reached >= target - TOLERANCE,
    }


def top_up(
    run: RunFolder, problem: PolicyProblem, solution: PolicySolution, parts: ReorderPointParts
) -> tuple[PolicyProblem, PolicySolution, ReorderPointParts]:
    """Raise the levels of the classes that need it. Adds `leftover_fill_rate` and `is_topped_up`."""
    is_member = has_class_target(problem, run.settings)
    problem, is_topped_up = with_leftovers(run.as_of, problem, solution, is_member), np.zeros(len(is_member), bool)
    marginal_sales = problem.rows[["abc"]].merge(run.read(CLASS_TARGETS), how="left")["marginal_sales"].to_numpy(float)
    if len(rows := np.flatnonzero(is_member & solution.is_stocked & ~np.isnan(marginal_sales))):
        raises = _raises(problem.take(rows), take(solution, rows))
        added = raises.added[raises.choose(marginal_sales[rows, None])]
        rows, added = rows[added > 0], added[added > 0]
        policies = policy_array(solution.reorder_point[rows] + added, solution.order_up_to[rows] + added)
        raised, its_parts = choose_policies(problem.simulation.take(rows), policies)
        solution, parts = PolicySolution._make(map(np.array, solution)), ReorderPointParts._make(map(np.array, parts))
        for field, values in zip((*solution, *parts), (*raised, *its_parts), strict=True):
            field[rows] = values
        is_topped_up[rows] = True
    return problem._replace(rows=problem.rows.assign(is_topped_up=is_topped_up)), solution, parts


def _raises(problem: PolicyProblem, solution: PolicySolution) -> Raises:
    least = np.arange(len(RAISES))  # so that a small stock is raised a quantum at a time
    added = np.maximum(np.round(solution.stock[:, None] * RAISES), least)
    levels = (level[:, None] + added for level in (solution.reorder_point, solution.order_up_to))
    found = evaluate_levels(problem.simulation, *levels)
    shortfall = 1 - _promised(problem, found.fill_rate.T).T
    return Raises(added, found.stock, shortfall * _yearly_demand(problem, solution)[:, None])


def _promised(problem: PolicyProblem, predicted: np.ndarray) -> np.ndarray:
    return np.maximum(promised(problem.rows, predicted), problem.rows["leftover_fill_rate"].to_numpy())


def _yearly_demand(problem: PolicyProblem, solution: PolicySolution) -> np.ndarray:
    return solution.rate * 365 / problem.step_days


def alert_on_unmet_targets(run: RunFolder, alerts: Alerts) -> None:
    """One alert for all such classes. The run's summary opens with it."""
    unmet = run.read(CLASS_TARGETS).query("not is_met")
    if unmet.empty:
        return
    is_bought = unmet["marginal_sales"].notna()
    expected = unmet["fill_rate_topped_up"].where(is_bought, unmet["fill_rate_alone"])
    each = zip(unmet["abc"], expected, unmet["target"], strict=True)
    listed = "; ".join(f"class {abc} will get {percent(got)} against {percent(target)}" for abc, got, target in each)
    offer = "" if is_bought.all() else _offer(unmet[~is_bought])
    alerts.add("target_not_met", "warning", f"Not every fill rate target is met: {listed}. {offer}".strip())


def _offer(unbought: pd.DataFrame) -> str:
    extra, multiple = unbought["extra_stock_value"].sum(), unbought["stock_multiple"].max()
    is_reached = (unbought["fill_rate_topped_up"] >= unbought["target"] - TOLERANCE).all()
    aim = "Closing the gap" if is_reached else "Coming as near as stock can"
    cost = f"about {extra:,.0f} more in stock" if extra > 0 else f"up to {multiple:,.1f} times the stock"
    return f"{aim} would take {cost}. To buy it, set `policy.top_up_limit = {ceil(HEADROOM * multiple)}`."
