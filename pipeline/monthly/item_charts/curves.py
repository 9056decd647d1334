"""Evaluates other reorder points on the scenarios that chose the published one."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from pipeline.extensions.perishables.shelf_life import life_periods
from pipeline.optimize.item_parameters import simulation_model
from pipeline.optimize.policy_evaluation import (
    FIXED_QUANTITY,
    MIN_MAX,
    ItemParameters,
    Performance,
    SimulationModel,
    evaluate_levels,
    take,
)
from pipeline.optimize.policy_table import is_upstream, promised, promised_backorders
from pipeline.optimize.saved_problem import concatenate
from pipeline.schema.artifacts.history import METHODS
from pipeline.schema.tables.planning import POLICIES
from pipeline.simulation.scenarios import ScenarioParameters
from pipeline.storage.lead_times import Timing, load_waited_timing
from pipeline.storage.run_folder import RunFolder
from pipeline.storage.scenarios import load_library, load_scenario_parameters

EACH_WAY = 7
MOVES = np.array([*range(-EACH_WAY, 0), *range(1, EACH_WAY + 1), 0])  # the published point is the last
COLUMNS = [
    *("sku", "location", "policy", "forecast_method", "reorder_point", "order_up_to", "order_quantity", "review_days"),
    *("min_order", "pack_size", "shelf_life_days", "issue_order", "service_target", "service_correction"),
    *("daily_demand", "rule_fill_rate", "expected_stock_units"),
    *("holding_cost", "shortage_cost", "order_cost", "waste_cost", "unmet_demand", "backorder_cost"),
]


class Featured(NamedTuple):
    """One shard's featured series."""

    shard: str
    policies: pa.Table
    quantum: np.ndarray
    timing: Timing
    parameters: ScenarioParameters


def load_featured(run: RunFolder, shard: str, rows: np.ndarray) -> Featured:
    with pq.ParquetFile(run.part(POLICIES, shard)) as file:
        policies = file.read(COLUMNS, use_threads=False).take(rows)
    quantum = run.read(METHODS, shard, ["quantum"])["quantum"].to_numpy(float)[rows]
    parameters = take(load_scenario_parameters(run, shard, with_upstream=False), rows)
    timing = load_waited_timing(run, shard, policies.select(["review_days"]).to_pandas(), rows)
    return Featured(shard, policies, quantum, timing, parameters)


def cost_curves(run: RunFolder, featured: list[Featured]) -> pd.DataFrame:
    """A source's levels and a newsvendor's standing order are not set by moving a point, so they have no curve."""
    shards, policies, quanta, timings, parameters = zip(*featured, strict=True)
    rows = pa.concat_tables(policies).to_pandas()
    rows = rows.assign(quantum=np.concatenate(quanta), shard=np.repeat(shards, [len(each) for each in quanta]))
    rows["customers_wait"] = rows["unmet_demand"] == "waits"
    has_curve = ~rows["policy"].isin(["none", "newsvendor"]).to_numpy() & ~is_upstream(rows)
    rows = rows[has_curve].reset_index(drop=True)
    if rows.empty:
        return rows
    timing = take(concatenate(timings), has_curve)
    rows = rows.assign(step_days=timing.step_days)
    items, points = _item_parameters(rows, timing), _points(rows)
    simulation = simulation_model(run.timeline, items, load_library(run), take(concatenate(parameters), has_curve))
    performance = _evaluate(rows, simulation, points)
    # Where waste is negligible, the published service and stock are those of an item that keeps.
    if (keeps := ~_is_published(rows, performance) & (items.shelf_life > 0)).any():
        keeping = simulation.with_items(shelf_life=np.zeros_like(items.shelf_life))
        again = _evaluate(rows, keeping, np.where(keeps[:, None], points, np.nan))._replace(waste=performance.waste)
        performance = Performance(*np.where(keeps[:, None], again, performance))
    points[~_is_published(rows, performance)] = np.nan  # a curve that misses the published point would mislead
    row, move = np.nonzero(~np.isnan(points))
    at_points = rows.iloc[row].reset_index(drop=True).assign(is_current=MOVES[move] == 0)
    return _priced(run, at_points, take(performance, (row, move))).sort_values(["sku", "location", "reorder_point"])


