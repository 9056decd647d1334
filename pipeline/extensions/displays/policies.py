"""Raises reorder points until the stock expected just before a delivery fills the display.

    reorder point + 1 quantum >= min_stock + mean demand over the lead time and a review

A display's units can be sold, so they are safety stock too, and an item that has more of that already is left alone.
"""

from __future__ import annotations

import numpy as np
import pandas as pd

from pipeline.extensions.multi_echelon.trees import trees_of
from pipeline.optimize.item_parameters import OBJECTIVES
from pipeline.optimize.policy_evaluation import FIXED_QUANTITY, SOLUTION_FIELDS, PolicySolution, evaluate_levels
from pipeline.optimize.problem import PolicyProblem
from pipeline.schema.artifacts.policies import NetworkSolution, ShelfLifeEffects
from pipeline.simulation.lot_sizing import nearest_lot, packs_to_cover
from pipeline.storage.alerts import Alerts


def least_reorder_points(problem: PolicyProblem, protection_demand: np.ndarray) -> np.ndarray:
    """In quanta, as is `protection_demand`; minus infinity with no display."""
    display = problem.rows["min_stock"].to_numpy(float, na_value=np.nan) / problem.quantum
    return np.where(display > 0, np.maximum(packs_to_cover(display + protection_demand, 1.0) - 1, 0), -np.inf)


def keep_displays(
    problem: PolicyProblem, solution: PolicySolution, shelf_life: ShelfLifeEffects, alerts: Alerts
) -> tuple[PolicyProblem, PolicySolution]:
    """In the problem that is returned, `min_stock` is empty where it does not apply."""
    if not (problem.rows["min_stock"] > 0).any():
        return problem, solution
    problem = problem._replace(rows=_applicable(problem.rows, shelf_life, alerts))
    least, is_source = least_reorder_points(problem, solution.protection_demand), np.zeros(len(problem.rows), bool)
    if problem.network is not None:
        is_source = problem.network.is_source
        problem = problem._replace(network=_raised_sources(problem, problem.network))
    is_raised = (least > np.where(solution.is_stocked, solution.reorder_point, -np.inf)) & ~is_source
    picked, solution = np.flatnonzero(is_raised), PolicySolution._make(map(np.array, solution))
    rows, items = problem.rows, problem.items
    objective = np.where(is_raised, rows["objective"].map(OBJECTIVES), items.objective).astype(np.int64)
    problem = problem._replace(
        rows=rows.assign(unstocked=rows["unstocked"].mask(is_raised, "")),
        simulation=problem.simulation.with_items(objective=objective),
    )
    smallest = np.where(items.kind == FIXED_QUANTITY, nearest_lot(1.0, items.min_order, items.pack_size), 1.0)
    gap = np.where(solution.is_stocked, solution.order_up_to - solution.reorder_point, smallest)
    found = evaluate_levels(problem.simulation.take(picked), least[picked, None], (least + gap)[picked, None])
    for name in SOLUTION_FIELDS:
        getattr(solution, name)[picked] = getattr(found, name)[:, 0]
    solution.is_stocked[picked] = True
    shelf_life.note[picked] = -1  # it told of the policy that has been replaced
    return _with_cross_docks(problem, solution, is_source), solution


def _applicable(rows: pd.DataFrame, shelf_life: ShelfLifeEffects, alerts: Alerts) -> pd.DataFrame:
    is_left = rows["min_stock"] > 0
    for is_so, why in (
        (rows["is_discontinued"] | rows["replaced_by"].notna(), "It is discontinued or replaced"),
        (rows["is_kit"], "It is a kit, and only its components are bought"),
        (~np.isnan(shelf_life.newsvendor_level), "Each delivery expires before the next comes"),
    ):
        message = f"{why}, so its `min_stock` is not kept. Clear it in items."
        alerts.add_each("min_stock_not_applied", "warning", rows[is_left & is_so], message)
        is_left &= ~is_so
    message = "Its override is followed exactly, so its `min_stock` is not kept until that expires."
    alerts.add_each("min_stock_not_applied", "info", rows[is_left & rows["override_reason"].notna()], message)
    return rows.assign(min_stock=rows["min_stock"].where(is_left))


def _raised_sources(problem: PolicyProblem, network: NetworkSolution) -> NetworkSolution:
    """More stock at a source only shortens the waits below it, so their policies stand."""
    least = least_reorder_points(problem, network.rate * network.net_lead_time / problem.quantum) * problem.quantum
    has_display = network.is_source & (least >= 0)
    rise = np.where(has_display, np.maximum(least - network.model_reorder_point, 0), 0)
    in_force = rise * problem.rows["override_reason"].isna().to_numpy()
    return network._replace(
        model_reorder_point=network.model_reorder_point + rise,
        model_order_up_to=network.model_order_up_to + rise,
        reorder_point=network.reorder_point + in_force,
        order_up_to=network.order_up_to + in_force,
        stock=network.stock + in_force,
    )


def _with_cross_docks(problem: PolicyProblem, solution: PolicySolution, is_source: np.ndarray) -> PolicyProblem:
    """Where nothing below a warehouse sells, it must still pass on what a display asks for. Changes `solution`."""
    if problem.network is None:
        return problem
    rows = problem.rows
    is_asked = trees_of(rows).total((rows["min_stock"] > 0).to_numpy(bool)) > 0
    is_dock = is_asked & ~is_source & ~solution.is_stocked & ~rows["is_discontinued"].to_numpy(bool)
    solution.is_stocked[is_dock] = True
    return problem._replace(
        rows=rows.assign(
            forecast_method=rows["forecast_method"].mask(is_dock, "pooled"),
            unstocked=rows["unstocked"].mask(is_dock, ""),
        )
    )
