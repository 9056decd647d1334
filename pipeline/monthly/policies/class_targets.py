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
from pipeline.monthly.policies.leftover_stock import leftover_fill_rate
from pipeline.optimize.item_parameters import DEAD
from pipeline.optimize.policy_evaluation import PolicySolution, evaluate_levels
from pipeline.optimize.policy_search import choose_policies
from pipeline.optimize.policy_table import is_upstream, promised
from pipeline.optimize.problem import PolicyProblem
from pipeline.schema.artifacts.policies import ReorderPointParts
from pipeline.schema.settings import Settings
from pipeline.schema.tables.planning import CLASS_SUMMARY, CLASS_TARGETS
from pipeline.simulation.policy import policy_array
from pipeline.storage.alerts import Alerts
from pipeline.storage.run_folder import RunFolder

# Conventional: the raises that are tried, as shares of a series' mean stock, and the range and steps of the search.
RAISES = np.array([0, 0.03, 0.07, 0.12, 0.18, 0.25, 0.35, 0.5, 0.75, 1, 1.5, 2.5, 4, 7])
MARGINAL_SALES = np.geomspace(1e3, 1e-4, 400)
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
    """The series that are searched for their class's fill rate, and whose policies nothing else will set."""
    rows = problem.rows
    is_so = (rows["objective"] == "fill_rate") & ~rows["has_own_target"] & rows["unstocked"].isin(["", DEAD])
    is_so &= ~(rows["shelf_life_days"] > 0) & ~rows["abc"].isin(list(settings.budget.pooled_classes))
    return is_so.to_numpy(bool) & ~is_upstream(rows) & (settings.policy.method != "textbook")


def price_targets(sample: PolicyProblem, settings: Settings) -> pd.DataFrame:
    """The rows of `class_targets`."""
    sample = sample.take(np.flatnonzero(has_class_target(sample, settings)))
    solution, _ = choose_policies(sample.simulation)
    leftover = leftover_fill_rate(sample, solution, np.ones(len(sample.rows), bool))
    solution = solution._replace(fill_rate=np.maximum(solution.fill_rate, leftover))
    classes = []
    for abc in sorted(set(sample.rows["abc"][solution.is_stocked])):
        rows = np.flatnonzero((sample.rows["abc"] == abc).to_numpy() & solution.is_stocked)
        members = sample.take(rows), PolicySolution._make(field[rows] for field in solution)
        classes.append({"abc": abc, **_price(*members, settings.policy.top_up_limit)})
    return pd.DataFrame(classes, columns=CLASS_TARGETS.names).round(6)


def _price(problem: PolicyProblem, solution: PolicySolution, limit: float) -> dict[str, Any]:
    rows = problem.rows
    # As in every total of service, units weigh only where no item has a value.
    value = rows["unit_value"].to_numpy(float, na_value=0.0) * (solution.rate > 0)
    weight = problem.quantum * (value if value.any() else 1)
    demand = weight * _yearly_demand(problem, solution) + 1e-12
    target = np.average(rows["service_target"].to_numpy(float), weights=demand)
    alone = np.average(promised(rows, solution.fill_rate, solution.is_stocked), weights=demand)
    found = {"target": target, "fill_rate_alone": alone, "fill_rate_topped_up": alone, "stock_multiple": 1.0}
    if alone >= target - TOLERANCE:
        return found | {"is_met": True}
    raises = _raises(problem, solution)
    for marginal_sales in MARGINAL_SALES:
        choice = raises.choose(marginal_sales)
        reached = 1 - weight @ raises.lost[choice] / demand.sum()
        if reached >= target:
            break
    multiple = weight @ raises.stock[choice] / max(weight @ raises.stock[:, 0], 1e-9)
    is_bought = multiple <= limit
    return found | {
        "fill_rate_topped_up": reached,
        "stock_multiple": multiple,
        "is_met": is_bought and reached >= target - TOLERANCE,
        "marginal_sales": marginal_sales if is_bought else np.nan,
    }


def top_up(
    run: RunFolder, problem: PolicyProblem, solution: PolicySolution, parts: ReorderPointParts
) -> tuple[PolicyProblem, PolicySolution, ReorderPointParts]:
    """Count leftover stock, and raise the levels of the classes that need it. Adds `is_topped_up`."""
    is_member = has_class_target(problem, run.settings)
    leftover = leftover_fill_rate(problem, solution, is_member)
    solution = PolicySolution._make(
        map(np.array, solution._replace(fill_rate=np.maximum(solution.fill_rate, leftover)))
    )
    parts, is_topped_up = ReorderPointParts._make(map(np.array, parts)), np.zeros(len(leftover), bool)
    marginal_sales = problem.rows[["abc"]].merge(run.read(CLASS_TARGETS), how="left")["marginal_sales"].to_numpy(float)
    if len(rows := np.flatnonzero(is_member & solution.is_stocked & ~np.isnan(marginal_sales))):
        raises = _raises(problem.take(rows), PolicySolution._make(field[rows] for field in solution))
        added = raises.added[raises.choose(marginal_sales[rows, None])]
        rows, added = rows[added > 0], added[added > 0]
        policies = policy_array(solution.reorder_point[rows] + added, solution.order_up_to[rows] + added)
        raised, its_parts = choose_policies(problem.simulation.take(rows), policies)
        for field, values in zip((*solution, *parts), (*raised, *its_parts), strict=True):
            field[rows] = values
        is_topped_up[rows] = True
    return problem._replace(rows=problem.rows.assign(is_topped_up=is_topped_up)), solution, parts


def _raises(problem: PolicyProblem, solution: PolicySolution) -> Raises:
    # Each raise is at least one quantum more than the last.
    added = (
        np.maximum(np.round(solution.stock[:, None] * RAISES), np.arange(len(RAISES))) * solution.is_stocked[:, None]
    )
    found = evaluate_levels(
        problem.simulation, solution.reorder_point[:, None] + added, solution.order_up_to[:, None] + added
    )
    found.fill_rate[:, 0] = solution.fill_rate
    fill_rate = promised(problem.rows, found.fill_rate.T, solution.is_stocked).T
    return Raises(added, found.stock, (1 - fill_rate) * _yearly_demand(problem, solution)[:, None])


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
    message = "; ".join(f"class {abc} will get {percent(got)} against {percent(target)}" for abc, got, target in each)
    message = f"Not every fill rate target is met: {message}."
    if len(unbought := unmet[~is_bought]):
        stock_value = run.read(CLASS_SUMMARY).groupby("abc")["expected_stock_value"].sum()
        extra, multiple = (
            (unbought["stock_multiple"] - 1) @ stock_value[unbought["abc"]].to_numpy(),
            unbought["stock_multiple"].max(),
        )
        cost = f"about {extra:,.0f} more in stock" if extra > 0 else f"up to {multiple:,.1f} times the stock"
        aim = (
            "Meeting them"
            if (unbought["fill_rate_topped_up"] >= unbought["target"]).all()
            else "Coming as near as stock can"
        )
        message += f" {aim} would take {cost}. To buy it, set `policy.top_up_limit = {ceil(1.25 * multiple)}`."
    alerts.add("target_not_met", "warning", message)