def _item_parameters(rows: pd.DataFrame, timing: Timing) -> ItemParameters:
    """Only what evaluation reads: nothing is being chosen."""
    quantum, (shelf_life, is_lifo) = rows["quantum"].to_numpy(), life_periods(rows, timing.step_days)
    return ItemParameters(*(np.zeros(len(rows)) for _ in ItemParameters._fields))._replace(
        objective=np.zeros(len(rows), np.int64),
        min_order=rows["min_order"].to_numpy() / quantum,
        pack_size=rows["pack_size"].fillna(0).to_numpy() / quantum,
        review=timing.review,
        lead_times=timing.leads,
        steps=timing.steps,
        kind=np.where(rows["policy"] == "fixed_quantity", FIXED_QUANTITY, MIN_MAX),
        shelf_life=shelf_life,
        is_lifo=is_lifo,
        customers_wait=rows["customers_wait"].to_numpy(bool, copy=True),
    )


def _points(rows: pd.DataFrame) -> np.ndarray:
    """In quanta, or NaN if too low. They reach about as far as the mean stock, where service has long since gone."""
    point, stock = (
        (rows[name] / rows["quantum"]).to_numpy().round(6) for name in ("reorder_point", "expected_stock_units")
    )
    stride = np.maximum(np.floor(np.minimum(point, stock) / EACH_WAY), 1)
    points = point[:, None] + stride[:, None] * MOVES
    gap = ((rows["order_up_to"] - rows["reorder_point"]) / rows["quantum"]).to_numpy().round(6)
    return np.where(points >= np.where(rows["customers_wait"], -gap, 0)[:, None], points, np.nan)


def _evaluate(rows: pd.DataFrame, simulation: SimulationModel, points: np.ndarray) -> Performance:
    items = simulation.items
    gap = rows["order_quantity"].where(items.kind == FIXED_QUANTITY, rows["order_up_to"] - rows["reorder_point"])
    return evaluate_levels(simulation, points, points + (gap / rows["quantum"]).to_numpy().round(6)[:, None])


def _is_published(rows: pd.DataFrame, performance: Performance) -> np.ndarray:
    fill = promised(rows, performance.fill_rate[:, -1])
    stock = (performance.stock[:, -1] * rows["quantum"].to_numpy()).round(4)
    return (fill == rows["rule_fill_rate"].to_numpy()) & (stock == rows["expected_stock_units"].to_numpy())


def _priced(run: RunFolder, rows: pd.DataFrame, performance: Performance) -> pd.DataFrame:
    quantum, periods = rows["quantum"].to_numpy(), 365 / rows["step_days"].to_numpy()
    fill, stock = promised(rows, performance.fill_rate), (performance.stock * quantum).round(4)
    # As when the policy was chosen, a unit with no cost is worth what its holding cost implies.
    waste_cost = rows["waste_cost"].fillna(rows["holding_cost"] / run.settings.policy.holding_rate)
    waste = np.where(performance.waste > 0, waste_cost * performance.waste * quantum * periods, 0)
    holding = (rows["holding_cost"] * stock + waste).round(4)
    ordering = (rows["order_cost"] * performance.orders * periods).round(4)
    backorders = promised_backorders(rows, performance.backorders, performance.fill_rate) * quantum
    losing = rows["shortage_cost"] * (1 - fill) * rows["daily_demand"] * 365
    shortage = losing.mask(rows["customers_wait"], rows["backorder_cost"] * backorders).round(4)
    return rows[["shard", "sku", "location", "is_current"]].assign(
        reorder_point=(performance.reorder_point * quantum).round(6),
        fill_rate=fill,
        stock_units=stock,
        holding_cost=holding,
        ordering_cost=ordering,
        shortage_cost=shortage,
        total_cost=(holding + ordering + shortage).round(4),
    )
