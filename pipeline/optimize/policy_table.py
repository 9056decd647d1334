"""The published row of each policy, in the user's units."""

from __future__ import annotations

import numpy as np
import pandas as pd

from pipeline.optimize.item_parameters import CLOSED, DISCONTINUED, KIT, MADE_TO_ORDER, REPLACED
from pipeline.optimize.policy_evaluation import FIXED_QUANTITY
from pipeline.optimize.problem import SolvedProblem
from pipeline.schema.tables.planning import TOPPED_UP
from pipeline.simulation.lot_sizing import packs_to_cover, round_up_to_packs

TO_ORDER = "Buy it to order: stocking costs more than the waiting it saves."


def policy_rows(solved: SolvedProblem) -> pd.DataFrame:
    problem, solution, parts, _, overrides = solved
    rows, quantum, is_stocked = problem.rows, problem.quantum, solution.is_stocked
    reorder_point, order_up_to = solution.reorder_point * quantum, solution.order_up_to * quantum
    protection, stock = solution.protection_demand * quantum, solution.stock * quantum
    is_in_lots, pack = problem.items.kind == FIXED_QUANTITY, _pack(rows)
    lot = round_up_to_packs(order_up_to - reorder_point, pack)
    # The simulated mean order is noisy, and only a location that owes stock can need more than its whole level.
    largest = np.where(is_upstream(rows) | problem.items.customers_wait, np.inf, round_up_to_packs(order_up_to, pack))
    order = np.where(is_in_lots, lot, np.clip(solution.order_size * quantum, order_up_to - reorder_point, largest))
    fill_rate = promised(rows, solution.fill_rate, is_stocked)
    rows = rows.assign(
        policy=np.select(
            [~is_stocked, is_in_lots, order_up_to - reorder_point < 1.5 * quantum],
            ["none", "fixed_quantity", "base_stock"],
            "min_max",
        ),
        reorder_point=reorder_point.round(6),
        order_up_to=order_up_to.round(6),
        order_quantity=(_usual_order(rows, order) * is_stocked).round(6),
        economic_order_quantity=(solution.eoq * quantum).round(4),
        safety_stock=np.maximum(reorder_point - protection, 0).round(4),
        protection_demand=protection.round(4),
        daily_demand=daily_demand(solved),
        is_meant_to_be_stocked=(order_up_to > 0)
        | ~rows["unstocked"].isin([REPLACED, DISCONTINUED, CLOSED, KIT, MADE_TO_ORDER]),
        expected_fill_rate=np.maximum(fill_rate, rows["leftover_fill_rate"] * ~overrides.is_overridden).round(4),
        rule_fill_rate=fill_rate,
        expected_cycle_service=promised(rows, solution.cycle_service, is_stocked),
        expected_stock_units=stock.round(4),
        expected_stock_value=(stock * rows["unit_value"].astype(float)).round(4),
        sales_mean=parts.sales_mean,
        sales_std=parts.sales_std,
        safety_factor=parts.safety_factor,
        override_reason=rows["override_reason"].where(overrides.is_overridden),
        override_expiry_date=rows["override_expiry_date"].where(overrides.is_overridden),
        **overrides._asdict(),
        **_parts(solved),
        **_waiting(solved),
    )
    return rows.assign(note=_notes(rows))


def daily_demand(solved: SolvedProblem) -> np.ndarray:
    return (solved.solution.rate * solved.problem.quantum / solved.problem.step_days).round(6)


def promised(rows: pd.DataFrame, predicted: np.ndarray, is_stocked: np.ndarray | bool = True) -> np.ndarray:
    """The service that is published: the predicted shortfall, multiplied by the calibration's correction.

    A policy that stops short of the corrected target is doubted no further than the target's own shortfall.
    """
    correction, shortfall = rows["service_correction"].to_numpy(), 1 - predicted
    doubted = np.minimum(shortfall, (1 - rows["service_target"].fillna(0.9).to_numpy()) / correction)
    return np.clip(predicted - (correction - 1) * doubted * is_stocked, 0, 1).round(4)


def promised_backorders(rows: pd.DataFrame, backorders: np.ndarray, fill_rate: np.ndarray) -> np.ndarray:
    """The correction changes how many customers wait, and not for how long. The arrays are as predicted."""
    shortfall = 1 - fill_rate.round(4)
    factor = np.divide(1 - promised(rows, fill_rate), shortfall, out=np.ones(shortfall.shape), where=shortfall > 0)
    return backorders * factor


def is_upstream(rows: pd.DataFrame) -> np.ndarray:
    """Whether each row is a source, planned on the demand of the locations below it."""
    return (rows["forecast_method"] == "pooled").to_numpy(bool)


