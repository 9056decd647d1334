"""Turns the settings and the series' rows into each series' objective, and into the simulator's units."""

from __future__ import annotations

import numpy as np
import pandas as pd

from pipeline.optimize.policy_evaluation import (
    COST,
    CYCLE_SERVICE,
    FILL_RATE,
    UNSTOCKED,
    ItemParameters,
    SimulationModel,
    common_ranks,
)
from pipeline.periods import MONTH_DAYS, Timeline
from pipeline.schema.settings.planning import Policy
from pipeline.simulation.scenarios import REPLICATIONS, PathLibrary, ScenarioParameters
from pipeline.storage.lead_times import Timing

OBJECTIVES = {"fill_rate": FILL_RATE, "cycle_service": CYCLE_SERVICE, "cost": COST}
# Conventional: a class's fill rate is not chased with stock that is almost never used. The last unit must save this
# many sales a year, times the target's shortfall: at a target of 95% one in ten years, and at 99% one in fifty.
LEAST_MARGINAL_SALES = 2.0
# The reasons to order nothing that are the planner's own choice, so that no service is promised from the shelf.
REPLACED, DISCONTINUED = "Replaced by a successor.", "Discontinued."
CLOSED = "The location has closed."
KIT = "A kit: its components are bought instead, and its demand is counted in theirs."
MADE_TO_ORDER = "Make or buy it to order: stocking costs more than the sales it saves."
NEVER_SOLD, DEAD = "Never sold, so there is no demand to plan for.", "No longer selling."


def shortage_costs(rows: pd.DataFrame, step_days: np.ndarray | float) -> np.ndarray:
    """Per unit lost or, where customers wait, per unit owed for a step. NaN where it is unknown."""
    waiting = rows["backorder_cost"].to_numpy(float) * step_days / 365
    return np.where(rows["customers_wait"], waiting, rows["shortage_cost"].to_numpy(float))


def has_costs(rows: pd.DataFrame) -> pd.Series:
    """Whether both stock and a shortage have a price."""
    return rows["holding_cost"].notna() & ~np.isnan(shortage_costs(rows, 1.0))


def with_objectives(rows: pd.DataFrame, policy: Policy) -> pd.DataFrame:
    """Add `objective`, `service_target`, `fill_rate_floor`, and `unstocked`: any reason to order nothing."""
    by_class = (rows["abc"] + rows["xyz"]).map(policy.targets).fillna(rows["abc"].map(policy.targets))
    objective = pd.Series(policy.objective, index=rows.index)
    if policy.objective == "cost":
        # An item's own target outranks its costs, and one with no costs takes its predicted level or its class's.
        is_costed = has_costs(rows)
        objective = objective.where(is_costed & rows["service_target"].isna(), "fill_rate")
        is_predicted = ~is_costed & rows["service_target"].isna() & rows["optimal_service_level"].notna()
        objective = objective.mask(is_predicted, "cycle_service")
        by_class = by_class.mask(is_predicted, rows["optimal_service_level"])
    is_by_target = objective != "cost"
    reasons = {
        REPLACED: rows["replaced_by"].notna(),
        DISCONTINUED: rows["is_discontinued"],
        KIT: rows["forecast_method"] == "kit",
        NEVER_SOLD: rows["forecast_method"] == "never_sold",
        DEAD: (rows["forecast_method"] == "dead") & is_by_target & ~rows["is_critical"],
    }
    return rows.assign(
        objective=objective,
        has_own_target=rows["service_target"].notna(),
        service_target=rows["service_target"].fillna(by_class).where(is_by_target),
        fill_rate_floor=np.where(rows["is_critical"], policy.critical_fill_rate, np.nan),
        unstocked=np.select([is_so.to_numpy(bool) for is_so in reasons.values()], list(reasons), ""),
    )


def item_parameters(rows: pd.DataFrame, timing: Timing) -> ItemParameters:
    def column(name: str) -> np.ndarray:
        return rows[name].astype(float).fillna(0).to_numpy().copy()

    is_by_class = ~rows["has_own_target"].to_numpy(bool) & (rows["objective"] == "fill_rate").to_numpy(bool)
    quantum, holding, floor = column("quantum"), column("holding_cost"), column("fill_rate_floor")
    days = timing.step_days
    return ItemParameters(
        objective=np.where(rows["unstocked"] == "", rows["objective"].map(OBJECTIVES), UNSTOCKED).astype(np.int64),
        # The shortfall aimed at is divided by the correction here, and `policy_table` multiplies the promise back.
        target=(1 - (1 - column("service_target")) / column("service_correction")).clip(0, 1),
        least_marginal_sales=LEAST_MARGINAL_SALES * (1 - column("service_target")) * is_by_class * days / 365,
        # With no holding cost there is no economic quantity: each review orders what was sold.
        holding_cost=np.where(holding > 0, holding * quantum * days / 365, 1.0),
        shortage_cost=np.nan_to_num(shortage_costs(rows, days)) * quantum,
        order_cost=column("order_cost") * (holding > 0),
        min_order=column("min_order") / quantum,
        pack_size=column("pack_size") / quantum,
        review=timing.review,
        lead_times=timing.leads,
        kind=rows["kind"].to_numpy(np.int64, copy=True),
        # A correction may raise a floor, but never lowers it.
        fill_rate_floor=(1 - (1 - floor) / np.maximum(column("service_correction"), 1)) * (floor > 0),
        # `apply_shelf_life` fills these in.
        shelf_life=np.zeros(len(rows), np.int64),
        is_lifo=np.zeros(len(rows), bool),
        waste_cost=np.zeros(len(rows)),
        steps=timing.steps,
        customers_wait=rows["customers_wait"].to_numpy(bool, copy=True),
    )


def simulation_model(
    timeline: Timeline, items: ItemParameters, library: PathLibrary, parameters: ScenarioParameters
) -> SimulationModel:
    ranks = common_ranks(REPLICATIONS[timeline.period])
    return SimulationModel(items, library, parameters, timeline.periods(MONTH_DAYS), ranks)
