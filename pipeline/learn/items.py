"""What a policy is told of each series: its standard policy, its costs, its lead time and its forecast."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pandas as pd

from pipeline.periods import MONTH_DAYS
from pipeline.schema.artifacts.history import METHODS, SERIES, SeasonalIndex
from pipeline.schema.artifacts.policies import PolicyCosts
from pipeline.schema.tables.planning import POLICIES
from pipeline.simulation.policy import in_quanta
from pipeline.storage.lead_times import lead_periods, load_timing, review_periods
from pipeline.storage.network import read_tree
from pipeline.storage.policies import reorder_policies
from pipeline.storage.run_folder import RunFolder
from pipeline.storage.scenarios import load_scenario_parameters

KEY = ["sku", "location"]


class Items(NamedTuple):
    """One row for each series. Quantities are in quanta, times in periods, and costs per quantum (and period)."""

    quantum: np.ndarray  # in the user's units
    policies: np.ndarray  # the standard policies, of dtype `POLICY`
    usual_order: np.ndarray
    review: np.ndarray
    usual_lead: np.ndarray  # the median
    lead_std: np.ndarray
    rate: np.ndarray  # the demand per period for which the policy was set
    demand_cv: np.ndarray
    holding_cost: np.ndarray  # 1 where the user's data gives none: only the ratios of the three costs matter
    shortage_cost: np.ndarray  # for a service target, the cost at which the policy would be the cheapest
    order_cost: np.ndarray
    level: np.ndarray  # the forecast for a period whose seasonal index is 1
    forecast: np.ndarray  # mean demand in each coming period, with season and promotions; it repeats at its end

    @property
    def seasonal_index(self) -> np.ndarray:
        return self.forecast / np.maximum(self.level, 1e-9)[:, None]

    def take(self, rows: np.ndarray) -> Items:
        return Items._make(field[rows] for field in self)


def read_rows(run: RunFolder, shard: str) -> pd.DataFrame:
    """A shard's policies, in the order of its arrays. `is_learnable` marks those that training's episodes describe."""
    series = run.read(SERIES, shard)
    rows = series[[*KEY, "series_id", "seed", "is_critical"]].merge(run.read(POLICIES, shard), how="left", on=KEY)
    is_plain = rows["policy"].isin(["min_max", "base_stock"]) & ~run.load(PolicyCosts, shard).follow_exactly
    tree = read_tree(run)
    is_networked = rows["location"].isin([*tree.children, *(each for each in tree.parents if tree.parents[each])])
    is_apart = rows["is_overridden"] | rows["is_critical"] | series["shelf_life_days"].notna() | is_networked
    is_apart |= series["customers_wait"]  # episodes lose what is unmet; with back orders, min-max is hard to beat
    is_apart |= load_timing(run, shard, rows).steps > 1  # episodes move in whole periods
    return rows.assign(is_learnable=is_plain & ~is_apart & (rows["protection_demand"] > 0))


def items_of(run: RunFolder, shard: str, rows: pd.DataFrame) -> Items:
    """`rows` are some of `read_rows`, with their index. The forecast begins in the period of the run's as-of date."""
    place, timeline = rows.index.to_numpy(), run.timeline
    quantum = run.read(METHODS, shard, ["quantum"])["quantum"].to_numpy(float)[place]
    costs, parameters = run.load(PolicyCosts, shard), load_scenario_parameters(run, shard)
    leads, review = lead_periods(run, shard)[place], review_periods(run, rows)

    def quanta(name: str) -> np.ndarray:
        return rows[name].to_numpy(float) / quantum

    seasonal_index = parameters.seasonal_index[place]
    month = seasonal_index[:, : timeline.periods(MONTH_DAYS)].mean(axis=1, dtype=float)
    per_period = quanta("daily_demand") * timeline.days
    level = np.where(month > 0, per_period / np.maximum(month, 1e-9), parameters.scale[place])
    # The scenarios' index is a multiple of the calendar's, except in the few periods that a closure cuts short.
    factor = run.load(SeasonalIndex, shard).factor[place, timeline.length :][:, : seasonal_index.shape[1]]
    multiples = np.ma.masked_equal(np.ma.divide(seasonal_index, factor), 0)
    return Items(
        quantum=quantum,
        policies=in_quanta(reorder_policies(rows), quantum, 6),
        usual_order=np.maximum(quanta("order_quantity"), 1),
        review=review,
        usual_lead=leads[:, leads.shape[1] // 2].astype(np.int64),
        lead_std=leads.std(axis=1),
        rate=quanta("protection_demand") / (leads.mean(axis=1) + review),
        demand_cv=rows["demand_cv"].astype(float).fillna(1.0).to_numpy(),
        holding_cost=costs.holding_cost[place],
        shortage_cost=costs.shortage_cost[place],
        order_cost=costs.order_cost[place],
        level=level * np.ma.median(multiples, axis=1).filled(1.0),
        forecast=(level[:, None] * seasonal_index).astype(np.float32),
    )
