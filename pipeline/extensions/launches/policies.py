"""Policies for series that are not on sale yet, or have no history to put into the textbook's formula.

A policy chosen on the coming month would be too small for a launch late in it. So the policy is that of the month
that begins with the first order, and `first_order_date` holds the order back until then: it is the first day on which
waiting for one more review would be too late, if the delivery is slow.
"""

from __future__ import annotations

from datetime import date

import numpy as np
import pandas as pd

from pipeline.extensions.multi_echelon.trees import trees_of
from pipeline.optimize.policy_evaluation import UNSTOCKED, PolicySolution, take
from pipeline.optimize.policy_search import choose_policies
from pipeline.optimize.problem import PolicyProblem
from pipeline.schema.artifacts.launches import LAUNCH_CLASSES
from pipeline.schema.artifacts.policies import ReorderPointParts
from pipeline.schema.tables.planning import BORROWED_METHODS, FORECASTS, QUANTILES
from pipeline.simulation.scenarios import REPLICATIONS, totals_at
from pipeline.storage.run_folder import RunFolder
from pipeline.storage.scenarios import load_scenario_parameters

PLAN_DAYS = 31  # Derived: the next monthly run, and an order list with it, comes within so many days.


def with_launch_classes(run: RunFolder, shard: str, rows: pd.DataFrame) -> pd.DataFrame:
    """A launch takes the class that its forecast would earn, if that is the better one. No other series moves."""
    if not run.has(LAUNCH_CLASSES, shard):
        return rows
    earned = rows["series_id"].map(run.read(LAUNCH_CLASSES, shard).set_index("series_id")["abc"]).astype("str")
    return rows.assign(abc=rows["abc"].mask(earned < rows["abc"], earned))


def without_later_launches(as_of: date, problem: PolicyProblem) -> PolicyProblem:
    """Stock nothing whose first order, at the top of any network, can be left to a later run."""
    rows, launch_days = problem.rows, _days_to_launch(as_of, problem)
    if np.isnan(launch_days).all():
        return problem
    trees, notice = trees_of(rows), _notice_days(problem)
    for level in trees.levels()[1:]:
        notice[level] += notice[trees.parent[level]]
    is_later = launch_days - notice > PLAN_DAYS
    later = "It goes on sale on " + rows["launch_date"].dt.strftime("%Y-%m-%d") + ". A later run plans its first order."
    return problem._replace(
        rows=rows.assign(unstocked=rows["unstocked"].mask(is_later, later), min_stock=rows["min_stock"].mask(is_later)),
        simulation=problem.simulation.with_items(objective=np.where(is_later, UNSTOCKED, problem.items.objective)),
    )


def with_first_orders(as_of: date, problem: PolicyProblem) -> PolicyProblem:
    """Add `first_order_date`, and skip the time before it. The lead times must include any wait at a source."""
    rows, simulation, launch_days = problem.rows, problem.simulation, _days_to_launch(as_of, problem)
    if np.isnan(launch_days).all():
        return problem._replace(rows=rows.assign(first_order_date=np.datetime64("NaT", "ms")))
    # A source must have the goods by the time that the first location below it asks.
    trees, notice = trees_of(rows), _notice_days(problem)
    needed = np.where(np.isnan(launch_days), np.where(_is_wanted(problem), -np.inf, np.inf), launch_days)
    if problem.network is not None:  # one that sells was taken out of the search
        sells = problem.network.is_source & (simulation.parameters.scale > 0)
        needed[sells] = np.where(rows["launch_date"] > pd.Timestamp(as_of), _days(as_of, rows), -np.inf)[sells]
    for level in reversed(trees.levels()[1:]):
        np.minimum.at(needed, trees.parent[level], (needed - notice)[level])
    days = np.where(np.isfinite(needed), np.floor(needed - notice).clip(0), np.nan)
    dates = pd.Series(pd.Timestamp(as_of) + pd.to_timedelta(days, unit="D"), rows.index).astype("datetime64[ms]")

    # The simulation's first order is placed half a review in, and should arrive on the launch date.
    idle_days = launch_days - problem.items.lead_times.mean(axis=1) * problem.step_days - _review_days(problem) / 2
    index = _skipped(simulation.parameters.seasonal_index, np.nan_to_num(idle_days) / problem.period_days)
    simulation = simulation._replace(parameters=simulation.parameters._replace(seasonal_index=index))
    return problem._replace(rows=rows.assign(first_order_date=dates), simulation=simulation)


