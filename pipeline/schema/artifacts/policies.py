"""The artifacts of `replenish run`, from the policies on, and those of substitution."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from pipeline.schema.artifacts.declaration import RunTable, artifact

OWN_DEMAND = RunTable(
    "own_demand", "substitution", "series_id period demand draw", "As `restored`, less the sales that were borrowed."
)
FEATURED = RunTable("featured", "replay", "sku location", "The series that get charts.")
POLICY_SERIES = RunTable(
    "policy_series",
    "policies",
    "position seed sku location name category supplier fed_by abc xyz demand_cv annual_value forecast_method quantum "
    "lead_time_days lead_time_std_days lead_time_source planned_lead_days review_days pack_size min_order holding_cost "
    "shortage_cost order_cost unit_cost unit_value objective service_target has_own_target fill_rate_floor "
    "optimal_service_level optimal_service_source service_correction unstocked shelf_life_days issue_order waste_cost "
    "unit_load break_quantity break_discount break_note plain_reorder_point plain_order "
    "override_reason override_expiry_date step_days demand_note customers_wait backorder_cost min_stock "
    "first_order_date leftover_fill_rate is_topped_up",
    "The rows of a saved policy problem, in the units of `policies`, each with its position in the shard.",
)
DAILY_LEVELS = RunTable(
    "daily_levels",
    "export",
    "sku location is_in_lots reorder_point order_up_to fixed_reorder_point fixed_quantity",
    "In units, the levels for an ERP's daily check: of a rule with a maximum or in lots, and of one with a fixed "
    "quantity, which is that lot. The first export finds them. A series whose own levels are exported has no row.",
)


@artifact("service_regression", written_by="policies", format="json")
class ServiceRegression(NamedTuple):
    """Predicts the optimal service level of a series with no costs. It is empty if there were too few examples."""

    fits: Sequence[dict[str, Any]] = ()  # the names of the predictors (`numbers`), and the `weights`
    categories: Sequence[str] = ()
    range: Sequence[float] = ()  # of the examples' outcomes


@artifact("reorder_point_parts", written_by="policies")
class ReorderPointParts(NamedTuple):
    """What lies behind each reorder point as it was first found, in quanta."""

    reorder_point: np.ndarray
    rounding: np.ndarray  # how far it is above the point that would just meet the target
    demand_std: np.ndarray  # over the usual lead time and a review
    supply_std: np.ndarray  # of the lead time, times mean demand
    sales_mean: np.ndarray  # this and the rest are the textbook's inputs as published, and otherwise NaN
    sales_std: np.ndarray
    safety_factor: np.ndarray


@artifact("network_solution", written_by="policies")
class NetworkSolution(NamedTuple):
    """One entry for each series, in units and periods. From `reorder_point` on, they are 0 where it is no source."""

    is_source: np.ndarray  # a location below it stocks the item
    is_serial: np.ndarray  # its item's tree is a chain
    correlation: np.ndarray  # among the demands at and below it
    rate: np.ndarray  # of those demands together
    eoq: np.ndarray
    transit_days: np.ndarray
    wait_days: np.ndarray  # the mean wait for stock at its own source
    reorder_point: np.ndarray
    order_up_to: np.ndarray
    model_reorder_point: np.ndarray  # before any override
    model_order_up_to: np.ndarray
    stock: np.ndarray
    order_size: np.ndarray
    fill_rate: np.ndarray  # the share of requests that it ships without a wait
    service_time: np.ndarray  # the wait that 95% of them stay within
    net_lead_time: np.ndarray  # the mean periods of demand that its stock covers


@artifact("shelf_life_effects", written_by="policies")
class ShelfLifeEffects(NamedTuple):
    newsvendor_level: np.ndarray  # the order-up-to level, in quanta, that stands for a standing order; else NaN
    note: np.ndarray  # a position in the notes of `perishables.policies`; -1 for none


@artifact("applied_overrides", written_by="policies")
class AppliedOverrides(NamedTuple):
    is_overridden: np.ndarray
    model_reorder_point: np.ndarray  # in units, before any override; NaN where the model would not stock it
    model_order_up_to: np.ndarray


@artifact("costs", written_by="policies", stored_as={"follow_exactly": "is_fixed"})
class PolicyCosts(NamedTuple):
    """The costs by which each series' policy was chosen."""

    holding_cost: np.ndarray  # per quantum and period
    shortage_cost: np.ndarray  # per quantum, and per period where customers wait; or a target's shadow price
    order_cost: np.ndarray
    follow_exactly: np.ndarray  # the daily look-ahead may not change the quantity


@artifact("source_recipes", written_by="policies", stored_as={"seasonal_index": "pace"})
class UpstreamScenarios(NamedTuple):
    """For each location that supplies others, the `ScenarioParameters` of all demand at and below it."""

    rows: np.ndarray  # in the shard
    leaves: np.ndarray
    scale: np.ndarray
    seasonal_index: np.ndarray
    burst: np.ndarray
    ceiling: np.ndarray
    dispersion: np.ndarray
    level_cv: np.ndarray
    seed: np.ndarray