def _waiting(solved: SolvedProblem) -> dict[str, np.ndarray]:
    """What becomes of unmet demand, and the one of its two costs that is used."""
    problem, solution = solved.problem, solved.solution
    rows, waits, wait_days = problem.rows, problem.items.customers_wait, (solution.wait * problem.step_days).round(2)
    is_promised = waits & solution.is_stocked & ~is_upstream(rows)
    backorders = promised_backorders(rows, solution.backorders, solution.fill_rate) * problem.quantum
    return {
        "unmet_demand": np.where(waits, "waits", "lost"),
        "shortage_cost": np.where(waits, np.nan, rows["shortage_cost"].to_numpy(float)),
        "backorder_cost": np.where(waits, rows["backorder_cost"].to_numpy(float), np.nan),
        "expected_backorders": np.where(is_promised, backorders.round(4), np.nan),
        "expected_wait_days": np.where(is_promised & (backorders > 0), wait_days, np.nan),
    }


def _parts(solved: SolvedProblem) -> dict[str, np.ndarray]:
    """With `protection_demand`, the last three add up to the reorder point."""
    rows, quantum, solution, parts = solved.problem.rows, solved.problem.quantum, solved.solution, solved.parts
    protection, review = solution.protection_demand * quantum, rows["review_days"].to_numpy(float)
    reorder_point = np.where(solution.is_stocked, solution.reorder_point, np.nan)
    # A reorder point that was set afterwards, by a planner for one, was not rounded from anything.
    rounding = np.where(reorder_point == parts.reorder_point, parts.rounding * quantum, 0 * reorder_point)
    safety, spread = reorder_point * quantum - protection - rounding, np.hypot(parts.demand_std, parts.supply_std)
    # A varying lead time never saves stock, so safety below 0 is all put down to demand.
    is_shared = (spread > 0) & (safety > 0)
    share = np.divide(parts.demand_std, spread, out=np.ones(len(rows)), where=is_shared)
    return {
        "review_demand": (protection * review / (review + rows["planned_lead_days"].to_numpy(float))).round(4),
        "safety_for_demand": (safety * share).round(4),
        "safety_for_lead_time": (safety * (1 - share)).round(4),
        "rounding": rounding.round(4),
    }


def _pack(rows: pd.DataFrame) -> np.ndarray:
    return rows["pack_size"].astype(float).fillna(rows["quantum"]).to_numpy()


def _usual_order(rows: pd.DataFrame, mean_order: np.ndarray) -> np.ndarray:
    quantum, min_order, pack = rows["quantum"].to_numpy(), rows["min_order"].to_numpy(float), _pack(rows)
    return np.maximum(np.round(mean_order / pack), packs_to_cover(np.maximum(min_order, quantum), pack)) * pack


def _notes(rows: pd.DataFrame) -> pd.Series:
    is_unstocked = rows["policy"] == "none"
    is_to_order = ~is_unstocked & (rows["order_up_to"] == 0)
    is_short = (rows["objective"] == "fill_rate") & (rows["rule_fill_rate"] < rows["service_target"] - 0.001)
    is_textbook = rows["safety_factor"].notna()
    service = rows["expected_fill_rate"].where(rows["objective"] == "fill_rate", rows["expected_cycle_service"])
    is_missed = (service < rows["service_target"] - 0.001) | (
        rows["expected_fill_rate"] < rows["fill_rate_floor"] - 0.001
    )
    notes = [
        (rows["is_overridden"], "Set by a planner: see `override_reason`."),
        (rows["reorder_point"] - rows["protection_demand"] < rows["min_stock"], "Set to keep `min_stock` on display."),
        (is_upstream(rows) & (rows["order_up_to"] == 0), "A cross-dock: it holds nothing, and orders what it owes."),
        (is_upstream(rows), "It supplies other locations. Its service is the share of requests that it ships at once."),
        ((rows["unstocked"] == MADE_TO_ORDER) & is_to_order, TO_ORDER),
        (rows["unstocked"] != "", rows["unstocked"]),
        (is_to_order & (rows["protection_demand"] > 0), TO_ORDER),
        ((is_unstocked | is_to_order) & (rows["protection_demand"] == 0), "No demand is expected."),
        (is_unstocked & (rows["objective"] != "cost"), "An order would arrive after the season."),
        (is_unstocked, "Stocking costs more than the sales it saves."),
        (is_textbook & is_missed, "In simulation, the textbook's levels fall short of the service asked for."),
        (rows["is_topped_up"], TOPPED_UP),
        (is_short, "Below its class's target: more stock would almost never be used. Set `service_target` to insist."),
    ]
    return pd.Series(None, index=rows.index, dtype=object).case_when(notes)