def _is_wanted(problem: PolicyProblem) -> np.ndarray:
    return (problem.items.objective != UNSTOCKED) | (problem.rows["min_stock"] > 0).to_numpy(bool)


def _days(as_of: date, rows: pd.DataFrame) -> np.ndarray:
    return (rows["launch_date"] - pd.Timestamp(as_of)).dt.days.to_numpy(float)


def _days_to_launch(as_of: date, problem: PolicyProblem) -> np.ndarray:
    """NaN for a series that is on sale, or will not be stocked."""
    days = _days(as_of, problem.rows)
    return np.where(_is_wanted(problem) & (days > 0), days, np.nan)


def _review_days(problem: PolicyProblem) -> np.ndarray:
    """A series that has never been ordered is due on every list, however long its review."""
    return np.minimum(problem.items.review * problem.step_days, PLAN_DAYS)


def _notice_days(problem: PolicyProblem) -> np.ndarray:
    """How long before the goods are needed an order may be placed: a slow delivery, and a review less a day."""
    leads = problem.items.lead_times
    return leads[:, leads.shape[1] * 9 // 10] * problem.step_days + _review_days(problem) - 1


def _skipped(index: np.ndarray, periods: np.ndarray) -> np.ndarray:
    """Each row without its first whole `periods`. As in sampling, the calendar wraps around."""
    columns = np.arange(index.shape[1]) + periods.clip(0).astype(np.int64)[:, None]
    return np.take_along_axis(index, columns % index.shape[1], axis=1)


def from_launch(index: np.ndarray) -> np.ndarray:
    """Each row of a seasonal index, from its first period with any demand."""
    return _skipped(index, (index > 0).argmax(axis=1))


def forecasts_on_sale(run: RunFolder, shard: str, problem: PolicyProblem) -> pd.DataFrame:
    """The shard's `forecasts`, counted from the launch where that is ahead: it is what a source must hold stock for."""
    forecasts, simulation = run.read(FORECASTS, shard), problem.simulation
    is_ahead = _days_to_launch(run.as_of, problem) > 0
    if is_ahead.any():
        parameters, horizons = take(simulation.parameters, is_ahead), forecasts["horizon"].unique()
        index = from_launch(parameters.seasonal_index)
        levels, replications = np.array(list(QUANTILES.values())), REPLICATIONS[run.timeline.period]
        totals = totals_at(
            simulation.library, parameters._replace(seasonal_index=index), horizons, levels, replications
        )
        units = totals * problem.quantum[is_ahead, None, None]
        forecasts.loc[is_ahead.repeat(len(horizons)), ["mean", *QUANTILES]] = units.reshape(-1, units.shape[2])
    return forecasts


def search_launches(
    problem: PolicyProblem, solution: PolicySolution, parts: ReorderPointParts
) -> tuple[PolicySolution, ReorderPointParts]:
    """The textbook's policies, but searched ones where demand is borrowed."""
    picked = np.flatnonzero(problem.rows["forecast_method"].isin(BORROWED_METHODS))
    if not len(picked):
        return solution, parts
    merged = PolicySolution._make(map(np.array, solution)), ReorderPointParts._make(map(np.array, parts))
    for whole, some in zip(merged, choose_policies(problem.simulation.take(picked)), strict=True):
        for field, values in zip(whole, some, strict=True):
            field[picked] = values
    return merged


def with_coming_rate(run: RunFolder, shard: str, problem: PolicyProblem, solution: PolicySolution) -> PolicySolution:
    """`rate` is published as the coming month's, whichever month the policy was chosen on."""
    if problem.rows["first_order_date"].isna().all():
        return solution
    coming, planned = (
        each.seasonal_index[:, : problem.simulation.horizon].sum(axis=1)
        for each in (load_scenario_parameters(run, shard, with_upstream=False), problem.simulation.parameters)
    )
    return solution._replace(rate=solution.rate * np.divide(coming, planned, np.ones(len(coming)), where=planned > 0))
